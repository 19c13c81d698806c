package policy

import (
	"slices"
	"strings"
	"unicode"

	"github.com/signoff/signoff/hub/policy/internal/document"
)

const (
	groupPrefix   = "group:"
	requesterWord = "requester"
	maxReviewers  = 100
)

// routing reads who approves. A key that is there but says nothing is an error, since the rule would let any admin in.
func (l *loader) routing(r *rule, n *node) {
	for _, key := range []string{"reviewers", "escalate", "self_approval"} {
		switch value := n.Get(key); {
		case value == nil:
		case r.action == Deny:
			l.warn(value, "%s has no effect on a rule whose action is deny", key)
		case !r.action.Asks():
			l.fail(value, `%s is on a rule whose action is %s, which asks nobody; write "action: ask", or remove it`, key, r.action)
		case absent(value):
			l.fail(value, "%s is empty; give it a value, or remove the key", key)
		}
	}
	if !r.action.Asks() {
		return
	}
	r.conditions, r.reviewers = ruleKey(r, n.Get("when")), l.reviewers(n.Get("reviewers"))
	r.key, r.unconditional = r.conditions, absent(n.Get("when")) && absent(n.Get("expires_at")) && absent(n.Get("once"))
	for _, earlier := range r.policy.rules {
		if earlier.conditions == r.conditions {
			r.key += "+"
		}
	}
	r.noSelfApproval = !absent(n.Get("self_approval")) && !l.boolean(n.Get("self_approval"))
	if escalate := n.Get("escalate"); !absent(escalate) {
		l.keys(escalate, "escalate", "after", "to")
		l.require(escalate, "escalate", "after", "to")
		r.escalateAfter, r.escalateTo = l.duration(escalate.Get("after")), l.reviewers(escalate.Get("to"))
		if r.escalateAfter >= maxTimeout {
			l.fail(escalate.Get("after"), "after is too long; a request can wait 7d at most")
		} else if r.timeout > 0 && r.escalateAfter >= r.timeout {
			l.warn(escalate.Get("after"), "the request never escalates, because its timeout comes first; make after shorter than timeout")
		}
	}

	all := slices.Concat(r.reviewers, r.escalateTo)
	slices.Sort(all)
	if all = slices.Compact(all); r.noSelfApproval {
		all = slices.DeleteFunc(all, func(reviewer string) bool { return reviewer == requesterWord })
	}
	switch {
	case len(r.reviewers) == 0:
	case r.noSelfApproval && slices.Equal(r.reviewers, []string{requesterWord}) && len(all) == 0:
		l.warn(n.Get("self_approval"), "nobody can approve, because self_approval: false keeps the call from its only reviewer, the requester")
	case len(all) < r.approvers && !slices.ContainsFunc(all, func(reviewer string) bool { return strings.HasPrefix(reviewer, groupPrefix) }):
		l.warn(n.Get("reviewers"), "nobody can approve, because approvers is %d and the rule names only %d; name more people, or a group", r.approvers, len(all))
	}
}

func (l *loader) reviewers(n *node) (reviewers []string) {
	if absent(n) {
		return nil
	}
	items := list(n)
	if len(items) == 0 {
		l.fail(n, "%s is empty; name a person, a group as in group:dba, or requester", n.Key)
	} else if len(items) > maxReviewers {
		l.fail(n, "%s has more than %d entries; put the people in a group", n.Key, maxReviewers)
	}
	for _, item := range items {
		reviewers = append(reviewers, l.reviewer(item))
	}
	slices.Sort(reviewers)
	return slices.Compact(reviewers)
}

func (l *loader) reviewer(n *node) string {
	var text string
	if group := n.Get("group"); n.Kind == document.Map && len(n.Items) == 1 && group != nil {
		text = groupPrefix + l.text(group) // YAML reads "group: dba", with its space, as a map.
	} else if n.Kind == document.Map || n.Kind == document.List {
		l.fail(n, "a reviewer is a name, a group as in group:dba, or requester; write several as a list, as in [group:dba, lead]")
	} else {
		text = strings.TrimSpace(l.text(n))
	}
	prefix, rest, prefixed := strings.Cut(text, ":")
	prefix, rest = strings.ToLower(strings.TrimSpace(prefix)), strings.TrimSpace(rest)
	switch {
	case text == "":
		l.fail(n, "a reviewer is empty; name a person, a group as in group:dba, or requester")
	case strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }):
		l.fail(n, "reviewer %q has an invisible character, which no name has; remove it", text)
	case strings.Contains(strings.ToLower(rest), groupPrefix) || strings.Contains(text, ", ") || strings.Contains(text, ",") && !strings.Contains(text, "="):
		l.fail(n, "reviewer %q is one name, not several; write a list, as in [group:dba, lead]", text)
	case strings.Contains(text, "*"):
		l.fail(n, "reviewer %q has a *, but reviewers are not patterns; name a group, or leave reviewers out to let any admin approve", text)
	case prefixed && prefix == "group" && rest == "":
		l.fail(n, "reviewer %q names no group; write it as in group:dba", text)
	case prefixed && prefix == "group":
		return groupPrefix + rest
	case prefixed && (distance(prefix, "group") <= 2 || prefix == "team" || prefix == "role"):
		l.fail(n, "unknown kind of reviewer %q; did you mean %q?", text, groupPrefix+rest)
	case prefixed && (prefix == "user" || prefix == "person" || prefix == "name" || prefix == "email"):
		l.fail(n, "unknown kind of reviewer %q; write the name alone, %q", text, rest)
	case strings.EqualFold(text, requesterWord):
		return requesterWord
	case len(text) < 20 && distance(strings.ToLower(text), requesterWord) <= 2:
		l.warn(n, "reviewer %q is taken for a person's name; did you mean %q?", text, requesterWord)
	case text[0] == '@':
		l.warn(n, "reviewer %q is taken for a person's name, with its @; write %q, or %q for a group", text, text[1:], groupPrefix+text[1:])
	}
	return text
}
