package routing

import (
	"cmp"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// Vote is r.Approve by someone who may approve r, counted towards its demands.
// An edit adds its own needs. people must know d.By and all who have approved.
func Vote(r *approval.Request, now time.Time, d approval.Decision, edit *approval.Edit, editNeeds Needs, people People) error {
	next, voters, refused := *r, r.ApprovedBy, MayApprove(r, d.By, people)
	if edit != nil && edit.Digest != r.CurrentDigest() {
		// The editor must be a reviewer of both calls, or anybody could take a request by making it one of their own.
		Route(&next, editNeeds)
		voters, refused = nil, cmp.Or(refused, MayApprove(&next, d.By, people))
	}
	if len(next.Demands) > 0 {
		count(&next, append(slices.Clip(voters), d.By), people)
	}
	if err := cmp.Or(next.Approve(now, d, edit, 0), refused); err != nil || next.Revision == r.Revision {
		return err
	}
	*r = next
	return nil
}

// ApproveIfMet settles a request whose demands have come to be met without a new vote, as by an escalation, and reports whether it did.
func ApproveIfMet(r *approval.Request, now time.Time, people People) bool {
	if len(r.Demands) == 0 || !Count(r, people) {
		return false
	}
	for _, name := range slices.Backward(r.ApprovedBy) {
		if takes(r, name, people) {
			return r.Approve(now, approval.Decision{By: name, Digest: r.CurrentDigest()}, nil, 0) == nil
		}
	}
	return false
}

// UseGrant is r.ApproveByGrant, counting the grant's giver towards r's demands.
func UseGrant(r *approval.Request, now time.Time, g *approval.Grant, people People) bool {
	next := *r
	if len(next.Demands) > 0 {
		count(&next, []string{g.CreatedBy}, people)
	}
	if !next.ApproveByGrant(now, g) {
		return false
	}
	*r = next
	return true
}
