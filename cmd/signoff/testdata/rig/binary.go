// Package rig runs the real signoff binary for tests. It lies under testdata so
// that any package's tests can import it without it becoming public API.
package rig

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

var buildDir string

// Main runs a package's tests and then removes the binary. Call it from TestMain.
func Main(m *testing.M) int {
	defer func() { _ = os.RemoveAll(buildDir) }()
	return m.Run()
}

// Root returns the module's directory.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..", "..")
}

var build = sync.OnceValues(func() (path string, err error) {
	// The test cache sees only files that this process touches, and go build is another process.
	_ = filepath.WalkDir(Root(), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || strings.HasPrefix(entry.Name(), ".") && entry.IsDir() {
			return fs.SkipDir
		}
		_, err = os.Stat(path)
		return err
	})
	if built := os.Getenv("SIGNOFF_TEST_BINARY"); built != "" {
		return built, nil
	}
	if buildDir, err = os.MkdirTemp("", "signoff-test-"); err != nil {
		return "", err
	}
	path = filepath.Join(buildDir, "signoff")
	cmd := exec.Command("go", "build", "-ldflags=-w", raceFlag, "-o", path, "./cmd/signoff")
	cmd.Dir = Root()
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return path, nil
})

// Binary returns the path of signoff, built once, with the race detector if the test has it.
// SIGNOFF_TEST_BINARY names one that is already built, which saves linking it for each package.
func Binary(t testing.TB) string {
	t.Helper()
	path, err := build()
	if err != nil {
		t.Fatalf("building signoff: %v", err)
	}
	return path
}

// Command prepares signoff with an empty home directory and none of the developer's settings.
func Command(t testing.TB, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(Binary(t), args...)
	// The race detector otherwise sleeps a second at each exit.
	cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "GORACE=atexit_sleep_ms=0"}
	return cmd
}
