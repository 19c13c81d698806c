package policy

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"sync"
	"time"
)

// Judge gives the call its verdict. An error is a [*CallError], or comes from
// Env.Reached or Env.Spent; the call must not run after either.
func (s *Set) Judge(call Call, env Env) (Verdict, error) {
	j := judgements.Get().(*judgement)
	j.env = env
	v, err := s.judge(j, call)
	*j = judgement{}
	judgements.Put(j)
	return v, err
}

var judgements = sync.Pool{New: func() any { return new(judgement) }}

// judgement is the state of judging one call.
type judgement struct {
	facts
	env       Env
	views     exprViews // made for the first expr
	tooCostly string    // a policy whose expr passed the cost limit

	trace *Explanation // nil unless explaining
	notes []string     // on the rule being tried
}

// ruling is one policy's verdict.
type ruling struct {
	rule    *rule
	action  Action
	message string
}

func (s *Set) judge(j *judgement, call Call) (Verdict, error) {
	defer j.leaveLane()
	if err := j.read(call); err != nil {
		return Verdict{}, err
	}
	if j.unread != nil {
		return Verdict{Action: Deny, Message: j.unread.Error()}, nil
	}
	effects := j.does.Effects
	v, err := s.decide(j, s.index.lookup(&j.facts))
	if err != nil {
		return Verdict{}, err
	}
	if v.Effects = effects.Names(); j.tooCostly != "" && !v.Action.Grants() {
		v.Message += fmt.Sprintf(" (the expr of policy %q passed its cost limit on these arguments, which counts against the call)", j.tooCostly)
	}
	return v, nil
}

func (s *Set) decide(j *judgement, hits []hit) (Verdict, error) {
	rulings := make([]ruling, 0, 4)
	var settled *rule // the last to decide for its policy
	var hidden []hiddenRule
	firm := false // some ruling may be laxer than the default action
	for len(hits) > 0 {
		r, count := s.rules[hits[0].rule], 1
		for count < len(hits) && hits[count].rule == hits[0].rule {
			count++
		}
		own := hits[:count]
		hits = hits[count:]
		late := settled != nil && r.policy == settled.policy
		if late && (!settled.action.Asks() || !r.routes()) || !r.applies(&j.facts) {
			continue
		}
		fires, err := j.fires(r, own)
		if err != nil {
			return Verdict{}, err
		}
		if late {
			if fires {
				hidden = append(hidden, hiddenRule{settled, r, j.notes})
			}
			j.notes = nil
			continue
		}
		j.record(r, fires)
		if fires {
			rulings, settled = append(rulings, ruling{r, r.action, r.message}), r
			firm = firm || !r.flagsOnly && r.policy.agents.admit(j.texts[fieldAgent][:1]) && r.policy.tools.admit(j.texts[fieldTool][:j.sureTools])
		}
	}
	j.leaveLane()
	if rulings = append(rulings, s.uncover(j, hidden)...); j.trace == nil {
		j.command.Release()
		j.facts, j.views = facts{}, exprViews{} // a slow webhook must not keep them in memory
	}
	if rulings = j.consultWebhooks(rulings); len(rulings) > 0 {
		// A claimed or guessed name must not turn a denial by default into a question.
		if v := strongest(rulings); firm || v.Action.strength() >= s.defaultAction.strength() {
			return v, nil
		}
	}
	v := Verdict{Action: s.defaultAction, Message: "no policy matched, and the default action is " + string(s.defaultAction)}
	if v.Action.Asks() {
		v.Kind, v.Approvers = defaultKind, 1
	}
	return v, nil
}

func (j *judgement) fires(r *rule, hits []hit) (bool, error) {
	if !j.holds(r, hits) {
		return false, nil
	}
	if r.expired(j.env.Now) {
		j.note("the rule expired at %s", r.expires.Format(time.RFC3339))
		return false, nil
	}
	if r.when.count != nil || r.once != "" {
		j.leaveLane()
	}
	if r.when.count != nil {
		if reached, err := j.countReached(r); !reached || err != nil {
			return false, err
		}
	}
	if r.once != "" && j.env.Spent != nil {
		spent, err := j.env.Spent(r.once)
		return !spent, err
	}
	return true, nil
}

// Expires reports whether any rule has an end, so that time alone can change a verdict.
func (s *Set) Expires() bool { return s.expires }

func (r *rule) expired(now time.Time) bool {
	if r.expires.IsZero() {
		return false
	}
	if now.IsZero() {
		now = time.Now()
	}
	return !now.Before(r.expires)
}

// consultWebhooks replaces each webhook's ruling with its answer, and drops those not worth asking.
func (j *judgement) consultWebhooks(rulings []ruling) []ruling {
	denied := slices.ContainsFunc(rulings, func(r ruling) bool { return r.action == Deny })
	kept := rulings[:0]
	for _, r := range rulings {
		if r.action == delegate {
			if denied {
				continue
			}
			r.action, r.message = j.consult(r.rule)
			denied = r.action == Deny
		}
		kept = append(kept, r)
	}
	return kept
}

func (j *judgement) consult(r *rule) (Action, string) {
	if j.env.Webhook == nil {
		return Ask, r.message
	}
	allow, reason, err := j.env.Webhook(r.webhook)
	if cause, ok := errors.AsType[*url.Error](err); ok {
		err = cause.Err // the agent reads the message, and the URL may be a secret
	}
	switch {
	case err != nil && r.failOpen:
		return Allow, fmt.Sprintf("the webhook of policy %q failed, and fail_open allows the call: %v", r.policy.name, err)
	case err != nil:
		return Deny, fmt.Sprintf("the webhook of policy %q failed: %v", r.policy.name, err)
	case allow:
		return Allow, cmp.Or(reason, r.message)
	}
	return Deny, cmp.Or(reason, r.message)
}

// strongest combines rulings, which are in the order of priority.
func strongest(rulings []ruling) Verdict {
	winner := slices.MaxFunc(rulings, func(a, b ruling) int { return a.action.strength() - b.action.strength() })
	v := Verdict{Action: winner.action, Message: winner.message, Policy: winner.rule.policy.name, Rule: winner.rule.name, Matched: make([]string, 0, len(rulings))}
	if v.Action.Asks() {
		v.Kind = winner.rule.kind
	}
	for _, r := range rulings {
		if !r.rule.routes() || !slices.Contains(v.Matched, r.rule.policy.name) {
			v.Matched = append(v.Matched, r.rule.policy.name)
		}
		if v.Action.Asks() && r.action.Asks() {
			v.Approvers = max(v.Approvers, r.rule.approvers)
			v.NoRemember = v.NoRemember || r.rule.noRemember
			if timeout := r.rule.timeout; timeout > 0 && (v.Timeout == 0 || timeout < v.Timeout) {
				v.Timeout = timeout
			}
		}
		if v.Action != Deny && r.rule.once != "" {
			v.Once = append(v.Once, r.rule.once)
		}
	}
	v.route(rulings)
	return v
}
