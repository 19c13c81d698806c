//go:build unix

package faults

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func list(t testing.TB, r *reviewers, query string) (page wire.List) {
	check(t, wire.Unmarshal(r.get("/api/tool-approvals?"+query), &page))
	return page
}

func listAll(t testing.TB, r *reviewers) (requests []wire.Request) {
	for cursor, more := "", true; more; more = cursor != "" {
		page := list(t, r, "limit=1000&cursor="+cursor)
		requests, cursor = append(append(requests, page.History...), page.Pending...), page.NextCursor
	}
	return requests
}

// stored returns every request by call id, once none is pending.
func stored(t testing.TB, r *reviewers) map[string][]wire.Request {
	redistest.Eventually(t, "every request to end", func() bool { return len(list(t, r, "status=pending").Pending) == 0 })
	if n := list(t, r, "status=pending").PendingTotal; n != 0 {
		t.Errorf("no request is pending, but the store counts %d", n)
	}
	requests := map[string][]wire.Request{}
	for _, request := range listAll(t, r) {
		requests[request.RequestID] = append(requests[request.RequestID], request)
	}
	return requests
}

// journalled verifies the journal, and returns the types of each request's entries in order.
func journalled(t testing.TB, r *reviewers) (types map[string][]string, entries int64) {
	export := r.get("/api/v1/journal/export")
	verified, err := hub.VerifyJournal(bytes.NewReader(export), hub.Head{})
	if err != nil || verified.First != 1 {
		t.Errorf("the journal starts at %d and verifies with %v", verified.First, err)
	}
	types = map[string][]string{}
	for line := range bytes.Lines(export) {
		var e hub.Entry
		if check(t, wire.Unmarshal(line, &e)); e.Payload.ApprovalID != "" {
			types[e.Payload.ApprovalID] = append(types[e.Payload.ApprovalID], e.Type)
		}
	}
	return types, verified.Head.Seq
}

var entryOfStatus = map[string]string{
	wire.StatusApproved: hub.EntryGranted, wire.StatusRejected: hub.EntryDenied,
	wire.StatusExpired: hub.EntryTimeout, wire.StatusCancelled: hub.EntryCancelled,
}

func entriesOf(r wire.Request) []string {
	types := []string{hub.EntryRequested, entryOfStatus[r.Status]}
	if !r.ClaimedAt.IsZero() {
		types = append(types, "approval.claimed")
	}
	if !r.WithdrawnAt.IsZero() {
		types = append(types, "approval.withdrawn")
	}
	if r.Outcome != nil {
		types = append(types, "approval.executed")
	}
	return types
}

// audit compares what agents and reviewers saw with the ledger, the store and the journal.
func (s *storm) audit(calls []*call) {
	ledger := s.fleet.retire()
	requests := stored(s.t, s.reviewers)
	journal, entries := journalled(s.t, s.reviewers)
	statuses, results, broken := map[string]int{}, map[string]int{}, 0
	withdrawn := map[ending]int{}
	for _, c := range calls {
		c.audit(requests[c.Payment.Call], ledger[c.Payment.Call], journal)
		for _, r := range requests[c.Payment.Call] {
			statuses[r.Status]++
			if !r.WithdrawnAt.IsZero() {
				withdrawn[cmp.Or(c.ending, byWithdrawal)]++
			}
			delete(journal, r.ID)
		}
		for _, a := range c.attempts {
			results[a.Result]++
		}
		if len(c.complaints) > 0 {
			if broken++; broken <= 5 {
				s.t.Errorf("%s (%s):\n%s\n%s", c.Payment.Call, c.id, strings.Join(c.complaints, "\n"), c.history())
			}
		}
	}
	if broken > 0 {
		s.t.Errorf("%d of %d calls broke a promise", broken, len(calls))
	}
	if len(journal) > 0 {
		s.t.Errorf("the journal has entries for %d requests that are not stored, such as %s", len(journal), slices.Collect(maps.Keys(journal))[0])
	}
	if len(statuses) < len(entryOfStatus) || results[ran] == 0 || results[used] == 0 || len(withdrawn) < len(endings) {
		s.t.Error("the storm did not reach every kind of ending")
	}
	s.t.Logf("%d requests %v, %d runs, %d journal entries; attempts %v; withdrawn %v", len(requests), statuses, len(ledger), entries, results, withdrawn)
}

