package hook

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk"
)

// remember leaves a note of a call that may run, if a later event will need one.
func (r *run) remember(permit *agentsdk.Permit, trusted bool) (forget func()) {
	hearsPrompt := slices.Contains(slices.Collect(maps.Values(r.host.events)), ownPrompt)
	// Without ids, only a note tells an allowed call from an approved one that something rewrote.
	if permit.ID == "" && r.host.hasCallIDs && (!trusted || !hearsPrompt) {
		return func() {}
	}
	if r.ReviewOnly {
		permit.Report(fmt.Errorf("not run: %s asked only for a review", r.host.Title))
		return func() {}
	}
	n := note{
		RequestID: permit.ID, Time: time.Now(), ToolUseID: r.ToolUseID, AgentID: r.AgentID,
		Tool: r.Tool, Args: fingerprintOf(permit.Args), Edited: permit.Edited, Trusted: trusted,
	}
	if r.host.tell != nil {
		n.Words = reviewersWords(permit)
	}
	return r.notes.add(n)
}

// follow handles an event that comes after the verdict, and returns the answer to it. It never waits for the hub.
func (r *run) follow() any {
	open := r.notes.list()
	switch r.moment {
	case ownPrompt:
		if slices.ContainsFunc(open, r.vouchesForPrompt) {
			return skipPrompt
		}
	case afterTool:
		return r.recordRun(slices.DeleteFunc(open, func(n note) bool { return n.Waiting }))
	case afterBatch:
		for _, call := range r.Calls {
			if n, ok := takeFirst(open, func(n note) bool { return !n.Waiting && n.ToolUseID == call.ToolUseID }); ok {
				r.send(n, outcome{Error: "not run: " + cmp.Or(firstLine(text(call.Response)), r.host.Title+" refused it")})
			}
		}
	default:
		// A subagent may work on after the turn that started it.
		open = slices.DeleteFunc(open, func(n note) bool { return r.moment == turnEnd && n.AgentID != r.AgentID })
		for _, n := range append(open, r.notes.abandoned()...) {
			if n.take() {
				r.send(n, outcome{Error: "no result: " + r.host.Title + " refused the call, or did not see it end"})
			}
		}
	}
	return nil
}

// vouchesForPrompt reports whether n is of the call that the host is about to ask its user about. That event has no id.
func (r *run) vouchesForPrompt(n note) bool {
	if !r.TrustPolicy || !n.Trusted || n.Tool != r.Tool || n.AgentID != r.AgentID {
		return false
	}
	args := fingerprintOf(r.Args)
	if takesOnlyCommand(r.Tool) {
		delete(args, "description") // the model's plea to the user
	}
	return maps.Equal(n.Args, args)
}

func (r *run) recordRun(open []note) any {
	failure, args := r.host.failure(r.event), fingerprintOf(r.Args)
	result := outcome{OK: failure == "", Error: failure}
	// A shell command that was really a patch gets no event of its own.
	if parent, ok := takeFirst(open, func(n note) bool { return r.ParentID != "" && n.ToolUseID == r.ParentID }); ok {
		r.send(parent, result)
	}
	n, ok := r.takeOwn(open, args)
	if !ok || n.RequestID == "" {
		return nil
	}
	if result.DurationMs = max(0, time.Since(n.Time).Milliseconds()); r.DurationMs != nil {
		result.DurationMs = max(0, int64(*r.DurationMs))
	}
	if off := hash([]byte("false")); n.Edited {
		// A host fills in the switches that an edit left out.
		maps.DeleteFunc(args, func(name, value string) bool { return value == off && n.Args[name] == "" })
	}
	switch names := n.Args.differences(args); {
	case n.Tool != r.Tool:
		result.Mismatch = fmt.Sprintf("%s ran the tool %.100q", r.host.Title, r.Tool)
	case len(names) > 0 && !asksUser(r.Tool): // the user's answers join the input
		result.Mismatch = cut(r.host.Title+" ran it with another value for "+strings.Join(names, ", "), 300)
	}
	r.send(n, result)
	if r.host.tell == nil || result.Mismatch != "" {
		return nil
	}
	return r.host.tell(n.Words)
}

// takeOwn finds the note of the call that has run.
func (r *run) takeOwn(open []note, args fingerprint) (note, bool) {
	if r.host.hasCallIDs {
		return takeFirst(open, func(n note) bool { return n.ToolUseID == r.ToolUseID })
	}
	open = slices.DeleteFunc(open, func(n note) bool { return n.Tool != r.Tool })
	// Newest first: an older twin is one that the host refused and the model then repeated.
	slices.Reverse(open)
	if n, ok := takeFirst(open, func(n note) bool { return maps.Equal(n.Args, args) }); ok {
		return n, true
	}
	// Nobody was asked about these arguments, so they are a rewrite of the last call to be let go.
	return takeFirst(open, func(note) bool { return true })
}

func takeFirst(open []note, fits func(note) bool) (note, bool) {
	for _, n := range open {
		if fits(n) && n.take() {
			return n, true
		}
	}
	return note{}, false
}
