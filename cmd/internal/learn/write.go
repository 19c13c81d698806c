package learn

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/cmd/internal/printable"
	"github.com/signoff/signoff/hub/policy"
)

// plainShell keeps a rule from a call whose other arguments can change what its command means.
const plainShell = "!args.exists(key, key.matches('(?i)^(env|environment|shell|stdin|input|arguments|tool_input)$'))"

// feeders only read, but add arguments to a command that no pattern sees.
var feeders = []string{"xargs *", "find **-exec**", "gfind **-exec**"}

// Write prints the policy file, and returns how many suggestions it holds. The file has only allow
// rules, and neither extends nor default_action, so it can only lift what the default action asks.
func (s *Suggester) Write(w io.Writer) (int, error) {
	chosen, vetoes, err := s.choose()
	if err != nil {
		return 0, err
	}
	var f file
	f.comment(0, "Suggested from %s and %s by people. Read each rule, and delete those that you do not want.",
		plural(s.approvals, "approval"), plural(len(s.refused), "refusal"))
	f.comment(0, "A rule for a test, a build or a script lets an agent run whatever it can write into the project, in any directory.")
	f.comment(0, "Load this file after your policy: signoff serve --policy %s --policy THIS_FILE", strings.Join(s.BasePaths, " --policy "))
	f.WriteString("\n" + s.policies(chosen))
	if len(vetoes)+len(s.leftOut) > 0 {
		f.WriteString("\n")
		f.comment(0, "Left out:")
	}
	for _, v := range vetoes[:min(len(vetoes), maxRules)] {
		f.comment(0, "  %s: approved %s, but %s by %s in %s", v.label(), plural(s.habits[v.habit].approvals, "time"), v.by.how, v.by.by, v.by.id)
	}
	reasons := slices.SortedFunc(maps.Keys(s.leftOut), func(a, b reason) int { return cmp.Or(s.leftOut[b]-s.leftOut[a], cmp.Compare(a, b)) })
	for _, why := range reasons {
		f.comment(0, "  calls %s: %d", why, s.leftOut[why])
	}
	if len(chosen) == maxRules {
		f.comment(0, "Only the %d most approved are listed.", maxRules)
	}
	_, err = io.WriteString(w, f.String())
	return len(chosen), err
}

func (h habit) label() string {
	switch h.kind {
	case anyArguments:
		return h.text + " *"
	case editedType, editedFile:
		return "editing " + h.text
	case removedFile:
		return "removing " + h.text
	default:
		return strings.TrimSpace(h.toolName + " " + h.text)
	}
}

func (h habit) expr() string {
	if h.kind == site {
		return fmt.Sprintf("tool == '%s' && args.all(key, key in ['url', 'prompt'])", h.toolName)
	}
	return fmt.Sprintf("tool == '%s' && args == %s", h.toolName, h.text)
}

// policies spells the rules for the habits.
func (s *Suggester) policies(habits []habit) string {
	of := func(kinds ...kind) []habit {
		return slices.DeleteFunc(slices.Clone(habits), func(h habit) bool { return !slices.Contains(kinds, h.kind) })
	}
	shell, calls := file{evidence: s.habits}, file{evidence: s.habits}
	shell.commands(of(anyArguments, sameCommand))
	if editors, files := of(editor), of(editedType, editedFile); len(files) > 0 {
		shell.shellRule("edits", "people keep approving such edits")
		shell.list("command_matches", editors)
		shell.list("writes", files)
		shell.line(5, "path_not_matches: %s", flow(protected...))
	}
	if files := of(removedFile); len(files) > 0 {
		shell.shellRule("removals", "people keep approving the removal of these files")
		shell.line(5, `command_matches: "rm *"`)
		shell.line(5, `command_not_matches: "rm **/dev/**"`) // policy does not count /dev/null as a file
		shell.list("writes", files)
	}
	var names []string
	for _, h := range of(site, sameCall) {
		names = append(names, h.toolName)
		calls.toolRule(h)
	}
	slices.Sort(names)

	var f file
	s.policy(&f, "suggested-commands", []string{"exec"}, shell.String())
	s.policy(&f, "suggested-tools", slices.Compact(names), calls.String())
	if f.Len() == 0 {
		return "policies: []\n"
	}
	return "policies:\n" + f.String()
}

