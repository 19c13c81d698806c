package store

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/approval"
)

// There is a track record for each distinct call that a person has decided, so most are never
// used again. The coldest leave for the archive through the log ColdTracks, each with a fingerprint.
// A call that is decided again starts a new part, and its record is the sum of its parts.

// ColdTrack is a part of a track record that has left.
type ColdTrack struct {
	Field string `json:"field"`
	Value string `json:"value"`
}

// ParseColdTrack reads an item of ColdTracks. A damaged one is empty.
func ParseColdTrack(item string) (t ColdTrack) {
	_ = json.Unmarshal([]byte(item), &t)
	return t
}

// Key is that of its fingerprint. No requester is empty, so it is not that of a call id.
func (t ColdTrack) Key() CallKey { return KeyOfCall("", t.Field) }

// Tool is what the call was made to.
func (t ColdTrack) Tool() string { return t.Field[min(digestSize, len(t.Field)):] }

// LastUsed is the time of its newest decision.
func (t ColdTrack) LastUsed() time.Time {
	at, _, _ := strings.Cut(t.Value, ":")
	return parseMillis(at)
}

func (t ColdTrack) letters() string {
	_, letters, _ := strings.Cut(t.Value, ":")
	return letters
}

// anyTrack keeps a transaction that evicts track records out of a batch that adds to some.
var anyTrack = ref{key: keyTrack}

// ColdestTracks returns all but the most recently used track records, oldest first.
func (sp Space) ColdestTracks(ctx context.Context, keep int) ([]ColdTrack, error) {
	var all []ColdTrack
	err := sp.scan(ctx, keyTrack, func(field, value string) error { all = append(all, ColdTrack{field, value}); return nil })
	slices.SortFunc(all, func(a, b ColdTrack) int { return cmp.Compare(a.Value, b.Value) })
	return all[:max(0, len(all)-keep)], err
}

// EvictTracks moves track records into ColdTracks, but for those that have been used since they were read.
func (sp Space) EvictTracks(tracks []ColdTrack) error {
	tx, err := sp.beginMove()
	if err != nil {
		return err
	}
	refs := make([]ref, len(tracks))
	for i, t := range tracks {
		refs[i] = ref{keyTrack, t.Field}
	}
	values, err := sp.get(refs, false)
	if err != nil {
		return err
	}
	var keys []CallKey
	for i, t := range tracks {
		if values[i] == t.Value {
			tx.expect(refs[i], t.Value[:min(stampSize, len(t.Value))]) // It starts with the time.
			tx.unset(refs[i])
			ColdTracks.Append(tx, Encode(t))
			keys = append(keys, t.Key())
		}
	}
	tx.touched = append(tx.touched, anyTrack)
	if err := tx.editBuckets(keys, withFingerprints); err != nil {
		return err
	}
	return tx.Commit()
}

// coldParts returns the parts that pick picks, of a tool's that are in the log and of those that archived finds, since the tool's last reset.
func (sp Space) coldParts(ctx context.Context, tool string, pick func(ColdTrack) bool, archived func() ([]ColdTrack, error)) ([]ColdTrack, error) {
	reset, err := trackResets.Get(sp, tool)
	if err != nil {
		return nil, err
	}
	span, err := ColdTracks.Span(ctx, sp)
	if err != nil || span.Last == 0 {
		return nil, err
	}
	_, items, err := span.Read(ctx, span.First, span.Last)
	if err != nil {
		return nil, err
	}
	parts, err := archived()
	for _, item := range items {
		parts = append(parts, ParseColdTrack(item))
	}
	parts = slices.DeleteFunc(parts, func(t ColdTrack) bool { return !pick(t) || !t.LastUsed().After(reset.Value) })
	slices.SortFunc(parts, func(a, b ColdTrack) int { return cmp.Or(cmp.Compare(a.Value, b.Value), cmp.Compare(a.Field, b.Field)) })
	return slices.Compact(parts), err // One that is on its way is in both places.
}

// WholeTrack is TrackRecord with the parts that have left. After an error it is only TrackRecord.
func (r Related) WholeTrack(ctx context.Context, sp Space) (approval.TrackRecord, error) {
	bucket, err := fingerprints.decode("", r.trackBucket)
	if err != nil || sp.store.archive == nil || findFingerprint(bucket.Value, r.track.Key()) < 0 {
		return r.TrackRecord, err
	}
	parts, err := sp.coldParts(ctx, r.track.Tool(), func(t ColdTrack) bool { return t.Field == r.track.Field && t != r.track },
		func() ([]ColdTrack, error) { return sp.store.archive.TracksOfCall(ctx, sp.name, r.track.Key()) })
	if err != nil {
		return r.TrackRecord, err
	}
	_, record := parseTrack(joinTracks(append(parts, r.track)))
	return record, nil
}

// joinTracks returns the value that parts, oldest first, would have had as one.
func joinTracks(parts []ColdTrack) string {
	var letters string
	for _, t := range parts {
		letters += t.letters()
	}
	return millis(parts[len(parts)-1].LastUsed()) + ":" + letters[max(0, len(letters)-TrackWindow):]
}

// ResetTracks ends a tool's track records in both tiers, and returns how many decisions they held.
func (tx *Tx) ResetTracks(ctx context.Context, tool string) (rows int, err error) {
	sp := tx.space
	if rows, err = tx.DropTracks(ctx, func(tracked string, _ time.Time) bool { return tracked == tool }); err != nil || sp.store.archive == nil {
		return rows, err
	}
	parts, err := sp.coldParts(ctx, tool, func(t ColdTrack) bool { return t.Tool() == tool },
		func() ([]ColdTrack, error) { return sp.store.archive.TracksOfTool(ctx, sp.name, tool) })
	for _, t := range parts {
		rows += len(t.letters())
	}
	trackResets.Put(tx, tool, Now())
	return rows, err
}