func (c *call) history() (text string) {
	for _, s := range c.steps {
		text += "  " + s.String() + "\n"
	}
	return text
}

func (c *call) audit(requests []wire.Request, ledger []run, journal map[string][]string) {
	if len(ledger) > 1 {
		c.complain("it ran %d times", len(ledger))
	}
	answered := c.id != "" || len(ledger) > 0 || slices.ContainsFunc(c.attempts, func(a attempt) bool {
		return a.Result != gaveUp && a.Result != crashed && a.Result != unreachable
	})
	if len(requests) == 0 && !answered {
		return // Its agent gave up before a hub heard of it.
	}
	if len(requests) != 1 {
		c.complain("it is in the history %d times", len(requests))
		return
	}
	r := requests[0]
	if c.id != "" && c.id != r.ID {
		c.complain("the acknowledged request was lost, and %s has its place", r.ID)
	}
	if r.Status != wire.StatusExpired && !r.DecidedAt.Before(r.ExpiresAt) {
		c.complain("it was %s at %s, with a deadline of %s", r.Status, r.DecidedAt, r.ExpiresAt)
	}
	if want := entriesOf(r); !slices.Equal(journal[r.ID], want) {
		c.complain("its journal entries are %v, want %v", journal[r.ID], want)
	}
	c.auditRuns(r, ledger)
	for _, a := range c.attempts {
		if a.Result == wire.StatusExpired && r.Status == wire.StatusApproved {
			a.Result = lapsed // The SDK has one error for both.
		}
		c.recordAttempt(a, ledger)
	}
	now := time.Now().UnixNano()
	if c.record(step{reads, stateOf(r), now, now}); !linearizable(c.steps, r.ExpiresAt.UnixNano()) {
		c.complain("its history is not linearizable")
	}
}

func (c *call) auditRuns(r wire.Request, ledger []run) {
	var shown payment
	if json.Unmarshal(r.Context, &shown) != nil || shown != c.Payment {
		c.complain("it was shown as %s", r.Context)
	}
	for _, d := range c.decisions {
		if d.reason == r.Reason && strings.Contains(d.body, editedAmount) {
			shown.Amount = editedAmount
		}
	}
	for _, run := range ledger {
		if r.Status != wire.StatusApproved || run.Payment != shown {
			c.complain("it ran on %v, but %v was %s", run.Payment, shown, r.Status)
		}
	}
	if r.Outcome != nil && r.Outcome.OK && len(ledger) == 0 {
		c.complain("it has the outcome of a run that is not in the ledger")
	}
}

// recordAttempt takes the ledger's word on a run, since a killed agent has none.
func (c *call) recordAttempt(a attempt, ledger []run) {
	if i := slices.IndexFunc(ledger, func(r run) bool { return r.Attempt == a.Attempt }); i >= 0 {
		c.record(step{runs, state{}, a.began, ledger[i].At})
		return
	}
	switch a.Result {
	case ran:
		c.complain("an attempt succeeded without a run")
	case lapsed:
		c.record(step{findsLapsed, state{}, a.began, a.ended})
	case used:
		c.record(step{findsUsed, state{}, a.began, a.ended})
	case gaveUp, crashed, unreachable:
		c.record(step{maybeClaims, state{}, a.began, never})
		if c.GiveUp > 0 {
			c.record(step{maybeSettles, state{status: wire.StatusCancelled}, a.began, never})
		}
	case wire.StatusRejected:
		if a.Reason == "" {
			c.complain("a rejection arrived without its reason")
		}
		fallthrough
	case wire.StatusCancelled, wire.StatusExpired:
		c.record(step{losesTo, state{status: a.Result, reason: a.Reason}, a.began, a.ended})
	}
}
