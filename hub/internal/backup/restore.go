package backup

import (
	"archive/zip"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/embedded"
	"github.com/signoff/signoff/hub/internal/store"
)

// Restored says what became of a data directory.
type Restored struct {
	// Lacks describes the history that is gone with a missing or older archive, and is empty if none is.
	Lacks string
	// Cut means that a copy of the log broke off in the middle of a write, so that any number of later ones may be missing.
	Cut bool
	// Kept are the files that were replaced, under their new names.
	Kept []string
}

func (r *Restored) keep(path string, err error) error {
	if path != "" {
		r.Kept = append(r.Kept, path)
	}
	return err
}

// Restore puts a backup, or a copy of a store's log alone, into dir. Nothing there
// changes until the backup has proved sound. The store is marked as having lost writes.
func Restore(ctx context.Context, path, dir string, logger *slog.Logger) (r Restored, err error) {
	file, err := os.Open(path)
	if err != nil {
		return r, fmt.Errorf("cannot read the backup: %w", err)
	}
	defer file.Close()
	vacant, err := embedded.Vacate(dir, logger)
	if err != nil {
		return r, err
	}
	defer vacant.Release()
	work := filepath.Join(dir, "restoring")
	if err := errors.Join(os.RemoveAll(work), os.Mkdir(work, 0o700)); err != nil {
		return r, err
	}
	defer os.RemoveAll(work)
	if err := unpack(ctx, file, work); err != nil {
		return r, fmt.Errorf("%s is not a whole backup or store.log (%w); nothing was changed", path, err)
	}
	if err := embedded.Distrust(work, logger); err != nil {
		return r, fmt.Errorf("the store in %s cannot be opened, so nothing was changed: %w", path, err)
	}
	r.Cut = embedded.IsLog(file) && embedded.WasCut(work)
	_, missing := os.Stat(filepath.Join(work, archive.FileName))
	archiveDir := work
	if missing != nil {
		archiveDir = dir // What is there may be this store's, and newer.
	}
	fits, lacks, err := fitArchive(ctx, work, archiveDir, logger)
	if r.Lacks = lacks; err != nil {
		return r, err
	}
	if !fits && missing == nil {
		return Restored{}, fmt.Errorf("the archive in %s is damaged, so nothing was changed; unzip its store.log and restore that alone", path)
	}
	err = r.keep(vacant.ReplaceLog(filepath.Join(work, embedded.LogName), func() error {
		if !fits || missing == nil {
			if err := r.keep(archive.SetAside(dir)); err != nil {
				return err
			}
		}
		for _, name := range append([]string{archive.FileName}, tokenFiles...) {
			if err := r.keep(replace(filepath.Join(work, name), filepath.Join(dir, name))); err != nil {
				return err
			}
		}
		return nil
	}))
	return r, err
}

// MendArchive lets the store in dir go on without an archive that is missing, damaged or another store's, or with an older copy of its own.
func MendArchive(ctx context.Context, dir string, logger *slog.Logger) (r Restored, err error) {
	fits, lacks, err := fitArchive(ctx, dir, dir, logger)
	if r.Lacks = lacks; err != nil || fits {
		return r, err
	}
	err = r.keep(archive.SetAside(dir))
	return r, err
}

// fitArchive has the store in dir forget its archive, unless that is in archiveDir and sound, and says what history is gone.
func fitArchive(ctx context.Context, dir, archiveDir string, logger *slog.Logger) (fits bool, lacks string, err error) {
	s, err := store.Open(ctx, store.Options{Dir: dir, Logger: logger})
	if err != nil {
		return false, "", err
	}
	if fits, err = archive.Fits(ctx, s, archiveDir); err == nil && !fits {
		lacks, err = archive.Abandon(ctx, s)
	} else if err == nil {
		lacks, err = archive.AcceptGap(ctx, s, archiveDir)
	}
	return fits, lacks, errors.Join(err, s.Close())
}

// unpack takes only the names that a backup has, so that none can point elsewhere.
func unpack(ctx context.Context, file *os.File, into string) error {
	if embedded.IsLog(file) {
		return create(filepath.Join(into, embedded.LogName), interruptible{ctx, file})
	}
	info, err := file.Stat()
	if err != nil {
		return err
	}
	packed, err := zip.NewReader(file, info.Size())
	if err != nil {
		return err
	}
	for _, entry := range packed.File {
		if entry.Name != embedded.LogName && entry.Name != archive.FileName && !slices.Contains(tokenFiles, entry.Name) {
			return fmt.Errorf("it holds %.80q", entry.Name)
		}
		content, err := entry.Open()
		if err != nil {
			return err
		}
		if err := errors.Join(create(filepath.Join(into, entry.Name), interruptible{ctx, content}), content.Close()); err != nil {
			return err
		}
	}
	log, err := os.Open(filepath.Join(into, embedded.LogName))
	if err == nil {
		defer log.Close()
	}
	if err != nil || !embedded.IsLog(log) {
		return errors.New("it holds no store")
	}
	return nil
}

func create(path string, content io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return errors.Join(err, file.Sync(), file.Close())
}

// replace moves a file, if it exists, and keeps a different one that is in its way.
func replace(from, to string) (kept string, err error) {
	if _, err := os.Stat(from); errors.Is(err, os.ErrNotExist) {
		return "", nil
	}
	if old, err := os.ReadFile(to); err == nil {
		if next, err := os.ReadFile(from); err != nil || bytes.Equal(old, next) {
			return "", err
		}
		kept = to + ".old-" + time.Now().UTC().Format("20060102T150405.000Z")
		if err := os.Rename(to, kept); err != nil {
			return "", err
		}
	}
	return kept, os.Rename(from, to)
}
