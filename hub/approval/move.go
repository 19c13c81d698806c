package approval

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Why a move is refused.
var (
	ErrDigestChanged = errors.New("the call is not the one that this decision names; read it again and name its current digest")
	ErrNotEditable   = errors.New("this request cannot be edited, because its sender would run the original; reject it with a reason instead")
	ErrOwnRequest    = errors.New("this request needs several approvers, and its requester cannot be one of them")
	ErrNotApproved   = errors.New("the request is not approved")
	ErrUsed          = errors.New("the approval was already used")
	ErrLapsed        = errors.New("the approval was not used in time and has lapsed")
	ErrNotClaimed    = errors.New("the request has not been claimed, so there is no run to report on")
)

// SettledError tells the loser of a race which decision won.
type SettledError struct{ Status Status }

func (e *SettledError) Error() string { return "the request is already " + string(e.Status) }

// withdrawnError is the ErrLapsed of an approval that was taken back.
type withdrawnError struct{ by, reason string }

func (e withdrawnError) Unwrap() error { return ErrLapsed }

func (e withdrawnError) Error() string {
	return strings.TrimSuffix("the approval was withdrawn by "+e.by+": "+e.reason, ": ")
}

// Decision is who decides, and why.
type Decision struct {
	By     string // the token's name
	As     string // see Request.DecidedAs
	Reason string
	// Digest names the call that the decider saw. Only Approve checks it: a no is safe whatever was seen.
	Digest string
}

// Approve adds d.By's approval, and settles the request once it has as many as it requires, or, if it has Demands, once
// their MetBy show that those approvals meet them. An edit discards the earlier approvals, and raises Required to editRequires.
// Whether d.By is among a demand's reviewers is for the hub to check, since only it knows people's groups.
func (r *Request) Approve(now time.Time, d Decision, edit *Edit, editRequires int) error {
	if err := r.open(now); err != nil {
		return err
	}
	if d.Digest != r.CurrentDigest() && (d.Digest != "" || r.Edit != nil) {
		return ErrDigestChanged
	}
	next := *r
	if edit != nil && edit.Digest != r.CurrentDigest() {
		if !r.Editable {
			return ErrNotEditable
		}
		next.Required, next.ApprovedBy, next.Edit = max(r.Required, editRequires), nil, edit
	}
	if next.Required > 1 && d.By == r.Requester && (len(r.Demands) == 0 || !r.Restricted()) {
		return ErrOwnRequest
	}
	again := slices.Contains(next.ApprovedBy, d.By)
	if !again {
		next.ApprovedBy = append(slices.Clip(next.ApprovedBy), d.By)
	}
	switch {
	case len(next.ApprovedBy) >= next.Required && next.metBy(next.ApprovedBy...):
		next.settle(Approved, now, d)
	case again:
		return nil
	default:
		next.Revision++
	}
	*r = next
	return nil
}

// ApproveByGrant settles the request without a person, and reports whether it did. A grant stands
// in for neither a quorum nor the mode Required, and its giver alone must meet any Demands.
func (r *Request) ApproveByGrant(now time.Time, g *Grant) bool {
	if r.open(now) != nil || !g.covers(now, r) || !r.metBy(g.CreatedBy) {
		return false
	}
	r.GrantID = g.ID
	r.settle(Approved, now, Decision{By: g.CreatedBy, Reason: g.reason()})
	return true
}

// Withdraw takes back a name's approval of a request that is still short of its quorum.
func (r *Request) Withdraw(name string) {
	if i := slices.Index(r.ApprovedBy, name); i >= 0 && r.Status == Pending {
		r.ApprovedBy, r.Demands = slices.Delete(slices.Clone(r.ApprovedBy), i, i+1), slices.Clone(r.Demands)
		for i, d := range r.Demands {
			r.Demands[i].MetBy = slices.DeleteFunc(slices.Clone(d.MetBy), func(other string) bool { return other == name })
		}
		r.Revision++
	}
}

// Reject settles the request as refused. One rejection is enough under any quorum.
func (r *Request) Reject(now time.Time, d Decision) error { return r.close(Rejected, now, d) }

// Cancel withdraws the request without a verdict on it.
func (r *Request) Cancel(now time.Time, d Decision) error { return r.close(Cancelled, now, d) }

// Expire settles a request whose deadline has come, and reports whether it did.
func (r *Request) Expire(now time.Time) bool {
	if !r.Overdue(now) {
		return false
	}
	reason := "nobody decided before the deadline"
	if missing := r.WaitingFor(); missing != "" {
		reason += "; it still needed " + missing
	}
	r.settle(Expired, r.ExpiresAt, Decision{Reason: reason})
	return true
}

// Claim spends the approval. The claim that won may be repeated, so a lost reply is harmless.
func (r *Request) Claim(now time.Time, claimID string) error {
	switch {
	case r.Status != Approved:
		return ErrNotApproved
	case !r.ClaimedAt.IsZero() && r.ClaimID == claimID:
		return nil
	case !r.ClaimedAt.IsZero():
		return ErrUsed
	case !r.WithdrawnAt.IsZero():
		return withdrawnError{r.WithdrawnBy, r.WithdrawReason}
	case !now.Before(r.LapsesAt()):
		return ErrLapsed
	}
	r.ClaimID, r.ClaimedAt = claimID, now
	r.Revision++
	return nil
}

// WithdrawApproval takes back an approval that has not been claimed. The first withdrawal stands.
func (r *Request) WithdrawApproval(now time.Time, d Decision) error {
	switch {
	case r.Status != Approved:
		return ErrNotApproved
	case !r.ClaimedAt.IsZero():
		return ErrUsed
	case r.WithdrawnAt.IsZero():
		r.WithdrawnAt, r.WithdrawnBy, r.WithdrawReason = now, d.By, d.Reason
		r.Revision++
	}
	return nil
}

// Report records how the claimed run ended. The first report stands.
func (r *Request) Report(outcome Outcome) error {
	if r.ClaimedAt.IsZero() {
		return ErrNotClaimed
	}
	if r.Outcome == nil {
		r.Outcome = &outcome
		r.Revision++
	}
	return nil
}

func (r *Request) open(now time.Time) error {
	switch {
	case !r.WithdrawnAt.IsZero():
		return fmt.Errorf("%w, but %s", &SettledError{r.Status}, withdrawnError{r.WithdrawnBy, r.WithdrawReason}.Error())
	case r.Status != Pending:
		return &SettledError{r.Status}
	case r.Overdue(now):
		return &SettledError{Expired}
	}
	return nil
}

func (r *Request) close(status Status, now time.Time, d Decision) error {
	if err := r.open(now); err != nil {
		return err
	}
	r.settle(status, now, d)
	return nil
}

func (r *Request) settle(status Status, at time.Time, d Decision) {
	r.Status, r.DecidedAt, r.DecidedBy, r.DecidedAs, r.Reason = status, at, d.By, d.As, d.Reason
	r.Unapprovable = ""
	r.Revision++
}
