// Package policy judges an agent's tool calls by the rules in policy files.
//
// [Load] compiles files into a [Set], and [Set.Judge] gives a call its
// [Verdict]. Judging does no I/O: what only the hub knows arrives through [Env].
package policy

import "time"

// Call is one use of a tool.
type Call struct {
	Workspace, Tool, Agent, Session, WorkingDir string

	// ClaimedAgent is the name that the caller gave, when its token's name
	// replaced it in Agent. It can make a deny or ask rule match, and no other.
	ClaimedAgent string

	// Params and Input are JSON objects or nil. The caller has refused
	// duplicate keys and excessive depth.
	Params, Input []byte
}

// CallError reports a call that cannot be judged, because its command, path,
// URL or directory is ambiguous or is not a string.
type CallError struct{ Message string }

func (e *CallError) Error() string { return e.Message }

// Env is what only the hub knows. Each func is called only when everything
// else in a rule holds. The zero Env is a dry run.
type Env struct {
	// Now decides which rules have expired. Zero means the present.
	Now time.Time

	// Reached reports whether the counter holds n calls within the window.
	// includesThisCall says whether the call being judged is one that it counts.
	// Nil counts no other call.
	Reached func(counter string, n int, window time.Duration, includesThisCall bool) (bool, error)

	// Spent reports whether a once rule has been used. A key is the same on
	// every hub and survives reloads and reordering. Nil means none is spent.
	Spent func(key string) (bool, error)

	// Webhook asks a rule's webhook. It is not called once any policy denies.
	// Nil makes such a rule ask.
	Webhook func(hook Webhook) (allow bool, reason string, err error)
}

// Webhook is the service that a rule of Policy leaves its verdict to.
type Webhook struct {
	URL, Policy string
	Timeout     time.Duration
}

// Verdict is what the policies say about a call.
type Verdict struct {
	Action  Action
	Message string
	Policy  string   // the policy that decided; empty for the default action
	Rule    string   // the name of the rule that decided, if it has one
	Matched []string // every policy that gave a verdict, by priority

	// Effects says what the call does, such as "deletes_files", whatever the
	// policy. It is empty when nothing is known.
	Effects []string

	// These four are set when Action asks.
	Kind      string        // why, such as "destructive_op"; "tool_call" by default
	Approvers int           // how many people must approve, at least 1
	Timeout   time.Duration // zero leaves it to the hub
	// NoRemember says that an asking rule has "remember: false": an approval
	// must not become a grant, and no grant may answer for a person.
	NoRemember bool

	// Demands say whose approvals count, if an asking rule has reviewers, escalate or
	// "self_approval: false". A deny has them too, for a hub that only monitors.
	Demands        []Demand
	NoSelfApproval bool

	// Once holds the keys to spend if the call goes ahead. An ask has them too,
	// since a once rule may have stood in front of a deny.
	Once []string
}

// Counter is a series of calls that some rule counts.
type Counter struct {
	Name   string
	Keep   int           // no rule looks at more calls than these
	Window time.Duration // or further back than this
}

// Notify is a destination named by a file's notify key.
type Notify struct {
	URL      string   // may start with "WORKSPACE="
	Platform string   // "slack", "discord", "teams" or "webhook"
	On       []string // of "deny", "ask" and "watch"
}

// Summary describes a [Set].
type Summary struct {
	DefaultAction   Action
	Policies, Rules int      // enabled ones
	Warnings        []string // each starts with a file and line

	// Extends is the built-in policy that is in force or extended: "builtin",
	// "builtin:careful" or "".
	Extends string
	// Unprotected says what the set gives up by extending nothing, and is empty otherwise.
	Unprotected string
}
