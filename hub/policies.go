package hub

import (
	"context"
	"fmt"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/judge"
	"github.com/signoff/signoff/hub/policy"
)

// Enforcement says how much a policy's verdict counts. None waives a call that its agent marked as needing approval.
type Enforcement = judge.Enforcement

// The kinds of enforcement.
const (
	Enforce  = judge.Enforce
	Monitor  = judge.Monitor  // judge and log, then allow
	Disabled = judge.Disabled // allow without judging
)

// PolicyStatus describes the policy in force.
type PolicyStatus struct {
	policy.Summary
	// Paths are shown only to the operator.
	Paths []string
	// List has the enabled policies, by priority. Their files too are shown only to the operator.
	List []policy.Info
	// CallCounts holds, for each tool that a rule counts, the workspace's calls within the rule's window.
	CallCounts map[string]int
}

// PolicyStatus returns the policy in force.
func (h *Hub) PolicyStatus(ctx context.Context, who Identity) (status PolicyStatus, err error) {
	if err := who.Check(MayReview); err != nil {
		return PolicyStatus{}, err
	}
	rules, counts, err := h.judge.Status(ctx, h.space(who))
	if err != nil {
		return PolicyStatus{}, err
	}
	status = PolicyStatus{Summary: rules.Summary(), Paths: h.config.Policies, List: rules.List(), CallCounts: counts}
	if !access.IsOperator(who) {
		status.Paths = nil
		for i := range status.List {
			status.List[i].File = ""
		}
	}
	return status, nil
}

// ReloadPolicy reads this hub's policy files again. After an error the old rules still hold.
func (h *Hub) ReloadPolicy(who Identity) (policy.Summary, error) {
	if err := who.Check(MayOperate); err != nil {
		return policy.Summary{}, err
	}
	summary, err := h.judge.Reload()
	if err == nil {
		h.journalReload(who, summary)
	}
	return summary, err
}

// journalReload follows the reload, which must not wait for the store: a new deny holds even in an outage.
func (h *Hub) journalReload(by Identity, s policy.Summary) {
	if !h.wired.Load() {
		return // No call has been judged by the policy that this replaces.
	}
	h.reroutes.Add(DefaultWorkspace, "")
	h.journal.AppendSoon(DefaultWorkspace, access.Actor(by), Entry{
		Type: journal.PolicyReloaded, Severity: "notice",
		Summary: fmt.Sprintf("%s reloaded the policy: %d policies, %d rules, default %s", by.Name, s.Policies, s.Rules, s.DefaultAction),
	})
}

// Enforcement returns how much the policy's verdicts count.
func (h *Hub) Enforcement() Enforcement { return h.config.Enforcement }

func answerOf(r judge.Result, err error) (Answer, error) {
	return Answer{Verdict: r.Verdict, Took: r.Took, Waived: r.Waived}, err
}

func (h *Hub) rejudge(ctx context.Context, r *approval.Request) (Answer, error) {
	return answerOf(h.judge.Again(ctx, h.store.Space(r.Workspace), r))
}
