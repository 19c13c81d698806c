package policy

import (
	"strings"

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

// facts is a call as policy sees it.
type facts struct {
	call      Call
	arguments arguments
	command   shell.Command
	// texts holds the forms of each field. Those of the command match command.Forms.
	texts [fields][]string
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
	f.texts[fieldTool] = toolNames(composed(call.Tool))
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
	if found[theCommand] != "" {
		f.readCommand(found[theCommand])
	}
	if found[thePath] != "" {
		directory := call.WorkingDir
		if found[theDirectory] != "" {
			directory = resolve(directory, found[theDirectory])
		}
		f.texts[fieldPath] = pathForms(composed(found[thePath]), composed(directory))
	}
	if found[theURL] != "" {
		f.texts[fieldURL], f.texts[fieldDomain] = urlForms(composed(found[theURL]))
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
	// Composing comes after parsing, because it can make or unmake an operator.
	forms := make([]string, len(f.command.Forms))
	for i, form := range f.command.Forms {
		forms[i] = composed(form.Text)
	}
	f.texts[fieldCommand], f.texts[fieldAssigned] = forms, f.command.Assigned
}

// composed makes one character of a letter and its accent, which macOS keeps apart.
func composed(text string) string { return norm.NFC.String(text) }

// applies tests the match of the rule's policy.
func (r *rule) applies(f *facts) bool {
	p, agents := r.policy, f.texts[fieldAgent]
	if r.action != Deny && !r.action.Asks() {
		agents = agents[:1]
	}
	return p.tools.admit(f.texts[fieldTool]) && p.agents.admit(agents) &&
		p.sessions.admit(f.texts[fieldSession]) && p.workspaces.admit(f.texts[fieldWorkspace])
}
