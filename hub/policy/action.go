package policy

// Action is what a verdict says about a call.
type Action string

// The actions that a [Verdict] can carry. Ask and RequireApproval mean the
// same, and each is reported under the name that the policy file used.
const (
	Allow           Action = "allow"
	Watch           Action = "watch"
	Ask             Action = "ask"
	RequireApproval Action = "require_approval"
	Deny            Action = "deny"

	// delegate leaves the verdict to a webhook, so no verdict carries it.
	delegate Action = "webhook"
)

// Grants reports whether the call may run without a person.
func (a Action) Grants() bool { return a == Allow || a == Watch }

// Asks reports whether a person must decide.
func (a Action) Asks() bool { return a == Ask || a == RequireApproval }

func (a Action) strength() int {
	switch {
	case a == Deny:
		return 4
	case a.Asks():
		return 3
	case a == Watch:
		return 2
	case a == Allow:
		return 1
	}
	return 0
}
