package learn

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
)

func logged(verdict, text string) wire.Call {
	call := parseCall(text)
	return wire.Call{Kind: wire.KindCall, Time: noon, Agent: call.Agent, Tool: call.Tool, Args: call.Params, WorkingDir: call.WorkingDir, Verdict: verdict}
}

// requested is a call that asked, and its request.
func requested(id, status, text string) (wire.Call, *wire.Request) {
	c := logged("ask", text)
	c.ApprovalID = id
	return c, &wire.Request{
		ID: id, AgentName: c.Agent, Tool: c.Tool, Context: c.Args, WorkingDir: c.WorkingDir, RequestedAt: noon,
		Status: status, DecidedBy: "owner", Rule: "old", Required: 1,
	}
}

// replay takes the calls oldest first.
func replay(t *testing.T, draft string, calls []wire.Call, requests ...*wire.Request) (Report, string) {
	r := NewReplay(load(t, draft), "default")
	for _, c := range slices.Backward(calls) {
		r.AddCall(c)
	}
	for _, request := range requests {
		r.AddRequest(request)
	}
	report, text := r.Report(), &strings.Builder{}
	if err := report.Print(text); err != nil {
		t.Fatal(err)
	}
	return report, text.String()
}

func changes(r Report) (list []string) {
	for _, c := range r.Changes {
		text := c.heading()
		for _, example := range c.Examples {
			text += fmt.Sprintf("; %d %s", example.Calls, example.Subject)
		}
		list = append(list, text)
	}
	return list
}

func expectChanges(t *testing.T, r Report, want ...string) {
	t.Helper()
	if got := changes(r); !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestReplayPutsWhatAPersonRejectedFirstAndGroupsTheRest(t *testing.T) {
	rejected, rejection := requested("tap_1", wire.StatusRejected, "make clean \x1b[2J\nx")
	rejection.Reason = "no\r\u202e"
	approved, approval := requested("tap_2", wire.StatusApproved, "make")
	quorum, twoVotes := requested("tap_3", wire.StatusApproved, "pay")
	twoVotes.Required = 2
	_, longAgo := requested("tap_4", wire.StatusRejected, "make old")
	_, stillAsks := requested("tap_5", wire.StatusRejected, "pay")
	_, otherPeriod := requested("tap_6", wire.StatusApproved, "make")
	report, text := replay(t, `
default_action: allow
policies:
  - name: team
    rules:
      - {action: deny, name: no-curl, when: {command_matches: "curl *"}}
      - {action: ask, when: {command_matches: pay}}`,
		[]wire.Call{logged("allow", "ls"), logged("allow", "curl a"), logged("allow", "curl b"), logged("allow", "curl b"), logged("deny", "pay"), logged("ask", "pay"), rejected, approved, quorum},
		rejection, approval, twoVotes, longAgo, stillAsks, otherPeriod)
	expectChanges(t, report,
		"ask -> allow, by the default action: 2 calls; 1 make; 1 make clean \x1b[2J\nx",
		"deny -> ask, by team: 1 call; 1 pay",
		"ask (2 approvers) -> ask, by team: 1 call; 1 pay",
		"allow -> deny, by team/no-curl: 3 calls; 2 curl b; 1 curl a")
	if !strings.HasPrefix(text, "WARNING: the draft would allow 2 calls that a person rejected.\n  Bash  make clean \\u001b[2J\\nx\n    rejected by owner in tap_1") ||
		!strings.Contains(text, "make old") || strings.ContainsAny(text, "\x1b\r\u202e") ||
		!strings.Contains(text, "Replayed 9 of 9 calls: 7 would change. Calls that ask: 4 before, 3 under the draft.") {
		t.Error(text)
	}
}

func TestReplayCountsWhatItCannotJudgeAndRecoversItFromARequest(t *testing.T) {
	masked, cut, paused, preview, marked := logged("deny", "a"), logged("deny", "b"), logged("deny", "c"), logged("deny", "d"), logged("allow", "e")
	masked.Masked, cut.Cut, paused.Paused, preview.Kind, marked.NeedsPerson = true, true, true, wire.KindPreview, true
	hidden, request := requested("tap_1", wire.StatusApproved, "login hunter2")
	hidden.Masked, hidden.Args = true, []byte(`{"command":"login [masked]"}`)
	pruned, _ := requested("tap_2", wire.StatusApproved, "f")
	pruned.Cut = true
	_, ownAsking := requested("tap_3", wire.StatusRejected, "e")
	ownAsking.Rule = ""
	report, text := replay(t, `{default_action: allow, policies: [{name: p, rules: [{action: deny, when: {command_matches: "login hunter2"}}]}]}`,
		[]wire.Call{masked, cut, paused, preview, marked, hidden, pruned}, request, ownAsking)
	expectChanges(t, report, "ask -> deny, by p: 1 call; 1 login [masked]")
	for _, want := range []string{"Replayed 2 of 6 calls", "Could not replay 3 calls: 1 masked, 2 cut.", "1 call that a pause blocked", "allows nothing that a person rejected"} {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestReplayCountsCallsAndSpendsOnceInTheirOrder(t *testing.T) {
	var calls []wire.Call
	for i, minute := range []time.Duration{0, 0, 0, 0, 5, 20} {
		c := logged("allow", fmt.Sprintf(`send {"n":%d}`, i))
		c.Time, c.Cut = noon.Add(minute*time.Minute), i == 0 // it cannot be judged, but it counts
		calls = append(calls, c)
	}
	calls = append(calls, logged("deny", "first"), logged("deny", "second"), logged("deny", "expired"))
	report, _ := replay(t, `
policies:
  - name: rate
    match: {tool: send}
    rules:
      - {action: deny, when: {call_count: {gte: 4, window: 10m}}}
      - {action: allow}
  - name: shell
    rules:
      - {action: allow, once: true, when: {command_matches: [first, second]}}
      - {action: allow, expires_at: 2026-01-06, when: {command_matches: expired}}`, calls)
	expectChanges(t, report, "deny -> allow, by shell: 1 call; 1 first", `allow -> deny, by rate: 2 calls; 1 {"n":3}; 1 {"n":4}`)
	if report.Stateful != 7 {
		t.Errorf("%d stateful calls", report.Stateful)
	}
}
