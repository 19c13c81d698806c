// Package backup copies a data directory into one file while its hub runs, and puts it back.
// The file is a ZIP, whose checksums show any damage before a restore changes anything.
package backup

import (
	"archive/zip"
	"compress/flate"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/embedded"
	"github.com/signoff/signoff/hub/internal/store"
)

// tokenFiles are the first tokens, without which nobody could use a hub that was restored elsewhere.
var tokenFiles = []string{"owner.token", "agent.token"}

// workPrefix starts the name of the directory, beside the target, in which a backup is put together.
const workPrefix = ".signoff-backup-"

var quiet = slog.New(slog.DiscardHandler)

// Write backs dir up to path, whole or not at all, and reports whether there was an archive to take along.
func Write(ctx context.Context, dir, path string) (withArchive bool, err error) {
	log, err := os.Open(filepath.Join(dir, embedded.LogName))
	if err != nil {
		return false, fmt.Errorf("there is no embedded store in %s (%w); name the hub's directory with --data-dir. Redis and PostgreSQL have their own backups", dir, err)
	}
	defer log.Close()
	if embedded.HasMoved(dir) {
		return false, fmt.Errorf("the store in %s has moved to Redis, so a backup of it would be out of date. Redis and PostgreSQL have their own backups", dir)
	}
	if err := checkTarget(dir, path); err != nil {
		return false, err
	}
	sweep(filepath.Dir(path))
	work, err := os.MkdirTemp(filepath.Dir(path), workPrefix)
	if err != nil {
		return false, fmt.Errorf("cannot write %s: %w", path, err)
	}
	defer os.RemoveAll(work)
	if work, err = filepath.Abs(work); err != nil {
		return false, err
	}
	held, err := embedded.Vacate(work, quiet)
	if err != nil {
		return false, err
	}
	defer held.Release()
	// The log is cut off first, so that whatever it has dropped is in the archive's copy. It only
	// grows or is replaced whole, so its start can be read later; one that has just been replaced is read anew.
	info, err := log.Stat()
	if now, _ := os.Stat(log.Name()); err == nil && now != nil && !os.SameFile(info, now) {
		return Write(ctx, dir, path)
	} else if err != nil {
		return false, err
	}
	copied := filepath.Join(work, archive.FileName)
	if withArchive, err = archive.Snapshot(ctx, dir, copied); err != nil {
		return false, err
	}
	if err := checkPair(ctx, io.NewSectionReader(log, 0, info.Size()), work); err != nil {
		return false, fmt.Errorf("%s cannot be backed up whole, so %s was not written: %w", dir, path, err)
	}
	others := []string{copied}
	for _, name := range tokenFiles {
		others = append(others, filepath.Join(dir, name))
	}
	packed := filepath.Join(work, "backup")
	if err := pack(ctx, packed, io.NewSectionReader(log, 0, info.Size()), others); err != nil {
		return false, fmt.Errorf("cannot write %s: %w", path, err)
	}
	return withArchive, os.Rename(packed, path)
}

// sweep removes the copies that killed backups have left in dir. One that is running holds its lock, or is about to take it.
func sweep(dir string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if !entry.IsDir() || !strings.HasPrefix(entry.Name(), workPrefix) {
			continue
		}
		if info, err := entry.Info(); err != nil || time.Since(info.ModTime()) < time.Minute {
			continue
		}
		work := filepath.Join(dir, entry.Name())
		if left, err := embedded.Vacate(work, quiet); err == nil {
			left.Release()
			_ = os.RemoveAll(work)
		}
	}
}

// checkPair opens a copy of the log beside that of the archive, so that a backup which lacks the history never replaces one that has it.
func checkPair(ctx context.Context, log io.Reader, work string) error {
	dir := filepath.Join(work, "store")
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	if err := create(filepath.Join(dir, embedded.LogName), interruptible{ctx, log}); err != nil {
		return err
	}
	s, err := store.Open(ctx, store.Options{Dir: dir, Logger: quiet})
	if err != nil {
		return err
	}
	fits, err := archive.Fits(ctx, s, work)
	if err == nil && !fits {
		err = fmt.Errorf("its %s is missing, damaged or another store's; put the right one back, or stop the hub and run signoff repair", archive.FileName)
	}
	return errors.Join(err, s.Close())
}

// checkTarget lets a backup replace an earlier one or an empty file, and nothing else.
func checkTarget(dir, path string) error {
	if path == "-" {
		return errors.New("a backup cannot go to standard output; name a file, such as signoff.zip")
	}
	target, err := os.Stat(path)
	if err != nil {
		return nil
	}
	if !target.Mode().IsRegular() {
		return fmt.Errorf("%s is not a file; name one, such as signoff.zip", path)
	}
	for _, name := range append([]string{embedded.LogName, "store.mark", "store.spare", "lock", archive.FileName, archive.FileName + "-wal", archive.FileName + "-shm"}, tokenFiles...) {
		if own, err := os.Stat(filepath.Join(dir, name)); err == nil && os.SameFile(own, target) {
			return fmt.Errorf("%s is the hub's own file; name another", path)
		}
	}
	if target.Size() > 0 && !isBackup(path) {
		return fmt.Errorf("%s exists and is not a backup; name another file, or remove it", path)
	}
	return nil
}

// isBackup is true of what pack wrote, even if it was cut, and of a copy of a log, but not of another hub's log.
func isBackup(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	if embedded.IsLog(file) {
		_, err := os.Stat(filepath.Join(filepath.Dir(path), "lock"))
		return err != nil || filepath.Base(path) != embedded.LogName
	}
	const firstName = 30 // where a ZIP has it
	start := make([]byte, firstName+len(embedded.LogName))
	_, err = file.ReadAt(start, 0)
	return err == nil && string(start[:2]) == "PK" && string(start[firstName:]) == embedded.LogName
}

// pack leaves out those of others that do not exist.
func pack(ctx context.Context, path string, log io.Reader, others []string) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	out := zip.NewWriter(file)
	out.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	add := func(name string, content io.Reader) error {
		header := &zip.FileHeader{Name: name, Method: zip.Deflate, Modified: time.Now()}
		header.SetMode(0o600)
		w, err := out.CreateHeader(header)
		if err == nil {
			_, err = io.Copy(w, interruptible{ctx, content})
		}
		return err
	}
	if err := add(embedded.LogName, log); err != nil {
		return err
	}
	for _, path := range others {
		content, err := os.Open(path)
		if errors.Is(err, os.ErrNotExist) {
			continue
		} else if err != nil {
			return err
		}
		if err := errors.Join(add(filepath.Base(path), content), content.Close()); err != nil {
			return err
		}
	}
	return errors.Join(out.Close(), file.Sync())
}

type interruptible struct {
	ctx context.Context
	io.Reader
}

func (r interruptible) Read(p []byte) (int, error) {
	if err := r.ctx.Err(); err != nil {
		return 0, err
	}
	return r.Reader.Read(p)
}
