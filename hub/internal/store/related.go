package store

import "github.com/signoff/signoff/hub/approval"

// Related is what the store holds that bears on a call.
type Related struct {
	// ID is of the stored request with the same call id, if there is one.
	ID          string
	Grants      []Row[approval.Grant]
	TrackRecord approval.TrackRecord
}

// Related reads all that bears on r in one round trip.
func (sp Space) Related(r *approval.Request) (related Related, err error) {
	refs := append(Grants.refs(r.GrantIDs()), ref{keyCalls, callField(r.Requester, r.CallID)}, ref{keyTrack, trackField(r.Tool, r.Digest)})
	values, err := sp.get(refs, false)
	for i, value := range values {
		switch {
		case value == "":
		case refs[i].key == keyCalls:
			related.ID = value
		case refs[i].key == keyTrack:
			_, related.TrackRecord = parseTrack(value)
		default:
			grant, err := Grants.decode(refs[i].field, value)
			if err != nil {
				return related, err
			}
			related.Grants = append(related.Grants, grant)
		}
	}
	return related, err
}