func (s *Suggester) policy(f *file, name string, tools []string, rules string) {
	if rules == "" {
		return
	}
	// Earlier suggestions may be part of the base, and a name must be unique.
	free := name
	for n := 2; slices.ContainsFunc(s.Base.List(), func(p policy.Info) bool { return p.Name == free }); n++ {
		free = name + "-" + strconv.Itoa(n)
	}
	f.line(1, "- name: %s", free)
	f.line(2, "match:")
	f.line(3, "tool: %s", flow(tools...))
	f.line(3, "workspace: %s", quote(literal.Replace(s.Workspace)))
	if s.Agent != "" {
		f.line(3, "agent: %s", quote(literal.Replace(s.Agent)))
	}
	f.line(2, "rules:")
	f.WriteString(rules)
}

// literal makes a pattern that fits only the text.
var literal = strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]")

// file is YAML being written. Text from outside goes through quote or comment.
type file struct {
	strings.Builder
	evidence map[habit]*evidence
}

func (f *file) line(depth int, format string, args ...any) {
	fmt.Fprintf(f, strings.Repeat("  ", depth)+format+"\n", args...)
}

func (f *file) comment(depth int, format string, args ...any) {
	f.line(depth, "# %s", printable.Line(fmt.Sprintf(format, args...)))
}

func (f *file) cite(depth int, h habit) {
	e := f.evidence[h]
	people := slices.Sorted(maps.Keys(e.people))
	if more := len(people) - 3; more > 0 {
		people = append(people[:3], fmt.Sprintf("and %d more", more))
	}
	days := slices.Compact([]string{e.first.UTC().Format(time.DateOnly), e.last.UTC().Format(time.DateOnly)})
	f.comment(depth, "approved %s by %s (%s), last in %s", plural(e.approvals, "time"), strings.Join(people, ", "), strings.Join(days, " to "), e.newest)
}

func (f *file) shellRule(name, message string) {
	f.line(3, "- name: %s", name)
	f.line(4, "action: allow")
	f.line(4, "message: %s", message)
	f.line(4, "with_read_only: true")
	f.line(4, "when:")
	f.line(5, "expr: %s", quote(plainShell))
}

func (f *file) list(key string, habits []habit) {
	f.line(5, "%s:", key)
	for _, h := range habits {
		f.cite(6, h)
		if f.line(6, "- %s", quote(h.text)); h.kind == anyArguments {
			f.line(6, "- %s", quote(h.text+" *"))
		}
	}
}

// commands go into one rule, because one rule must cover all of a command line.
func (f *file) commands(habits []habit) {
	if len(habits) == 0 {
		return
	}
	f.shellRule("commands", "people keep approving this command")
	f.list("command_matches", habits)
	f.comment(5, "These still ask: arguments from another program, flags that run or skip something, hidden or outside paths, and variables.")
	f.line(5, "command_not_matches: [")
	lines := []string{items(feeders)}
	for _, h := range habits {
		if h.kind == anyArguments {
			for chunk := range slices.Chunk(h.tool.exclusions(h.text), 4) {
				lines = append(lines, items(chunk))
			}
		}
	}
	f.line(6, "%s]", strings.Join(lines, ",\n"+strings.Repeat("  ", 6)))
}

func (f *file) toolRule(h habit) {
	f.cite(3, h)
	f.line(3, "- action: allow")
	f.line(4, "message: people keep approving this call")
	f.line(4, "when:")
	if h.kind == site {
		f.line(5, "domain_matches: %s", quote(h.text))
		f.line(5, "url_matches: %s", quote("https://"+h.text+"/*"))
	}
	f.line(5, "expr: %s", quote(h.expr()))
}

// quote spells a YAML string. Go's escapes are YAML's too.
func quote(text string) string { return strconv.QuoteToASCII(text) }

func items(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = quote(text)
	}
	return strings.Join(quoted, ", ")
}

func flow(texts ...string) string { return "[" + items(texts) + "]" }

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return strconv.Itoa(n) + " " + noun + "s"
}
