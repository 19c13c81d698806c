package embedded

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// movedName is the file that says that the store has been copied to a Redis, and lives on there.
const movedName = "store.moved"

// MarkMoved notes that the store in dir is out of date from now on. A restore ends that.
func MarkMoved(dir string) error {
	f, err := os.OpenFile(filepath.Join(dir, movedName), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	_, err = f.WriteString("signoff migrate has moved this store to Redis.\n")
	return errors.Join(err, f.Sync(), f.Close(), syncDir(dir))
}

// HasMoved reports whether MarkMoved was called for dir.
func HasMoved(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, movedName))
	return err == nil
}

// CheckNotMoved refuses a store whose approvals may have been used in Redis since.
func CheckNotMoved(dir string) error {
	if !HasMoved(dir) {
		return nil
	}
	return fmt.Errorf("the store in %s has moved to Redis; start the hub with the --redis, and any --archive, that signoff migrate was given. "+
		"To go back to the store as it was before the move, run signoff restore --data-dir %[1]s %s", dir, filepath.Join(dir, LogName))
}
