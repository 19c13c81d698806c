package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// writeFile replaces a file in one step. It follows a symlink, as those in a repository of
// dot-files are, and keeps the file's owner and, unless private is set, its mode.
// A new file is always private.
func writeFile(path string, content []byte, private bool) error {
	if err := checkWritable(path); err != nil {
		return err
	}
	target, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		target, err = path, os.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(target), ".signoff-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	mode := fs.FileMode(0o600)
	if old, err := os.Stat(target); err == nil {
		if keepOwner(temp, old); !private {
			mode = old.Mode().Perm()
		}
	}
	_, err = temp.Write(content)
	if err := errors.Join(err, temp.Chmod(mode), temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), target)
}

// checkWritable refuses the files that a rename would replace against their owner's wish.
func checkWritable(path string) error {
	info, err := os.Stat(path)
	if _, noLink := os.Lstat(path); errors.Is(err, fs.ErrNotExist) && noLink == nil {
		return fmt.Errorf("%s is a link to a file that is missing", path)
	} else if err == nil && info.Mode()&0o200 == 0 {
		return fmt.Errorf("%s is read-only", path)
	}
	return nil
}

// removeSettings deletes a settings file, or empties it if it is a link, which setup did not make.
func removeSettings(path string) error {
	if info, err := os.Lstat(path); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		return writeFile(path, []byte("{}\n"), false)
	}
	return os.Remove(path)
}

func removeIfThere(path string) error {
	if err := os.Remove(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// SameFile reports whether two paths lead to one file.
func SameFile(a, b string) bool {
	first, noFirst := os.Stat(a)
	second, noSecond := os.Stat(b)
	return noFirst == nil && noSecond == nil && os.SameFile(first, second)
}
