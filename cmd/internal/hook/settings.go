package hook

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

const (
	// margin is how much longer than the hook's timeout the host waits, so that the hook always speaks first.
	margin = 30 * time.Second
	// MaxTimeout keeps the host's timer under 2³¹ ms. Past that, JavaScript's fires at once, and the tool may run.
	MaxTimeout = 24 * 24 * time.Hour
)

// What follows the hook's command, for when the program itself fails.
const (
	orExit = " || exit 2" // as release 1 wrote it
	// Gemini CLI takes status 2 without words as leave to run.
	orSayAndExit = " || { echo 'Signoff: the hook failed, so the tool was not run.' >&2; exit 2; }"
	// After the verdict, status 2 would hide a tool's result or keep a turn from ending.
	orTrue = " || true"
)

// Install is what a host's settings are made from.
type Install struct {
	// Program is the path of signoff, quoted for a shell.
	Program     string
	HubURL      string
	Timeout     time.Duration
	TrustPolicy bool
}

// Handler is one command in a host's settings.
type Handler struct {
	Type    string `json:"type"`
	Name    string `json:"name,omitzero"`
	Command string `json:"command"`
	// Timeout is in the host's own unit.
	Timeout       float64 `json:"timeout"`
	OnFailure     string  `json:"onFailure,omitzero"`
	StatusMessage string  `json:"statusMessage,omitzero"`
	Async         bool    `json:"async,omitzero"`
}

// Entry is a handler and its place.
type Entry struct {
	Event, Matcher string
	Handler
}

// Group is an element of an event's list in a host's settings.
type Group struct {
	Matcher string    `json:"matcher,omitzero"`
	Hooks   []Handler `json:"hooks"`
}

// Group returns the entry as it stands in the settings.
func (e Entry) Group() Group {
	e.Type = "command"
	return Group{e.Matcher, []Handler{e.Handler}}
}

// Entries returns what belongs in the host's settings. The first is for the event Before.
func (h *Host) Entries(in Install) []Entry { return h.entries(in) }

// SettingsFile returns the path of the host's settings in a project, or of the user's if project is empty.
func (h *Host) SettingsFile(project string) (path string, err error) {
	if project == "" {
		if dir := os.Getenv(h.dirVariable); strings.HasPrefix(dir, "~") {
			// Taken as it stands, it is a new directory called ~ wherever a command is run.
			return "", fmt.Errorf("%s is %q, whose ~ the shell did not expand; write $HOME in its place", h.dirVariable, dir)
		} else if dir != "" {
			return filepath.Abs(filepath.Join(dir, h.dirUnder, h.file))
		}
		project, err = os.UserHomeDir()
	}
	return filepath.Join(project, "."+h.Name, h.file), err
}

// Settings returns a settings file that holds only the hook. A nil host gets Claude Code's without the events after a tool.
func Settings(host *Host, in Install) ([]byte, error) {
	entries := []Entry{{preToolUse, "*", Handler{Command: in.unlessEmpty() + in.gate("") + orSayAndExit, Timeout: in.seconds(), OnFailure: "block"}}}
	if host != nil {
		entries = host.Entries(in)
	}
	hooks := map[string][]Group{}
	for _, e := range entries {
		hooks[e.Event] = []Group{e.Group()}
	}
	content, err := json.Marshal(map[string]any{"hooks": hooks}, json.Deterministic(true), jsontext.WithIndent("  "))
	return append(content, '\n'), err
}

// Command is a line that Entries or Settings wrote, taken apart.
type Command struct {
	Program string // without its quotes
	Flags   []string
}

// ParseCommand reports false for a line with anything more in it, such as a variable or a second program.
func ParseCommand(line string) (Command, bool) {
	for _, tail := range []string{orExit, orSayAndExit, orTrue} {
		line = strings.TrimSuffix(line, tail)
	}
	const program = `([\w@%+:,./~-]+|(?:'[^']*'|\\')+)`
	parts := regexp.MustCompile(`^(?:test -s ` + program + ` && )?` + program + ` hook((?: [\w=.µ-]+)*)$`).FindStringSubmatch(line)
	if parts == nil || parts[1] != "" && parts[1] != parts[2] {
		return Command{}, false
	}
	return Command{strings.NewReplacer(`'\''`, "'", "'", "").Replace(parts[2]), strings.Fields(parts[3])}, true
}

// unlessEmpty goes before gate. A shell runs an empty file, such as a full disk leaves, as a script that succeeds.
func (in Install) unlessEmpty() string {
	if runtime.GOOS == "windows" {
		return ""
	}
	return "test -s " + in.Program + " && "
}

// gate returns the command that asks the hub.
func (in Install) gate(host string) string {
	command := in.Program + " hook"
	if host != "" {
		command += " --host " + host
	}
	command += fmt.Sprintf(" --timeout %v", in.Timeout)
	if in.TrustPolicy {
		command += " --trust-policy"
	}
	return command
}

// record returns the command for the events after the verdict.
func (in Install) record(host string) string { return in.Program + " hook --host " + host + orTrue }

func (in Install) seconds() float64 { return (in.Timeout + margin).Truncate(time.Second).Seconds() }

// status is all that a host shows while a hook runs, so it cannot name the request.
func (in Install) status() string {
	page, err := url.Parse(in.HubURL)
	if err != nil || page.Host == "" {
		return "Waiting for Signoff"
	}
	page.User = nil
	return "Waiting for Signoff; decide at " + page.String()
}
