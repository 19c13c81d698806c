// Package setup puts Signoff's hook into a coding agent's settings, and takes it out again.
package setup

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// Job is one run of setup.
type Job struct {
	// Install has the hub's address only if the user gave one.
	hook.Install
	// Path is the running program's, without quotes.
	Path string
	// Dir is the working directory. Project means that its settings are edited, and not the user's own.
	Dir             string
	Project, DryRun bool
	Out             io.Writer
}

// Present reports whether a host's program is on the PATH, or its directory is in the user's home or in project.
func Present(host *hook.Host, project string) bool {
	if _, err := exec.LookPath(host.Name); err == nil {
		return true
	}
	for _, scope := range []string{"", project} {
		if path, err := host.SettingsFile(scope); err == nil {
			if info, err := os.Stat(filepath.Dir(path)); err == nil && info.IsDir() {
				return true
			}
		}
	}
	return false
}

// Add installs the hook for a host, and returns what is left for the user to do.
func (j *Job) Add(ctx context.Context, host *hook.Host) (steps []string, err error) {
	if runtime.GOOS == "windows" && host.Name == "gemini" {
		return nil, errors.New("on Windows it would hand the hook's command to PowerShell, fail, and run the tool; use WSL")
	}
	hub, err := j.hub(ctx, host)
	if err != nil {
		return nil, err
	}
	settings, err := j.target(host)
	if err != nil {
		return nil, err
	}
	install, first, oldFlags := j.Install, len(settings.Installed()) == 0, settings.gateFlags(host)
	install.HubURL = hub.URL
	if err := settings.set(host.Entries(install)); err != nil {
		return nil, err
	}
	unchanged := bytes.Equal(settings.content(), settings.original)
	// A run that is going to fail must not move the hook to another hub first.
	if err := checkWritable(settings.Path); err != nil && !unchanged {
		return nil, err
	}
	if err := j.saveHub(host, hub); err != nil {
		return nil, err
	}
	switch {
	case unchanged:
		j.say(host, "the hook is already in %s", settings.Path)
	case j.DryRun:
		hooks, _ := hook.Settings(host, install)
		j.say(host, "would add this to %s:\n%s", settings.Path, bytes.TrimSpace(hooks))
	default:
		if first {
			err = settings.keepUndo()
		}
		if err == nil {
			err = writeFile(settings.Path, settings.content(), false)
		}
		if err != nil {
			return nil, err
		}
		j.say(host, "installed the hook in %s", settings.Path)
	}
	if flags := settings.gateFlags(host); oldFlags != "" && flags != oldFlags {
		j.say(host, "%s takes the place of %s; setup keeps no flag that you do not give again", flags, oldFlags)
	}
	if me, is := reviewerOf(ctx, hub); is {
		steps = append(steps, fmt.Sprintf("Run setup again with an agent's token in SIGNOFF_TOKEN; signoff token create NAME --role agent makes one. "+
			"The hook has %s's, with the role %s, so %s can read it and act as a reviewer.", printable.Line(me.Name), printable.Line(me.Role), host.Title))
	}
	return append(steps, j.stepsLeft(host, settings)...), nil
}

