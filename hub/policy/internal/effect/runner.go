package effect

import (
	"slices"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// RunsArguments reports whether the event's program is known to take code or a
// command, from its arguments or its input, or is given a flag that may run something.
func RunsArguments(e *shell.Event) bool {
	if e.Kind == shell.Launches {
		return true
	}
	p, _ := known().find(e.Words[0].Program(), e.Dialect)
	if p == nil {
		return false
	}
	var in invocation
	in.parse(p, e.Words[1:])
	o := in.outcome()
	return o.is&interprets != 0 || in.program.stdin != nil || slices.ContainsFunc(o.operands, (*kind).runs) ||
		slices.ContainsFunc(in.given, func(g given) bool { return g.flag.unsafe || g.flag.value != nil && g.flag.value.runs() })
}

func (k *kind) runs() bool {
	return k.language != nil || k.role == commandRole || k.role == scriptRole || k.role == source
}

// HasInput reports whether anything feeds the program of the first event.
func HasInput(events []shell.Event) bool {
	return events[0].Pipe >= 0 || events[0].Input != nil || redirected(events[1:])
}
