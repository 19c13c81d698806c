package store

import (
	"slices"

	"github.com/signoff/signoff/hub/approval"
)

// Precedents is what the store knows that bears on a call.
type Precedents struct {
	// ID is of the stored request with the same call id, if there is one.
	ID          string
	Grants      []Row[approval.Grant]
	TrackRecord approval.TrackRecord
	// guessed are the fields that were taken to be absent without a read.
	guessed []ref
}

// Guessed reports whether nothing was read. Only a commit with Confirm can then be trusted.
func (p Precedents) Guessed() bool { return p.guessed != nil }

// Confirm makes tx fail with ErrConflict if a guess was wrong.
func (tx *Tx) Confirm(p Precedents) {
	for _, at := range p.guessed {
		tx.expect(at, "")
	}
}

// Precedents reads all that bears on r in one round trip. With mayGuess it saves
// even that, if it has lately seen nothing of the kind: most calls have no precedent.
func (sp Space) Precedents(r *approval.Request, mayGuess bool) (p Precedents, err error) {
	refs := append(make([]ref, 0, 5), ref{keyCalls, callField(r.Requester, r.CallID)}, ref{keyTrack, trackField(r.Tool, r.Digest)},
		Grants.ref(approval.GrantFor(approval.ScopeAgent, r).ID))
	if r.Session != "" {
		refs = append(refs, Grants.ref(approval.GrantFor(approval.ScopeSession, r).ID))
	}
	if r.RunID != "" {
		refs = append(refs, Grants.ref(approval.GrantFor(approval.ScopeRun, r).ID))
	}
	seen := &sp.store.seen
	// On the embedded store a read costs less than a check.
	if mayGuess && !sp.store.Embedded() && !slices.ContainsFunc(refs, func(at ref) bool { return seen.get(at.field) }) {
		if r.CallID == "" {
			refs = refs[1:]
		}
		return Precedents{guessed: refs}, nil
	}

	values, err := sp.get(refs, false)
	for i, value := range values {
		if value == "" {
			continue
		}
		switch seen.set(refs[i].field, true); refs[i].key {
		case keyCalls:
			p.ID = value
		case keyTrack:
			_, p.TrackRecord = parseTrack(value)
		default:
			grant, err := Grants.decode(refs[i].field, value)
			if err != nil {
				return p, err
			}
			p.Grants = append(p.Grants, grant)
		}
	}
	return p, err
}
