package approval

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"
)

// ErrNotReviewer refuses an approval from someone whom no demand takes. The error's own text says who can approve.
var ErrNotReviewer = errors.New("the request is for other reviewers")

type notReviewerError string

func (e notReviewerError) Error() string { return string(e) }
func (e notReviewerError) Unwrap() error { return ErrNotReviewer }

// MayApprove returns why a name's approval would be refused, or nil. Every way to approve asks it.
// Unless the request is Restricted, people does not matter.
func (r *Request) MayApprove(name string, people People) error {
	switch restricted := r.Restricted(); {
	case !restricted && r.Required > 1 && name == r.Requester:
		return ErrOwnRequest
	case !restricted || r.takes(name, people):
		return nil
	}
	why := fmt.Sprintf("%s cannot approve this request", name)
	if r.NoSelfApproval && r.own(name, people) {
		why = fmt.Sprintf("%s asked for this call, and its rule forbids self-approval", name)
	} else if r.Required > 1 && name == r.Requester {
		why = ErrOwnRequest.Error()
	}
	return notReviewerError(why + "; it needs " + r.describe(func(d Demand) int { return d.Count }))
}

// WaitingFor says in words which approvals were missing at the last count. It is empty without Demands.
func (r *Request) WaitingFor() string {
	return r.describe(func(d Demand) int { return d.Count - len(d.MetBy) })
}

// describe puts so many approvals for each demand into words.
func (r *Request) describe(count func(Demand) int) string {
	var parts []string
	named := 0
	for _, d := range r.Demands {
		// Of those that share their people, the first that lacks most speaks for all.
		alike := slices.DeleteFunc(slices.Clone(r.Demands), func(other Demand) bool { return !d.alike(other) })
		if !d.named() || count(d) <= 0 || !d.equal(slices.MaxFunc(alike, func(a, b Demand) int { return count(a) - count(b) })) {
			continue
		}
		parts, named = append(parts, fmt.Sprintf("%d from %s", count(d), strings.Join(r.spell(d), " or "))), named+count(d)
	}
	anybody := 0
	for _, d := range r.Demands {
		if !d.named() {
			anybody = max(anybody, count(d)-named)
		}
	}
	if anybody > 0 {
		parts = append(parts, fmt.Sprintf("%d from any admin", anybody))
	}
	text := strings.Join(parts, ", and ")
	if r.NoSelfApproval && r.RequestedBy != "" && text != "" {
		text += ", but not from " + r.RequestedBy
	}
	return text
}

// spell lists who meets a demand now.
func (r *Request) spell(d Demand) (words []string) {
	reviewers := d.Reviewers
	for _, to := range d.EscalateTo {
		if !slices.ContainsFunc(r.Demands, func(other Demand) bool {
			return d.alike(other) && (!other.escalated() || !slices.Contains(other.EscalateTo, to))
		}) {
			reviewers = append(slices.Clip(reviewers), to)
		}
	}
	for _, reviewer := range reviewers {
		if reviewer == requesterWord {
			reviewer = r.requester() + " (the requester)"
		}
		if !slices.Contains(words, reviewer) {
			words = append(words, reviewer)
		}
	}
	return words
}

// Obstacle says why not even all of people together could approve the request now. It is empty if they could.
func (r *Request) Obstacle(people People) string {
	names := slices.Sorted(maps.Keys(people))
	enough := func(r *Request) bool {
		seats := r.seats()
		return len(r.seating(seats, names, people)) == len(seats)
	}
	if enough(r) {
		return ""
	}
	text := "nobody can approve this request"
	for later := *r; later.Escalate(later.NextDue()) != nil; {
		if enough(&later) {
			text += " until it escalates at " + later.lastEscalation().UTC().Format(time.RFC3339)
			break
		}
	}
	needs := r.describe(func(d Demand) int { return d.Count })
	if len(r.Demands) == 0 {
		needs = fmt.Sprintf("%d approvers", r.Required)
	}
	text += ": it needs " + needs
	_, adminAsks := people[r.Requester]
	switch wantsRequester := slices.ContainsFunc(r.Demands, func(d Demand) bool { return slices.Contains(d.Reviewers, requesterWord) }); {
	case wantsRequester && !adminAsks && r.RequestedBy == "":
		return text + ", and the agent's token acts for nobody; an owner can make one that does"
	case adminAsks && (r.NoSelfApproval || r.Required > 1 && !wantsRequester):
		text += ", but not from " + r.Requester + ", who asked"
	}
	return text + ", and too few different admins or owners fit that" + r.misspelling(people) + "; an owner can change roles and groups with signoff people"
}

// misspelling points to a name or a group that a reviewer misses only by letter case, or by the group: in front.
func (r *Request) misspelling(people People) string {
	var known []string
	for name, p := range people {
		known = append(known, name)
		for _, group := range p.Groups {
			known = append(known, groupPrefix+group)
		}
	}
	slices.Sort(known)
	// Some providers write a group as a path.
	bare := func(text string) string { return strings.TrimPrefix(strings.TrimPrefix(text, groupPrefix), "/") }
	for _, d := range r.Demands {
		for _, reviewer := range d.Reviewers {
			i := slices.IndexFunc(known, func(other string) bool { return strings.EqualFold(bare(other), bare(reviewer)) })
			if i >= 0 && reviewer != requesterWord && !slices.Contains(known, reviewer) {
				return fmt.Sprintf(" (the rule names %s, which is not %s)", reviewer, known[i])
			}
		}
	}
	return ""
}
