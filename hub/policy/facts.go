package policy

import (
	"cmp"
	"errors"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/place"
	"github.com/signoff/signoff/hub/policy/internal/shell"
	"golang.org/x/text/unicode/norm"
)

// field is something about a call that patterns are tried on.
type field int

const (
	fieldCommand field = iota
	fieldAssigned
	fieldPath
	fieldDomain
	fieldURL
	fieldArgument // names and values, filled in by the index
	fieldSession
	fieldAgent
	fieldWorkspace
	fieldTool
	fields
)

func (f field) String() string {
	return [...]string{"command", "variable", "path", "domain", "URL", "argument", "session", "agent", "workspace", "tool"}[f]
}

// maxPathBytes bounds the paths of a call, each joined to its directory.
const maxPathBytes = 8 << 20

// facts is a call as policy sees it.
type facts struct {
	call      Call
	onlyPart  string // if set, it is read in place of the call's command
	arguments arguments
	command   shell.Command
	// texts holds the forms of each field. Those of the command match command.Forms.
	texts     [fields][]string
	sureTools int        // how many of the tool's names can make a rule allow
	paths     [][]string // the forms of each path

	does        effect.Result
	toolEffects effect.Set // those that come from the tool's name, beside a command
	located     []place.Place

	// unread is why the command could not be read at all.
	unread error
	lane   lane // nil unless the call has a place in one
}

// identify fills in the fields that a policy's match tests.
func (f *facts) identify(call Call) {
	f.call = call
	who := []string{composed(call.Session), composed(call.Agent), composed(call.Workspace)}
	f.texts[fieldSession], f.texts[fieldAgent], f.texts[fieldWorkspace] = who[:1], who[1:2], who[2:]
	if call.ClaimedAgent != "" {
		f.texts[fieldAgent] = []string{who[1], composed(call.ClaimedAgent)}
	}
	f.texts[fieldTool], f.sureTools = allToolNames(composed(call.Tool))
}

func (f *facts) read(call Call) (err error) {
	f.identify(call)
	if f.arguments, err = readArguments(call); err != nil {
		return err
	}
	found, err := readSubjects(f.texts[fieldTool], f.arguments)
	if err != nil {
		return err
	}
	directory := call.WorkingDir
	if found.one[theDirectory] != "" {
		directory = effect.Resolve(directory, found.one[theDirectory])
	}
	if found.one[theCommand] != "" {
		f.readCommand(cmp.Or(f.onlyPart, found.one[theCommand]))
	}
	f.readEffects(&found, directory)
	// Composing comes after parsing, because it can make or unmake an operator.
	forms := make([]string, len(f.command.Forms))
	for i, form := range f.command.Forms {
		forms[i] = composed(form.Text)
	}
	f.texts[fieldCommand], f.texts[fieldAssigned] = forms, f.command.Assigned

	paths := found.paths()
	if len(paths)*(len(directory)+64) > maxPathBytes {
		f.unread, paths = errors.New("the call is too large to judge: it names too many paths; send it as several calls"), nil
	}
	for _, path := range paths {
		forms := pathForms(composed(path), composed(directory))
		f.paths, f.texts[fieldPath] = append(f.paths, forms), append(f.texts[fieldPath], forms...)
	}
	if found.one[theURL] != "" {
		f.texts[fieldURL], f.texts[fieldDomain] = urlForms(composed(found.one[theURL]))
		return nil
	}
	for _, argument := range f.arguments {
		if strings.EqualFold(argument.name, "domain") && argument.value.Kind() == '"' {
			_, domains := urlForms(argument.text())
			f.texts[fieldDomain] = append(f.texts[fieldDomain], domains...)
		}
	}
	return nil
}

func (f *facts) readCommand(text string) {
	dialect := shell.Bash
	if strings.EqualFold(f.call.Tool, "PowerShell") {
		dialect = shell.PowerShell
	}
	f.enterLane(text)
	f.command, f.unread = shell.Read(text, dialect)
}

// composed makes one character of a letter and its accent, which macOS keeps apart.
func composed(text string) string { return norm.NFC.String(text) }

// applies tests the match of the rule's policy.
func (r *rule) applies(f *facts) bool {
	p, tools, agents := r.policy, f.texts[fieldTool], f.texts[fieldAgent]
	if r.action != Deny && !r.action.Asks() {
		tools, agents = tools[:f.sureTools], agents[:1]
	}
	return p.tools.admit(tools) && p.agents.admit(agents) &&
		p.sessions.admit(f.texts[fieldSession]) && p.workspaces.admit(f.texts[fieldWorkspace])
}
