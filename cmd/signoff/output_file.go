package main

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// writeWhole gives a file all that write writes, or leaves it as it was. The path "" or "-" is standard output.
// A new file is private, and one that is replaced keeps its mode.
func writeWhole(path string, write func(io.Writer) error) error {
	if path == "" || path == "-" {
		return writeBuffered(os.Stdout, write)
	}
	mode := fs.FileMode(0o600)
	old, err := os.Stat(path)
	switch _, noLink := os.Lstat(path); {
	case errors.Is(err, fs.ErrNotExist) && noLink == nil:
		return fmt.Errorf("cannot write %s: it is a link to a file that is missing", path)
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return cannotWrite(path, err)
	case old.IsDir():
		return fmt.Errorf("cannot write %s: it is a directory; name a file in it", path)
	case !old.Mode().IsRegular() || isStdout(old):
		return writeThrough(path, write)
	case old.Mode()&0o200 == 0:
		return fmt.Errorf("cannot write %s: it is read-only", path)
	default:
		mode = old.Mode().Perm()
	}
	target := path
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		target = resolved
	}
	if isHubFile(target) {
		return fmt.Errorf("cannot write %s: it is a hub's own file; name another", path)
	}
	temp, err := os.CreateTemp(filepath.Dir(target), ".signoff-*")
	if err != nil {
		return cannotWrite(path, err)
	}
	defer os.Remove(temp.Name())
	if err := cmp.Or(writeBuffered(temp, write), temp.Chmod(mode), temp.Sync(), temp.Close()); err != nil {
		return fmt.Errorf("%w; %s was not written", err, path)
	}
	return cannotWrite(path, os.Rename(temp.Name(), target))
}

// isHubFile is true of the store, the archive and the tokens in any data directory.
func isHubFile(path string) bool {
	dir, name := filepath.Split(strings.TrimSuffix(strings.TrimSuffix(path, "-wal"), "-shm"))
	own := []string{"store.log", "store.mark", "store.spare", "store.moved", "archive.db", "lock", "owner.token", "agent.token"}
	return slices.Contains(own, strings.ToLower(name)) && slices.ContainsFunc([]string{"store.log", "owner.token"}, func(sign string) bool {
		_, err := os.Stat(filepath.Join(dir, sign))
		return err == nil
	})
}

// isStdout is true of /dev/stdout, also when the shell has pointed that at a file.
func isStdout(file fs.FileInfo) bool {
	stdout, err := os.Stdout.Stat()
	return err == nil && os.SameFile(stdout, file)
}

// writeThrough is for a pipe or a device, which must not be replaced.
func writeThrough(path string, write func(io.Writer) error) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return cannotWrite(path, err)
	}
	return cmp.Or(writeBuffered(file, write), file.Close())
}

func writeBuffered(w io.Writer, write func(io.Writer) error) error {
	out := bufio.NewWriter(w)
	if err := write(out); err != nil {
		return err
	}
	return out.Flush()
}

// cannotWrite names the file that was asked for, where err may name the temporary one.
func cannotWrite(path string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write %s: %w", path, cmp.Or(errors.Unwrap(err), err))
}