// reviewerOf reports whether the token that was given for the hook is a person's. A hub that is down cannot say.
func reviewerOf(ctx context.Context, hub hook.Hub) (me wire.Identity, is bool) {
	if hub.Token == "" && hub.TokenFile == "" {
		return me, false
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	c, err := hub.Client(ctx)
	is = err == nil && c.Do(ctx, http.MethodGet, "/api/me", nil, &me) == nil
	return me, is
}

// Remove takes the hook out of a host's settings.
func (j *Job) Remove(host *hook.Host) error {
	settings, err := j.target(host)
	if err != nil {
		return err
	}
	had := len(settings.Installed()) > 0
	if err := settings.set(nil); err != nil {
		return err
	}
	if err := checkWritable(settings.Path); err != nil && had {
		return err
	}
	switch {
	case !had:
		j.say(host, "there is no hook in %s", settings.Path)
	case j.DryRun:
		j.say(host, "would remove the hook from %s", settings.Path)
	default:
		if err := settings.writeStripped(); err != nil {
			return err
		}
		j.say(host, "removed the hook from %s", settings.Path)
	}
	others := j.hookedBesides(host, settings.Path)
	for _, other := range others {
		j.say(host, "%s still has the hook", other)
	}
	return j.forgetHub(host, j.Project || len(others) > 0)
}

// hub returns the hub that the hook is to use.
func (j *Job) hub(ctx context.Context, host *hook.Host) (hub hook.Hub, err error) {
	if hub, err = host.Hub(j.HubURL); err != nil {
		return hub, err
	}
	if _, err := client.ParseURL(hub.URL); err != nil {
		return hub, err
	}
	// A hub on this machine writes its token file when it first starts, which may be later.
	if _, err := hub.Client(ctx); err != nil && !client.Loopback(hub.URL) {
		return hub, fmt.Errorf("%w; set SIGNOFF_TOKEN to an agent token, which signoff token create makes, or run signoff enroll", err)
	}
	if hub.TokenFile != "" && hub.TokenFile[0] != '~' {
		hub.TokenFile, err = filepath.Abs(hub.TokenFile) // the hook runs in other directories
	} else if hub.KeyFile != "" {
		hub.KeyFile, err = filepath.Abs(hub.KeyFile)
	}
	return hub, err
}

func (j *Job) saveHub(host *hook.Host, hub hook.Hub) error {
	saved, err := host.SavedHub()
	if err != nil || hub == saved || hub.IsDefault() && saved == (hook.Hub{}) {
		return err
	}
	path, err := host.HubFile()
	if err != nil {
		return err
	}
	what := "the hub's address and token in " + path
	if hub.KeyFile != "" {
		what = "the hub's address in " + path + ". The hook uses the key in " + hub.KeyFile
	} else if hub.Token == "" && hub.TokenFile == "" {
		what = "the hub's address in " + path + ". SIGNOFF_TOKEN is not set, so the hook uses ~/.signoff/agent.token"
	}
	if saved.URL != "" && saved.URL != hub.URL {
		what += ". In every project, that hub takes the place of " + redacted(saved.URL)
	}
	if j.DryRun {
		j.say(host, "would save %s", what)
		return nil
	}
	content, err := wire.Marshal(hub)
	if err == nil {
		err = writeFile(path, append(content, '\n'), true)
	}
	if err == nil {
		j.say(host, "saved %s", what)
	}
	return err
}

func redacted(hubURL string) string {
	address, err := client.ParseURL(hubURL)
	if err != nil {
		return "the one before"
	}
	return address.Redacted()
}

// forgetHub leaves the file if other hooks may use it, since without it they would ask the local hub.
func (j *Job) forgetHub(host *hook.Host, shared bool) error {
	path, err := host.HubFile()
	if err != nil {
		return err
	}
	switch _, err := os.Stat(path); {
	case err != nil:
	case shared:
		j.say(host, "kept the hub's address and token in %s, for other hooks", path)
	case j.DryRun:
		j.say(host, "would delete %s", path)
	default:
		if err := os.Remove(path); err != nil {
			return err
		}
		j.say(host, "deleted the hub's address and token in %s", path)
	}
	return nil
}

func (j *Job) stepsLeft(host *hook.Host, settings *Settings) (steps []string) {
	if fix := settings.WhyIgnored(host); fix != "" {
		steps = append(steps, fmt.Sprintf("Take %s out of %s. Until you do, %s ignores the whole file, and so the hook.", fix, settings.Path, host.Title))
	}
	for _, other := range j.hookedBesides(host, settings.Path) {
		steps = append(steps, other+" has the hook too. Remove one of the two, or an approved call may be refused as already used.")
	}
	return append(steps, host.NextStep)
}

func (j *Job) say(host *hook.Host, format string, args ...any) {
	fmt.Fprintf(j.Out, "%s: %s\n", host.Title, fmt.Sprintf(format, args...))
}
