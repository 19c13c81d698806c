package store

import (
	"context"
	"crypto/sha1"
	"encoding/hex"
	"fmt"
	"iter"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

// Log is a Redis list that grows at one end and is trimmed at the other. An
// item's position, counted from 1, never changes. Lists serve where streams
// would, because miniredis reads a range of a list without walking all of it.
type Log struct{ key string }

// Append adds an item.
func (l Log) Append(tx *Tx, item string) {
	tx.add("RPUSH", l.key, item)
	tx.wake.Journal = tx.wake.Journal || l == Journal
	tx.wake.Evaluations = tx.wake.Evaluations || l == Evaluations
}

// Span is the positions that a log held when it was read. It is empty when Last < First.
type Span struct {
	First, Last int64

	log     Log
	space   Space
	trimmed Row[int64]
}

// Span reads where the log starts and ends.
func (l Log) Span(ctx context.Context, sp Space) (*Span, error) {
	s := &Span{log: l, space: sp}
	var length *redis.IntCmd
	err := s.withStart(ctx, func(p redis.Pipeliner) { length = p.LLen(ctx, sp.key(l.key)) })
	if err != nil {
		return nil, err
	}
	s.Last = s.First + length.Val() - 1
	return s, nil
}

// withStart runs a command and updates s.First as of the same instant. It reads
// the start on both sides, because a full Redis refuses MULTI even for reads.
func (s *Span) withStart(ctx context.Context, command func(redis.Pipeliner)) error {
	at := trimmed.ref(s.log.key)
	value, err := ask(ctx, s.space, func(ctx context.Context, c redis.Cmdable) (string, error) {
		for {
			p := c.Pipeline()
			before := p.HMGet(ctx, s.space.key(at.key), at.field)
			command(p)
			after := p.HMGet(ctx, s.space.key(at.key), at.field)
			if _, err := p.Exec(ctx); err != nil {
				return "", err
			}
			if value, _ := after.Val()[0].(string); before.Val()[0] == after.Val()[0] {
				return value, nil
			}
		}
	})
	if err != nil {
		return err
	}
	s.trimmed, err = trimmed.decode(s.log.key, value)
	s.First = s.trimmed.Value + 1
	return err
}

// Read returns the items from one position to another, less any that have been
// trimmed, and the position of the first.
func (s *Span) Read(ctx context.Context, from, to int64) (first int64, items []string, err error) {
	for {
		start := s.First
		if from, to = max(from, start), min(to, s.Last); to < from {
			return from, nil, nil
		}
		var reply *redis.StringSliceCmd
		if err := s.withStart(ctx, func(p redis.Pipeliner) {
			reply = p.LRange(ctx, s.space.key(s.log.key), from-start, to-start)
		}); err != nil {
			return 0, nil, err
		}
		if s.First == start {
			return from, reply.Val(), nil
		}
	}
}

// Expect makes tx fail with ErrConflict unless the log still holds what Read has
// just returned. A failover can drop a log's end, and other items then take those positions.
func (s *Span) Expect(tx *Tx, first int64, items []string) {
	if s.space.store.Embedded() {
		return // It shows nothing that it could lose.
	}
	from := first - s.First
	sum, line := sha1.New(), []byte(nil) // Redis's Lua has no other hash, and this guards against accidents.
	for _, item := range items {
		line = append(line, item...)
		sum.Write(line)
		line = append(line[:0], '\n')
	}
	tx.checks = append(tx.checks, check{
		kind: "items", ref: ref{s.log.key, fmt.Sprint(from, from+int64(len(items))-1)}, want: hex.EncodeToString(sum.Sum(nil)), err: ErrConflict,
	})
}

// Item is an item of a log and its position.
type Item struct {
	Position int64
	Text     string
}

// Backward yields the items before a position, or all for 0, newest first. It
// reads expected items at first and more each time after. An error ends it.
func (l Log) Backward(ctx context.Context, sp Space, before int64, expected int) iter.Seq2[Item, error] {
	return func(yield func(Item, error) bool) {
		span, err := l.Span(ctx, sp)
		if err != nil {
			yield(Item{}, err)
			return
		}
		to := span.Last
		if before > 0 {
			to = min(to, before-1)
		}
		for step := int64(max(expected, 16)); to >= span.First; to, step = to-step, min(step*2, 4096) {
			first, items, err := span.Read(ctx, to-step+1, to)
			if err != nil {
				yield(Item{}, err)
				return
			}
			for i := len(items) - 1; i >= 0; i-- {
				if !yield(Item{first + int64(i), items[i]}, nil) {
					return
				}
			}
		}
	}
}

// Trim drops the oldest n items, unless somebody else has trimmed since s was read.
func (s *Span) Trim(tx *Tx, n int64) {
	trimmed.Expect(tx, s.trimmed)
	trimmed.Put(tx, s.log.key, s.trimmed.Value+n)
	tx.add("LTRIM", s.log.key, strconv.FormatInt(n, 10), "-1")
}

// PruneEvery is how often to look for what has outlived a retention period.
func PruneEvery(retention time.Duration) time.Duration {
	return min(max(retention/4, time.Second), time.Minute)
}

// SweepEvery is the same for small rows, which are in force no longer and only take up room.
func SweepEvery(retention time.Duration) time.Duration {
	return min(max(retention, time.Second), time.Hour)
}
