package cli

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/signoff/signoff/cmd/internal/setup"
)

// HookProgram returns the program that a host should run: the signoff-hook of
// this version beside this one, which starts sooner, or else this one.
func HookProgram(ctx context.Context) (string, error) {
	self, err := calledPath()
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second)
	defer cancel()
	// One beside a symlink's target will not do, since an upgrade may remove that directory.
	cmd := exec.CommandContext(ctx, filepath.Join(filepath.Dir(self), "signoff-hook"), "version")
	if says, err := cmd.Output(); err == nil && string(says) == versionLine() {
		return cmd.Path, nil
	}
	return self, nil
}

// calledPath returns the path by which this program was called. os.Executable
// follows symlinks, into a directory that a package manager's upgrade removes.
func calledPath() (string, error) {
	target, err := os.Executable()
	if err != nil {
		return "", err
	}
	called, err := exec.LookPath(os.Args[0])
	if err == nil || errors.Is(err, exec.ErrDot) {
		called, err = filepath.Abs(called)
	}
	if err != nil || !setup.SameFile(called, target) {
		return target, nil
	}
	return called, nil
}

var plainWord = regexp.MustCompile(`^[\w@%+:,./-][\w@%+:,./=-]*$`)

// ShellLine returns the line that a POSIX shell would split into words.
func ShellLine(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		// A first word with = in it would read as an assignment.
		if !plainWord.MatchString(word) || i == 0 && strings.Contains(word, "=") {
			word = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
		quoted[i] = word
	}
	return strings.Join(quoted, " ")
}
