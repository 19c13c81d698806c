package policy

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.uber.org/goleak"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// watchDefault sends the default action that path has at each change.
func watchDefault(t *testing.T, path string) <-chan Action {
	changes := make(chan Action, 16)
	err := WatchFiles(t.Context(), []string{path}, func() {
		var action Action
		if set, err := Load(path); err == nil {
			action = set.Summary().DefaultAction
		}
		changes <- action
	})
	if err != nil {
		t.Fatal(err)
	}
	return changes
}

func expectChange(t *testing.T, changes <-chan Action, want Action) {
	t.Helper()
	select {
	case got := <-changes:
		if got != want {
			t.Fatalf("changed to %q, want %q", got, want)
		}
	case <-time.After(time.Minute):
		t.Fatalf("the change to %q was not seen", want)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestWatchSurvivesRenameOnSaveAndRemoval(t *testing.T) {
	path := write(t, filepath.Join(t.TempDir(), "p.yaml"), "default_action: deny")
	changes := watchDefault(t, path)
	save := func(action Action) { must(t, os.Rename(write(t, path+"~", "default_action: "+string(action)), path)) }

	save(Deny)
	time.Sleep(3 * settle) // room for a needless call, which would then come first
	for _, action := range []Action{Ask, Watch} {
		save(action)
		expectChange(t, changes, action)
	}
	must(t, os.Remove(path))
	expectChange(t, changes, "")
	save(Allow)
	expectChange(t, changes, Allow)
}

func TestWatchFollowsKubernetesSymlinkSwaps(t *testing.T) {
	mount := t.TempDir()
	swap := func(action Action) {
		write(t, filepath.Join(mount, ".."+string(action), "p.yaml"), "default_action: "+string(action))
		must(t, os.Symlink(".."+string(action), filepath.Join(mount, "..next")))
		must(t, os.Rename(filepath.Join(mount, "..next"), filepath.Join(mount, "..data")))
	}
	swap(Deny)
	must(t, os.Symlink("..data/p.yaml", filepath.Join(mount, "p.yaml")))
	asDirectory, asFile := watchDefault(t, mount), watchDefault(t, filepath.Join(mount, "p.yaml"))
	for _, action := range []Action{Ask, Allow} {
		swap(action)
		expectChange(t, asDirectory, action)
		expectChange(t, asFile, action)
	}
}
