package hub

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/signoff/signoff/hub/policy"
)

// watchPolicy watches before it loads, so that no edit falls between the two.
func (h *Hub) watchPolicy(ctx context.Context) error {
	var watchErr error
	if len(h.config.Policies) > 0 {
		watchErr = policy.WatchFiles(ctx, h.config.Policies, func() { _ = h.loadPolicyAndLog() })
	}
	return cmp.Or(h.loadPolicy(), watchErr)
}

// loadPolicy replaces the rules, or keeps the old ones and says why.
func (h *Hub) loadPolicy() error {
	h.reloading.Lock()
	defer h.reloading.Unlock()
	set, err := policy.Load(h.config.Policies...)
	if err != nil {
		return err
	}
	summary := set.Summary()
	if old := h.rules.Load(); old != nil && summary.Policies == 0 && old.Summary().Policies > 0 {
		return errors.New("the files now hold no policies, which looks like a half-saved file; restart the hub if that is meant")
	}
	destinations := slices.Clone(h.config.Destinations)
	for _, notify := range set.Notify() {
		d, err := ParseDestination(notify.URL, Platform(notify.Platform))
		if err != nil {
			return errors.Join(errors.New("a policy file's notify is not valid"), err)
		}
		d.on = notify.On
		destinations = append(destinations, d)
	}
	if len(summary.Warnings) > 0 {
		h.log.Warn("the policy has rules that may not do what was meant; signoff policy check lists them", "warnings", len(summary.Warnings))
	}
	h.rules.Store(&rules{set, distinct(destinations)})
	h.signals.raise(policyTopic)
	return nil
}

func (h *Hub) loadPolicyAndLog() error {
	if err := h.loadPolicy(); err != nil {
		h.log.Error("the policy was not reloaded, and the old rules still hold", "error", err)
		return err
	}
	summary := h.rules.Load().Summary()
	h.log.Info("reloaded the policy", "policies", summary.Policies, "rules", summary.Rules)
	return nil
}

// ReloadPolicy reads this hub's policy files again. After an error the old rules still hold.
func (h *Hub) ReloadPolicy(who Identity) (policy.Summary, error) {
	if err := who.Check(MayOperate); err != nil {
		return policy.Summary{}, err
	}
	err := h.loadPolicyAndLog()
	return h.rules.Load().Summary(), err
}

// PolicyStatus describes the policy in force.
type PolicyStatus struct {
	policy.Summary
	// Paths are shown only to the operator.
	Paths []string
	// CallCounts holds, for each tool that a rule counts, the workspace's calls within the rule's window.
	CallCounts map[string]int
}

// PolicyStatus returns the policy in force.
func (h *Hub) PolicyStatus(ctx context.Context, who Identity) (PolicyStatus, error) {
	if err := who.Check(MayReview); err != nil {
		return PolicyStatus{}, err
	}
	rules := h.rules.Load()
	status := PolicyStatus{Summary: rules.Summary(), CallCounts: make(map[string]int)}
	if who.isOperator() {
		status.Paths = h.config.Policies
	}
	for _, counter := range rules.AllCounters() {
		ticks, err := h.store.Space(who.Workspace).Ticks(ctx, counter.Name)
		if err != nil {
			return PolicyStatus{}, err
		}
		status.CallCounts[counter.Name] = within(ticks, counter.Window, now())
	}
	return status, nil
}

// Enforcement returns how much the policy's verdicts count.
func (h *Hub) Enforcement() Enforcement { return h.config.Enforcement }
