package store

import (
	"context"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// TrackWindow is how many decisions a track record keeps.
const TrackWindow = 20

const digestSize = 64

type trackRow struct {
	field, at, letter string
	window            int
}

// Track adds a person's decision on r to those for its digest, and keeps the newest window of them.
func (tx *Tx) Track(r *approval.Request, window int) {
	letter := "R"
	if r.Status == approval.Approved {
		letter = "A"
	}
	field := trackField(r.Tool, r.CurrentDigest())
	tx.rows = append(tx.rows, trackRow{field, millis(r.DecidedAt), letter, window})
}

func parseTrack(value string) (lastUsed time.Time, record approval.TrackRecord) {
	at, letters, _ := strings.Cut(value, ":")
	return parseMillis(at), approval.TrackRecord{Approved: strings.Count(letters, "A"), Rejected: strings.Count(letters, "R")}
}

// DropTracks deletes the track records that drop picks, and returns how many decisions they held.
func (tx *Tx) DropTracks(ctx context.Context, drop func(tool string, lastUsed time.Time) bool) (rows int, err error) {
	err = tx.space.scan(ctx, keyTrack, func(field, value string) error {
		if lastUsed, record := parseTrack(value); drop(field[min(digestSize, len(field)):], lastUsed) {
			tx.unset(ref{keyTrack, field})
			rows += record.Approved + record.Rejected
		}
		return nil
	})
	return rows, err
}
