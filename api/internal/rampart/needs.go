package rampart

import "github.com/signoff/signoff/hub/policy"

// needs is what it would take to approve a call.
type needs struct {
	Kind           string   `json:"kind"`
	Approvers      int      `json:"approvers"`
	TimeoutMs      int64    `json:"timeout_ms,omitzero"`
	NoSelfApproval bool     `json:"no_self_approval,omitzero"`
	Demands        []demand `json:"demands,omitempty"`
}

type demand struct {
	Policy          string   `json:"policy"`
	Rule            string   `json:"rule,omitzero"`
	Reviewers       []string `json:"reviewers,omitempty"`
	Approvers       int      `json:"approvers"`
	EscalateTo      []string `json:"escalate_to,omitempty"`
	EscalateAfterMs int64    `json:"escalate_after_ms,omitzero"`
}

func needsOf(v policy.Verdict) *needs {
	n := &needs{Kind: v.Kind, Approvers: v.Approvers, TimeoutMs: v.Timeout.Milliseconds(), NoSelfApproval: v.NoSelfApproval}
	for _, d := range v.Demands {
		n.Demands = append(n.Demands, demand{d.Policy, d.Rule, d.Reviewers, d.Approvers, d.EscalateTo, d.EscalateAfter.Milliseconds()})
	}
	return n
}
