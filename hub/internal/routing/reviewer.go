package routing

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// ErrNotReviewer refuses an approval from someone whom no demand takes. The error's own text says who can approve.
var ErrNotReviewer = errors.New("the request is for other reviewers")

type notReviewerError string

func (e notReviewerError) Error() string { return string(e) }
func (e notReviewerError) Unwrap() error { return ErrNotReviewer }

// MayApprove returns why a name's approval would be refused, or nil. Every way to approve asks it.
// Unless the request is Restricted, people does not matter.
func MayApprove(r *approval.Request, name string, people People) error {
	switch restricted := r.Restricted(); {
	case !restricted && r.Required > 1 && name == r.Requester:
		return approval.ErrOwnRequest
	case !restricted || takes(r, name, people):
		return nil
	}
	why := fmt.Sprintf("%s cannot approve this request", name)
	if r.NoSelfApproval && own(r, name, people) {
		why = fmt.Sprintf("%s asked for this call, and its rule forbids self-approval", name)
	} else if r.Required > 1 && name == r.Requester {
		why = approval.ErrOwnRequest.Error()
	}
	return notReviewerError(why + "; it needs " + describe(r))
}

// describe puts all of r's demands into words, met or not.
func describe(r *approval.Request) string {
	unmet := *r
	count(&unmet, nil, nil)
	return unmet.WaitingFor()
}

// Obstacle says why not even all of people together could approve the request now. It is empty if they could.
func Obstacle(r *approval.Request, people People) string {
	names := slices.Sorted(maps.Keys(people))
	enough := func(r *approval.Request) bool {
		seats := seatsOf(r)
		return len(seating(r, seats, names, people)) == len(seats)
	}
	if enough(r) {
		return ""
	}
	text := "nobody can approve this request"
	for later := *r; Escalate(&later, later.NextDue()) != nil; {
		if enough(&later) {
			text += " until it escalates at " + lastEscalation(&later).UTC().Format(time.RFC3339)
			break
		}
	}
	needs := describe(r)
	if len(r.Demands) == 0 {
		needs = fmt.Sprintf("%d approvers", r.Required)
	}
	text += ": it needs " + needs
	_, adminAsks := people[r.Requester]
	switch wantsRequester := slices.ContainsFunc(r.Demands, func(d approval.Demand) bool { return slices.Contains(d.Reviewers, requesterWord) }); {
	case wantsRequester && !adminAsks && r.RequestedBy == "":
		return text + ", and the agent's token acts for nobody; an owner can make one that does"
	case adminAsks && (r.NoSelfApproval || r.Required > 1 && !wantsRequester):
		text += ", but not from " + r.Requester + ", who asked"
	}
	return text + ", and too few different admins or owners fit that" + misspelling(r, people) + "; an owner can change roles and groups with signoff people"
}

// misspelling points to a name or a group that a reviewer misses only by letter case, or by the group: in front.
func misspelling(r *approval.Request, people People) string {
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
