package edge

import (
	"context"
	"errors"
	"regexp"
	"slices"

	"github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// Rest keeps the unknown keys of the message that embeds it, under the tag `json:"-"`.
type Rest struct{ extras []extra }

func (r *Rest) keep(extras []extra) { r.extras = extras }

var (
	// labelNames say who sent a call or when, and never what it does.
	labelNames = words(`(trace|span|correlation)(id|parent|state)?|timestamp|ts|sentat|nonce|attempt|` +
		`(client|sdk|api|protocol|schema)(name|version)|client|useragent|verification|tool(name)?`)
	// callIDNames are in the order of trust: a request id may be shared by the calls of one turn.
	callIDNames = []func() *regexp.Regexp{words(`(tool|function)?(call|use)id`), words(`idempotency(key|id|token)?`), words(`req(uest)?id`)}
	remarkNames = words(`reasons?|comments?|message|msg|notes?|remarks?|feedback|explanation|why|rationale|justification|(decision|reject(ion)?|den(y|ial))(reason|comment|note)`)
	grantNames  = words(`persist(ent|ed)?|remember|always(allow)?|future(calls)?|autoapprove`)
)

// Incomplete reports whether a key was dropped that may be part of the call.
func (r *Rest) Incomplete() bool {
	return slices.ContainsFunc(r.extras, func(e extra) bool {
		return !labelNames().MatchString(e.plain) && !slices.ContainsFunc(callIDNames, func(names func() *regexp.Regexp) bool { return names().MatchString(e.plain) })
	})
}

// CallID returns the call's id if it came under another name.
func (r *Rest) CallID() string {
	for _, names := range callIDNames {
		if id := r.text(names().MatchString); id != "" {
			return id
		}
	}
	return ""
}

// DeclinesGrant reports whether a key says that nothing is to be remembered.
func (r *Rest) DeclinesGrant() bool {
	return slices.ContainsFunc(r.extras, func(e extra) bool { return grantNames().MatchString(e.plain) && saysNo(e.value) })
}

// Decide is Hub.Decide, with a reason from rest if d has none.
func (e *Edge) Decide(ctx context.Context, who hub.Identity, id string, d hub.Decision, rest *Rest) (*approval.Request, error) {
	return rest.WithReason(d.Reason, func(reason string) (*approval.Request, error) {
		d.Reason = reason
		return e.Hub.Decide(ctx, who, id, d)
	})
}

// WithReason decides with reason or, for want of one, with a reason that came under
// another name. That one is shortened or left out sooner than fail the decision.
func (r *Rest) WithReason(reason string, decide func(reason string) (*approval.Request, error)) (*approval.Request, error) {
	if reason == "" {
		for remark := []rune(r.text(isRemark)); len(remark) > 0; remark = remark[:len(remark)/2] {
			if result, err := decide(string(remark)); !errors.Is(err, hub.ErrInvalid) {
				return result, err
			}
		}
	}
	return decide(reason)
}

func isRemark(name string) bool {
	return remarkNames().MatchString(name) || misspells(name, "reason") || misspells(name, "comment")
}

// text returns the first string or number that is not empty and has such a name.
func (r *Rest) text(named func(string) bool) (text string) {
	for _, e := range r.extras {
		switch {
		case !named(e.plain):
		case e.value.Kind() == '0':
			return string(e.value)
		case json.Unmarshal(e.value, &text) == nil && text != "":
			return text
		}
	}
	return ""
}
