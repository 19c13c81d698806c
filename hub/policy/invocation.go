package policy

import (
	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// Invocation is a part of a command that does more than read: a program with
// its arguments, or a write to a file.
type Invocation struct {
	Text   string   // as an allowing rule's command_matches sees it
	Writes []string // the files that it is sure to write, joined to the directory

	// RunsArguments says that its program is known to run code or a command
	// that it is given, as a shell, an interpreter, sudo and ssh do.
	RunsArguments bool
	// HasInput says that a pipe, a file or a here-document feeds it.
	HasInput bool
}

// Invocations lists what a call of a host's Bash tool does beyond reading. It
// is empty for any other tool, and for a command that may do more than it shows.
func Invocations(call Call) []Invocation {
	var f facts
	defer f.leaveLane()
	if f.read(call) != nil || f.unread != nil || f.does.Hides || !IsShell(call.Tool) || shortName(call.Tool) != call.Tool {
		return nil
	}
	all := make([]Invocation, len(f.does.Parts))
	for _, file := range f.does.Files {
		if file.Part >= 0 && file.Access&(effect.Write|effect.Unsure) == effect.Write {
			all[file.Part].Writes = append(all[file.Part].Writes, file.Path)
		}
	}
	for i, e := range f.command.Events {
		if e.Dialect != shell.Bash {
			return nil
		}
		if e.Kind == shell.Runs || e.Kind == shell.Launches {
			all[e.Part].RunsArguments, all[e.Part].HasInput = effect.RunsArguments(&e), effect.HasInput(f.command.Events[i:])
		}
	}
	list := all[:0]
	for i, in := range all {
		if part := &f.command.Parts[i]; !part.Implied && !f.onlyReads(i) {
			in.Text = composed(part.Text)
			list = append(list, in)
		}
	}
	return list
}
