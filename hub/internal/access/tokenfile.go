package access

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"
)

// lockTokenFiles keeps hubs that share a directory from writing over the tokens that one of them is about to store.
func lockTokenFiles(ctx context.Context, dir string) (unlock func(), err error) {
	lock := flock.New(filepath.Join(dir, "tokens.lock"))
	if err = os.MkdirAll(dir, 0o700); err == nil {
		_, err = lock.TryLockContext(ctx, 10*time.Millisecond)
	}
	if err != nil {
		return nil, errTokenFiles(dir, err)
	}
	return func() { _ = lock.Unlock() }, nil
}

// replaceTokenFile writes a token, and keeps the file that was there: its token may be good for another store, or for a backup.
func replaceTokenFile(path, token string) error {
	if old, err := os.ReadFile(path); err == nil {
		if _, err := writeSecret(path+".old-", old); err != nil {
			return errTokenFiles(filepath.Dir(path), err)
		}
	}
	next, err := writeSecret(path+".new-", []byte(token+"\n"))
	if err == nil {
		err = os.Rename(next, path)
	}
	if err != nil {
		_ = os.Remove(next)
		return errTokenFiles(filepath.Dir(path), err)
	}
	return nil
}

// writeSecret makes a new file that only its owner can read, and returns its path, which starts with prefix.
func writeSecret(prefix string, text []byte) (string, error) {
	f, err := os.CreateTemp(filepath.Dir(prefix), filepath.Base(prefix))
	if err != nil {
		return "", err
	}
	_, err = f.Write(text)
	return f.Name(), errors.Join(err, f.Sync(), f.Close())
}

func errTokenFiles(dir string, err error) error {
	return fmt.Errorf("cannot write the first tokens to the data directory %s (%w); choose another with --data-dir, or set SIGNOFF_OWNER_TOKEN", dir, err)
}
