// Package learn judges a hub's past calls on this machine: to show what a draft
// policy would change, and to suggest rules for what people keep approving. It
// does no I/O but write to what it is given, and so never calls a webhook.
package learn

import (
	"cmp"
	"strings"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/policy"
)

// theHub is the name under which a hub decides by itself. No token can have it.
const theHub = "system"

// refusal is a person's no to a call as it was sent.
type refusal struct{ how, by, reason string }

// refusalOf counts an edit and a withdrawal too: each kept the call from running as the agent sent it.
func refusalOf(r *wire.Request) (_ refusal, refused bool) {
	switch {
	case r.Status == wire.StatusRejected && r.DecidedBy != theHub:
		return refusal{"rejected", r.DecidedBy, r.Reason}, true
	case r.ApprovedContext != nil:
		return refusal{"edited", cmp.Or(r.EditedBy, r.DecidedBy), r.Reason}, true
	case !r.WithdrawnAt.IsZero() && r.WithdrawnBy != theHub && r.WithdrawnBy != r.AgentName:
		return refusal{"withdrawn", r.WithdrawnBy, r.WithdrawReason}, true
	}
	return refusal{}, false
}

func callOf(r *wire.Request, workspace string) policy.Call {
	return policy.Call{Workspace: workspace, Tool: r.Tool, Agent: r.AgentName, Session: r.Session, WorkingDir: r.WorkingDir, Params: r.Context}
}

// askedByDefault tells the default action from a rule, and from an agent that asked for a person itself.
func askedByDefault(r *wire.Request) bool {
	return r.Rule == "" && r.Message != r.AgentMessage && strings.HasPrefix(r.Message, "no policy matched")
}
