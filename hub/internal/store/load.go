package store

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/refusal"
)

// A list stops early at these bounds, and its cursor says where.
const (
	MaxLoadBytes = 16 << 20
	MaxScanTime  = 2 * time.Second
)

// Fitting returns how many of records, at least one, have arguments of so many bytes together.
func Fitting(records []*Record, bytes int) int {
	for i, r := range records {
		if bytes -= r.ArgsSize; bytes < 0 && i > 0 {
			return i
		}
	}
	return len(records)
}

// LoadWithin returns requests by id, for as long as their arguments fit into so
// many bytes. stop is the first of ids that did not fit, or "". ids may repeat, or be "".
func (sp Space) LoadWithin(ctx context.Context, ids []string, bytes int) (requests map[string]*approval.Request, stop string, err error) {
	var distinct []string
	for _, id := range ids {
		if id != "" && !slices.Contains(distinct, id) {
			distinct = append(distinct, id)
		}
	}
	records, err := sp.Requests(ctx, distinct, false)
	if err != nil {
		return nil, "", err
	}
	n := Fitting(records, bytes)
	if n < len(records) {
		stop = records[n].ID
	}
	loaded, err := sp.WithArgs(ctx, records[:n])
	requests = make(map[string]*approval.Request, n)
	for _, r := range loaded {
		requests[r.ID] = &r.Request
	}
	return requests, stop, err
}

// LoadPicked returns those of ids that pick picks, without arguments.
func (sp Space) LoadPicked(ctx context.Context, ids []string, pick func(*approval.Request) bool) ([]*Record, error) {
	var kept []*Record
	for chunk := range slices.Chunk(ids, 1000) {
		records, err := sp.Requests(ctx, chunk, false)
		if err != nil {
			return nil, err
		}
		kept = append(kept, slices.DeleteFunc(records, func(r *Record) bool { return !pick(&r.Request) })...)
	}
	return kept, nil
}

// AllPending returns every pending request that keep picks, without arguments.
func (sp Space) AllPending(ctx context.Context, keep func(*approval.Request) bool) ([]*Record, error) {
	ids, err := sp.PendingIDs(ctx, "", 0)
	if err != nil {
		return nil, err
	}
	return sp.LoadPicked(ctx, ids, func(r *approval.Request) bool { return r.Status == approval.Pending && keep(r) })
}

// MadeAt reads the time in a request's id. It is zero for anything else.
func MadeAt(id string) time.Time {
	digits, _ := strings.CutPrefix(id, "tap_")
	ms, err := strconv.ParseInt(digits[:min(12, len(digits))], 16, 64)
	if err != nil {
		return time.Time{}
	}
	return time.UnixMilli(ms)
}

// ParseCursor reads the cursor of a list that follows a Log. It is 0 for none.
func ParseCursor(cursor string) (int64, error) {
	position, err := strconv.ParseInt(cmp.Or(cursor, "0"), 10, 64)
	if err != nil || position < 0 {
		return 0, refusal.New(refusal.ErrInvalid, "the cursor %.80q did not come from this list", cursor)
	}
	return position, nil
}
