package hub

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/routing"
	"github.com/signoff/signoff/hub/internal/store"
)

// Review is a request as one caller finds it.
type Review struct {
	// Request has its votes counted, and its Unapprovable found, by the roles and groups of this moment.
	Request *approval.Request
	// Checked means that it is pending and has demands or a quorum. Refusal is then why the caller cannot approve it, or nil.
	Checked bool
	Refusal error
}

// Reviews returns a Review for each of the requests that who has read, of which some may be nil.
// It costs nothing unless one is pending and has demands or a quorum.
func (h *Hub) Reviews(ctx context.Context, who Identity, requests ...*approval.Request) (reviews []Review, err error) {
	reviews = make([]Review, len(requests))
	var people routing.People
	for i, r := range requests {
		if reviews[i].Request = r; r == nil || !choosy(r) {
			continue
		}
		if people == nil {
			if people, err = h.reviewers(ctx, who.Workspace); err != nil {
				return nil, err
			}
		}
		now := *r
		routing.Count(&now, people)
		now.Unapprovable = routing.Obstacle(&now, people)
		reviews[i] = Review{&now, true, mayApprove(who, &now, people)}
	}
	return reviews, nil
}

// mayApprove foretells what Decide would say to who's approval, by asking the same questions.
func mayApprove(who Identity, r *approval.Request, people routing.People) error {
	if err := checkDecides(who, Decision{Status: approval.Approved}); err != nil {
		return err
	}
	if err := checkLink(who, r); err != nil {
		return err
	}
	err := routing.MayApprove(r, who.Name, people)
	if errors.Is(err, routing.ErrNotReviewer) {
		return withReviewers(err, r, people)
	}
	return err
}

// nameReviewers makes a refusal into an ErrForbidden that names the people who can approve r.
func (h *Hub) nameReviewers(ctx context.Context, r *approval.Request, refused error) error {
	people, err := h.reviewers(ctx, r.Workspace)
	if err != nil {
		return err
	}
	return withReviewers(refused, r, people)
}

func withReviewers(refused error, r *approval.Request, people routing.People) error {
	const most = 10
	names := routing.WaitsFor(r, people, slices.Collect(maps.Keys(people))...)
	if len(names) > most {
		names = append(names[:most], fmt.Sprintf("and %d more", len(names)-most))
	}
	if len(names) == 0 {
		return refusal.New(ErrForbidden, "%v. Nobody can approve it now", refused)
	}
	return refusal.New(ErrForbidden, "%v. Who can approve it now: %s", refused, strings.Join(names, ", "))
}

// addressees returns the people whom r's rules name and whose approval it still needs, sorted, for a
// notification of this entry type. For EntryEscalated they are only those whom it has just escalated to.
func (h *Hub) addressees(ctx context.Context, r *approval.Request, entryType string) ([]string, error) {
	if r.Status != approval.Pending || len(r.Demands) == 0 {
		return nil, nil
	}
	people, err := h.reviewers(ctx, r.Workspace)
	return routing.Addressees(r, people, entryType == EntryEscalated), err
}

// Mine narrows a list, such as Pending or History, to the pending requests that wait
// for an approval that who can give, and the settled ones that who voted on or decided.
func (h *Hub) Mine(ctx context.Context, who Identity, cursor string, limit int, list func(cursor string, limit int) (Page, error)) (Page, error) {
	var people routing.People
	mine, reviews := Page{Next: cursor}, who.Check(MayReview) == nil
	for until, bytes := time.Now().Add(store.MaxScanTime), 0; ; {
		page, err := list(mine.Next, limit)
		if err == nil && people == nil && slices.ContainsFunc(page.Requests, choosy) {
			people, err = h.reviewers(ctx, who.Workspace)
		}
		if err != nil {
			return Page{}, err
		}
		kept := slices.DeleteFunc(page.Requests, func(r *approval.Request) bool {
			if r.Status != approval.Pending {
				return r.DecidedBy != who.Name && !slices.Contains(r.ApprovedBy, who.Name)
			}
			return !reviews || choosy(r) && routing.WaitsFor(r, people, who.Name) == nil
		})
		if len(mine.Requests) > 0 && len(mine.Requests)+len(kept) > limit {
			return mine, nil // A cursor cannot point into a page, so this one is left for the next call.
		}
		for _, r := range kept {
			bytes += len(r.Args)
		}
		mine = Page{Requests: append(mine.Requests, kept...), Next: page.Next}
		if mine.Next == "" || len(mine.Requests) >= limit || bytes >= store.MaxLoadBytes/2 || time.Now().After(until) {
			return mine, nil
		}
	}
}
