package store

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/hub/approval"
)

// PendingIDs returns up to limit pending ids after the given one, oldest first. A limit of 0 means all.
func (sp Space) PendingIDs(ctx context.Context, after string, limit int) ([]string, error) {
	return ask(ctx, sp, func(ctx context.Context, c redis.Cmdable) ([]string, error) {
		from := "-"
		if after != "" {
			from = "(" + after
		}
		return c.ZRangeByLex(ctx, sp.key(keyPending), &redis.ZRangeBy{Min: from, Max: "+", Count: int64(limit)}).Result()
	})
}

// NewestPendingIDs returns up to limit pending ids, newest first.
func (sp Space) NewestPendingIDs(ctx context.Context, limit int) ([]string, error) {
	return ask(ctx, sp, func(ctx context.Context, c redis.Cmdable) ([]string, error) {
		return c.ZRevRange(ctx, sp.key(keyPending), 0, int64(limit)-1).Result()
	})
}

// PendingCount returns how many requests are pending.
func (sp Space) PendingCount() (int, error) {
	n, err := sp.counter(countPending)
	return int(n), err
}

// PendingByRequester returns how many requests each requester has pending.
func (sp Space) PendingByRequester(ctx context.Context) (map[string]int, error) {
	counts := make(map[string]int)
	return counts, sp.scan(ctx, keyCounts, func(field, value string) (err error) {
		if name, ok := strings.CutPrefix(field, countPending+"/"); ok {
			counts[name], err = strconv.Atoi(value)
		}
		return err
	})
}

func (sp Space) counter(field string) (int64, error) {
	values, err := sp.get([]ref{{keyCounts, field}}, false)
	if err != nil || values[0] == "" {
		return 0, err
	}
	return strconv.ParseInt(values[0], 10, 64)
}

// Deadlines returns the pending requests that are due by a time.
func (sp Space) Deadlines(ctx context.Context, by time.Time) (map[string]time.Time, error) {
	return sp.dueBy(ctx, keyDeadlines, by, 0)
}

func (sp Space) dueBy(ctx context.Context, key string, by time.Time, limit int) (map[string]time.Time, error) {
	members, err := ask(ctx, sp, func(ctx context.Context, c redis.Cmdable) ([]redis.Z, error) {
		return c.ZRangeByScoreWithScores(ctx, sp.key(key), &redis.ZRangeBy{Min: "-inf", Max: millis(by), Count: int64(limit)}).Result()
	})
	due := make(map[string]time.Time, len(members))
	for _, m := range members {
		due[m.Member.(string)] = time.UnixMilli(int64(m.Score))
	}
	return due, err
}

// Settlement is an item of a History log.
type Settlement struct {
	ID     string
	Status approval.Status
	At     time.Time
}

// ParseSettlement reads an item of a History log.
func ParseSettlement(item string) Settlement {
	id, rest, _ := strings.Cut(item, " ")
	status, at, _ := strings.Cut(rest, " ")
	return Settlement{id, approval.Status(status), parseMillis(at)}
}

func parseMillis(text string) time.Time {
	ms, _ := strconv.ParseInt(text, 10, 64)
	return time.UnixMilli(ms)
}

func (tx *Tx) addToHistory(r *Record, now time.Time) {
	item := r.ID + " " + string(r.Status) + " " + millis(now)
	History("").Append(tx, item)
	History(r.Status).Append(tx, item)
}

// PruneHistory removes some of the requests that were settled before a time, and
// reports whether there may be more. It stops at an approval that can still be claimed.
func (sp Space) PruneHistory(ctx context.Context, before time.Time) (more bool, err error) {
	const most = 500
	span, err := History("").Span(ctx, sp)
	if err != nil {
		return false, err
	}
	_, items, err := span.Read(ctx, span.First, span.First+most-1)
	if err != nil {
		return false, err
	}
	var ids []string
	for _, item := range items {
		settled := ParseSettlement(item)
		if !settled.At.Before(before) {
			break
		}
		ids = append(ids, settled.ID)
	}
	records, err := sp.Requests(ctx, ids, false)
	if i := slices.IndexFunc(records, func(r *Record) bool { return r.Claimable(time.Now()) }); i >= 0 {
		ids, records = ids[:slices.Index(ids, records[i].ID)], records[:i]
	}
	if err != nil || len(ids) == 0 {
		return false, err
	}
	perStatus := make(map[approval.Status]int64)
	for _, item := range items[:len(ids)] {
		perStatus[ParseSettlement(item).Status]++
	}

	tx := sp.Begin()
	span.Trim(tx, int64(len(ids)))
	for status, n := range perStatus {
		span, err := History(status).Span(ctx, sp)
		if err != nil {
			return false, err
		}
		span.Trim(tx, n)
	}
	for _, r := range records {
		tx.expect(ref{keyRequests, r.ID}, r.stamp) // A late outcome would change its weight.
		tx.unset(ref{keyRequests, r.ID})
		tx.add("HDEL", keyArgs, r.ID)
		if r.CallID != "" {
			tx.unset(ref{keyCalls, callField(r.Requester, r.CallID)})
		}
		tx.countFor(countBytes, r.Requester, -r.weight())
	}
	return len(ids) == most, tx.Commit()
}
