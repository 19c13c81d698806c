package doctor

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/hook"
	"github.com/signoff/signoff/cmd/internal/setup"
)

// host is what a coding agent's settings say.
type host struct {
	*Exam
	*hook.Host
	files      []*setup.Settings
	lost       error // why its settings cannot be found
	unreadable []error
	gates      []gate
}

// A gate is a hook of Signoff's that runs before tools.
type gate struct {
	setup.Installed
	file      *setup.Settings
	inProject bool
}

func (e *Exam) load(of *hook.Host) *host {
	h := &host{Exam: e, Host: of}
	paths, err := setup.Files(of, e.Project)
	h.lost = err
	for i, path := range paths {
		file, err := setup.Read(path, e.Program)
		if err != nil {
			h.unreadable = append(h.unreadable, err)
			continue
		}
		h.files = append(h.files, file)
		for _, entry := range file.Installed() {
			if entry.Event == of.Before {
				h.gates = append(h.gates, gate{entry, file, i > 0})
			}
		}
	}
	return h
}

// check fails a host without the hook only if it is required.
func (h *host) check(ctx context.Context, required bool) {
	if h.lost != nil {
		h.fail(h.Name, h.lost.Error(), "")
		return
	}
	for _, err := range h.unreadable {
		h.fail(h.Name, err.Error(), "mend the file")
	}
	if len(h.gates) == 0 {
		report := h.warn
		if required {
			report = h.fail
		}
		report(h.Name, h.Title+" has no hook, so its tools run unasked", "signoff setup "+h.Name)
		return
	}
	for _, g := range h.gates {
		h.checkSettings(g)
		h.checkCommand(ctx, g)
	}
	// Claude Code and Gemini CLI run identical hooks once.
	if first := h.gates[0]; slices.ContainsFunc(h.gates[1:], func(g gate) bool { return h.Name == "codex" || g.Handler != first.Handler }) {
		fix := "remove one, as with signoff setup " + h.Name + " --project --remove"
		if first.file == h.gates[len(h.gates)-1].file {
			fix = h.fix(first) // which leaves one in a file
		}
		h.fail(h.Name, "the hook is installed more than once, so one call is asked about twice or refused as already used", fix)
	}
	h.checkSaved()
	config := h.readConfig()
	h.checkSwitchedOn(config)
	h.checkGatedServers(config)
	if h.Gap != "" {
		h.print("note", h.Name, h.Gap, "")
	}
}

func (h *host) fix(g gate) string {
	fix := "signoff setup " + h.Name
	if g.inProject {
		fix += " --project"
	}
	return fix
}

// checkSettings compares a gate with what setup would write for the same timeout.
func (h *host) checkSettings(g gate) {
	wanted := h.Entries(hook.Install{Timeout: timeoutOf(g.Command)})
	want, where := wanted[0], "the hook in "+g.file.Path
	installed := g.file.Installed()
	missing := slices.IndexFunc(wanted, func(w hook.Entry) bool {
		return !slices.ContainsFunc(installed, func(e setup.Installed) bool { return e.Event == w.Event })
	})
	switch cause := g.file.WhyIgnored(h.Host); {
	case cause != "":
		h.fail(h.Name, h.Title+" does not load "+g.file.Path, "take out "+cause)
	case !slices.Contains([]string{"", "*", ".*"}, g.Matcher):
		h.fail(h.Name, fmt.Sprintf("%s sees only the tools that match %q", where, g.Matcher), h.fix(g))
	case g.Type != "command" || g.Async:
		h.fail(h.Name, where+" is not a command that "+h.Title+" waits for", h.fix(g))
	case g.Timeout < want.Timeout:
		h.fail(h.Name, fmt.Sprintf("%s needs a timeout of at least %.0f, or %s may stop waiting first", where, want.Timeout, h.Title), h.fix(g))
	case g.OnFailure != want.OnFailure && want.OnFailure != "", want.OnFailure == "" && !strings.Contains(g.Command, "exit 2"):
		h.fail(h.Name, where+" would let the tool run if it crashed", h.fix(g))
	case runtime.GOOS != "windows" && !strings.HasPrefix(g.Command, "test -s "):
		h.warn(h.Name, where+" would let the tool run if its program's file were emptied, as by a full disk", h.fix(g))
	case missing >= 0:
		h.warn(h.Name, where+" is not under "+wanted[missing].Event+", so some outcomes go unrecorded", h.fix(g))
	default:
		h.ok(h.Name, where+" covers every tool")
	}
}

// timeoutOf returns the --timeout in a command line, or the hook's default.
func timeoutOf(command string) (timeout time.Duration) {
	words := strings.Fields(strings.ReplaceAll(command, "=", " "))
	if i := slices.Index(words, "--timeout"); i >= 0 && i+1 < len(words) {
		timeout, _ = wire.ParseDuration(words[i+1])
	}
	return cmp.Or(timeout, 9*time.Minute)
}

// checkSaved warns if the hook works only with this shell's variables.
func (h *host) checkSaved() {
	hub, err := h.Hub(h.HubURL)
	if saved, _ := h.SavedHub(); err == nil && hub != saved && !hub.IsDefault() {
		h.warn(h.Name, "the hub or token was taken from this shell's SIGNOFF_ variables, which "+h.Title+" may not pass on",
			"unset them, or save them with "+h.fix(h.gates[0]))
	}
}
