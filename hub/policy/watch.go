package policy

import (
	"context"
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	// settle is how long content must stay the same, so that a file is not read half written.
	settle = 100 * time.Millisecond
	// recheck catches what sends no event: network disks, and directories that were replaced.
	recheck = 2 * time.Second
)

// WatchFiles calls changed whenever what [Load] would read from paths has
// changed and settled, until ctx ends. It returns at once. Call it before
// Load, or a change between the two is missed.
func WatchFiles(ctx context.Context, paths []string, changed func()) error {
	if paths = slices.DeleteFunc(slices.Clone(paths), namesBuiltin); len(paths) == 0 {
		return nil
	}
	events, err := fsnotify.NewWatcher()
	if err != nil {
		return fmt.Errorf("watch the policy files: %w", err)
	}
	w := watcher{paths, events}
	last := w.look()
	go w.run(ctx, last, changed)
	return nil
}

type watcher struct {
	paths  []string
	events *fsnotify.Watcher
}

type fingerprint [sha256.Size]byte

func (w watcher) run(ctx context.Context, reported fingerprint, changed func()) {
	defer w.events.Close()
	timer := time.NewTimer(recheck)
	defer timer.Stop()
	seen, soon := reported, false
	for {
		select {
		case <-ctx.Done():
			return
		case <-w.events.Errors: //nolint:errcheck // recheck makes up for lost events
		case <-w.events.Events:
			// Not put off by later events, or a busy directory would starve the check.
			if !soon {
				soon = true
				timer.Reset(settle)
			}
		case <-timer.C:
			now := w.look()
			if soon = now != seen; soon {
				seen = now
				timer.Reset(settle)
				continue
			}
			if now != reported {
				reported = now
				changed()
			}
			timer.Reset(recheck)
		}
	}
}

// look reads the files, and watches the directories that hold them now.
// Directories, because saving and swapping replace the file itself.
func (w watcher) look() (sum fingerprint) {
	watch := func(directory string) { _ = w.events.Add(directory) } // recheck makes up for a failure
	for _, path := range w.paths {
		watch(filepath.Dir(path))
	}
	files, err := readFiles(w.paths)
	hash := sha256.New()
	fmt.Fprint(hash, err)
	for _, f := range files {
		watch(filepath.Dir(f.name))
		if target, err := filepath.EvalSymlinks(f.name); err == nil {
			watch(filepath.Dir(target))
		}
		fmt.Fprintf(hash, "%q %d %s", f.name, len(f.text), f.text)
	}
	hash.Sum(sum[:0])
	return sum
}
