package store

import (
	"github.com/signoff/signoff/hub/approval"
)

// Related is what the store holds that bears on a call.
type Related struct {
	// ID is of the stored request with the same call id, if there is one.
	ID          string
	Pause       *Pause
	Grants      []Row[approval.Grant]
	TrackRecord approval.TrackRecord

	bucket      Row[string] // of fingerprints, if the call has an id
	track       ColdTrack   // the part that is in the store
	trackBucket string
}

// Related reads all that bears on r in one round trip, and asks the archive only for a call id that has probably moved there.
func (sp Space) Related(r *approval.Request) (related Related, err error) {
	related.track.Field = trackField(r.Tool, r.Digest)
	refs := make([]ref, 0, 16)
	for _, id := range r.GrantIDs() {
		refs = append(refs, Grants.ref(id))
	}
	for _, field := range PauseFields(r) {
		refs = append(refs, Pauses.ref(field))
	}
	refs = append(refs, ref{keyTrack, related.track.Field})
	trackBucket := len(refs)
	refs = append(refs, fingerprints.ref(related.track.Key().bucket()))
	if r.CallID != "" {
		related.bucket.Field = KeyOfCall(r.Requester, r.CallID).bucket()
		refs = append(refs, ref{keyCalls, callField(r.Requester, r.CallID)}, fingerprints.ref(related.bucket.Field))
	}
	values, err := sp.get(refs, false)
	for i := 0; i < len(values) && err == nil; i++ {
		switch at, value := refs[i], values[i]; {
		case value == "":
		case i == trackBucket:
			related.trackBucket = value
		case at == fingerprints.ref(related.bucket.Field):
			related.bucket, err = fingerprints.decode(related.bucket.Field, value)
		case at.key == keyCalls:
			related.ID = value
		case at.key == keyTrack:
			related.track.Value = value
			_, related.TrackRecord = parseTrack(value)
		case at.key == Pauses.key:
			related.Pause = new(Pause)
			_, err = unstamp(at.key, at.field, value, related.Pause)
		default:
			var grant Row[approval.Grant]
			grant, err = Grants.decode(at.field, value)
			related.Grants = append(related.Grants, grant)
		}
	}
	if err == nil && related.ID == "" {
		related.ID, err = sp.archivedID(related.bucket, r.Requester, r.CallID)
	}
	return related, err
}
