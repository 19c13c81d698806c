package hook

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

// Host is a coding agent: where its settings are, and how it speaks to a hook.
type Host struct {
	// Name is also the name of its program, and with a dot of its directory.
	Name, Title string
	// Before is the event at which it can hold a tool back, and Shell is its tool that runs commands.
	Before, Shell string
	// ReadsComments and ReadsByteOrderMark say whether it loads a settings file that has them.
	ReadsComments, ReadsByteOrderMark bool
	// NextStep is what its user must do after setup, and Gap is what no hook can make it block.
	NextStep, Gap string

	file string
	// dirVariable moves ~/.NAME, to the subdirectory dirUnder of its value.
	dirVariable, dirUnder string

	entries func(Install) []Entry

	// events are those that it sends besides Before.
	events map[string]moment
	// hasCallIDs means that the events before and after a tool carry the same tool_use_id.
	hasCallIDs bool
	// check refuses a permit that the host would not follow. It may be nil.
	check func(*event, *agentsdk.Permit) error
	// allow returns the answer for a call that may run. Nil is silence.
	allow func(e *event, permit *agentsdk.Permit, trusted bool) any
	deny  func(reason string) any
	// failure says how a tool that ran has failed, or nothing.
	failure func(*event) string
	// tell, if set, passes the reviewer's words on after the tool, for a host that takes none before it.
	tell func(words string) any
}

// moment is what an event means.
type moment int

const (
	beforeTool moment = iota
	ownPrompt         // the host is about to ask its user
	afterTool
	afterBatch // every call that the event lists has run or been refused
	turnEnd
	sessionEnd
)

// Hosts are the supported coding agents.
var Hosts = []*Host{claude, codex, gemini}

// Find returns the host with a name.
func Find(name string) (*Host, error) {
	i := slices.IndexFunc(Hosts, func(h *Host) bool { return h.Name == name })
	if i < 0 {
		return nil, fmt.Errorf("%.40q is not a host that Signoff knows; those are claude, codex and gemini", name)
	}
	return Hosts[i], nil
}

// Denial returns the reason, if an answer is a deny in the host's dialect.
func (h *Host) Denial(answer []byte) (reason string, denied bool) {
	var either struct {
		Reason string   `json:"reason"`
		Output decision `json:"hookSpecificOutput"`
	}
	_ = wire.Unmarshal(answer, &either)
	reason = cmp.Or(either.Reason, either.Output.Reason)
	expected, _ := wire.Marshal(h.deny(reason))
	return reason, reason != "" && bytes.Equal(bytes.TrimSpace(answer), expected)
}

// reviewersWords returns what the model should know of an approval, if anything.
func reviewersWords(permit *agentsdk.Permit) (words string) {
	if permit.Edited {
		words = fmt.Sprintf("Signoff: a reviewer (%s) edited this call before approving it. It runs with this input instead of yours: %s", permit.By, permit.Args)
	} else if permit.Reason != "" {
		words = fmt.Sprintf("Signoff: a reviewer (%s) approved this call.", permit.By)
	}
	if permit.Reason != "" {
		words += "\nTheir reason: " + permit.Reason
	}
	return words
}
