package policy

import (
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/signoff/signoff/hub/policy/internal/glob"
)

// The warnings here are for patterns that load, but cannot match what their author meant.

var mistakes = sync.OnceValue(func() (m struct{ regular, regularCommand, braces, port, hostRule, paths *regexp.Regexp }) {
	m.regular = regexp.MustCompile(`^\^|[\w)*]\$$|^\.\*.|_\.\*|\.\+|\\[sdwb]([^a-zA-Z]|$)|^[^\\]*[\w*]\\\.[^\\]*$|\]\+|\([\w. -]+\|[\w. |-]+\)|\(\?i\)`)
	m.regularCommand = regexp.MustCompile(` [a-zA-Z-]+\.\*| \.\*[\w-]|^[a-z]+ \.\*$`)
	m.braces = regexp.MustCompile(`\{[^{}]*,[^{}]*\}`)
	m.port = regexp.MustCompile(`^[^:]*:[\d*]+$`)
	// "npm run test:*" may be meant, so only programs with no ":" in their subcommands count.
	m.hostRule = regexp.MustCompile(`^Bash\(.*\)$|^([a-z]{2,}|(git|gh|go|cargo|docker|kubectl|helm|terraform|aws)( [a-z-]+)+):\*$`)
	m.paths = regexp.MustCompile(`\*, |, ?(\*|~?/)|, \.`)
	return m
})

// knownTools are spelled as their hosts spell them.
var knownTools = []string{
	"Bash", "PowerShell", "Monitor", "Grep", "Glob", "MultiEdit", "NotebookEdit", "WebFetch", "WebSearch", "Task", "TodoWrite",
	"shell", "system_command", "apply_patch", "run_shell_command", "read_file", "read_many_files", "write_file",
}

// mistakeIn says what is wrong with a pattern under a key, or nothing.
func mistakeIn(key, text string) string {
	command, substring := strings.HasPrefix(key, "command_"), key == "command_contains"
	switch m := mistakes(); {
	case strings.HasSuffix(text, "\n"):
		return "ends with a line break; write >- or |- to start a block, or put it on one line"
	case strings.ContainsAny(text, "‐‑‒–—−") && (command || key == "tool" || key == "domain_matches"):
		return `has a typographic dash; write "-" or "--"`
	case strings.ContainsAny(text, "“”‘’") && command:
		return "has a curly quote; commands are matched without their quotes"
	case !substring && (text[0] == ' ' || strings.HasSuffix(text, " ") && text[0] != '*'), command && strings.Contains(text, "  "):
		return "has a stray space; remove it"
	case m.regular.MatchString(text) || command && m.regularCommand.MatchString(text) && !strings.HasPrefix(text, "rm "):
		return "looks like a regular expression; patterns have only *, **, ? and [classes]"
	case m.braces.MatchString(text):
		return "has braces, which patterns do not expand; list each choice"
	case command && m.hostRule.MatchString(text):
		return `is written as a rule of Claude Code; write the command and a *, as in "git push*"`
	case substring && len(text) > 2 && text[0] == '*' && strings.HasSuffix(text, "*"):
		return "is plain text, in which * is no wildcard; leave the stars out, or use command_matches"
	case !substring && len(text) > 1 && text[0] == '!' && text[1] != ' ':
		return `starts with "!", which does not negate a pattern; use a key that ends in _not_matches`
	}
	switch key {
	case "tool", "agent", "workspace":
		return mistakeInName(key, text)
	case "domain_matches":
		if strings.ContainsAny(text, "/@") || mistakes().port.MatchString(text) {
			return "is not a bare domain; leave out the scheme, port and path, or use url_matches"
		}
		return mistakeInName(key, text)
	case "path_matches", "path_not_matches", "reads", "writes":
		return mistakeInPath(key, text)
	}
	return ""
}

func mistakeInName(key, text string) string {
	if strings.ContainsAny(text, "|,") {
		return "is one name, not several; write a list, as in [a, b]"
	}
	if key == "workspace" && text != "default" && len(text) < 10 && !strings.ContainsAny(text, "*?[") && distance(strings.ToLower(text), "default") <= 1 {
		return `does not match the workspace "default"; write it in just that spelling`
	}
	if key != "tool" || strings.EqualFold(classOf(text), text) {
		return ""
	}
	if at := slices.IndexFunc(knownTools, func(tool string) bool { return tool != text && strings.EqualFold(tool, text) }); at >= 0 {
		return "does not match the tool " + knownTools[at] + ", because letter case counts; write that, or a class such as exec"
	}
	return ""
}

func mistakeInPath(key, text string) string {
	switch {
	case len(text) > 1 && strings.HasSuffix(text, "/"):
		return `ends with "/", which no cleaned path does; add ** for what is inside`
	case (key == "reads" || key == "writes") && strings.HasPrefix(text, "*.") && !strings.Contains(text, "/"):
		return "only fits files at the top of the working directory; start it with **/ for any directory, or with ./ if that is meant"
	case mistakes().paths.MatchString(text):
		return "is one path, not several; write a list, as in [a, b]"
	case strings.HasPrefix(text, "$") || strings.HasPrefix(text, "%"):
		return "starts with a variable, which is not expanded; write ~/ for a home directory"
	case strings.HasPrefix(text, "./") && key == "path_matches":
		return `starts with "./", which no cleaned path does; leave that out`
	}
	return ""
}

// warnOfMistakes checks the patterns under the keys of a match or a when.
func (l *loader) warnOfMistakes(n *node, keys ...string) {
	for _, key := range keys {
		for _, item := range list(n.Get(key)) {
			if item.Text == "" {
				continue
			}
			if mistake := mistakeIn(key, item.Text); mistake != "" {
				l.warn(item, "pattern %q %s", item.Text, mistake)
			}
		}
	}
}

// warnOfMissingValue finds a condition on something that none of the policy's tools has.
func (l *loader) warnOfMissingValue(p *policy, when *node) {
	onlyOf := func(classes ...string) bool {
		return len(p.tools) > 0 && !slices.ContainsFunc(p.tools, func(tool *glob.Glob) bool {
			return !slices.Contains(classes, classOf(tool.String())) && !slices.Contains(classes, hostClassOf(tool.String()))
		})
	}
	for _, c := range [...]struct {
		key, advice string
		lacking     bool
	}{
		{"path_matches", "path; use reads or writes for the files of a command", onlyOf("exec", "fetch")},
		{"command_matches", "command", onlyOf("read", "write", "edit", "fetch")},
		{"command_contains", "command", onlyOf("read", "write", "edit", "fetch")},
		{"domain_matches", "URL", onlyOf("exec", "read", "write", "edit")},
		{"url_matches", "URL", onlyOf("exec", "read", "write", "edit")},
	} {
		if n := when.Get(c.key); c.lacking && !absent(n) {
			l.warn(n, "%s never holds, because the policy's tools have no %s", c.key, c.advice)
		}
	}
}
