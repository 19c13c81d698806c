// Package tally adds up calls and decisions. Tallies merge without loss, so
// a period gives the same figures however it is split into hours and tiers.
package tally

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Tally counts the calls and decisions of one Key.
type Tally struct {
	Allowed, Asked, Denied, Prompts                         int64
	Approvals, Rejections, Expiries, Cancellations, Granted int64
	// WaitMs adds up how long approvals and rejections took, and Waits has how they were spread.
	WaitMs, MaxWaitMs int64
	Waits             Histogram
}

// Sums returns the fields that add up, in the order in which they are declared.
func (t *Tally) Sums() [10]*int64 {
	return [...]*int64{&t.Allowed, &t.Asked, &t.Denied, &t.Prompts, &t.Approvals, &t.Rejections, &t.Expiries, &t.Cancellations, &t.Granted, &t.WaitMs}
}

// Add adds other to t.
func (t *Tally) Add(other *Tally) {
	t.add(other, 1)
	t.MaxWaitMs = max(t.MaxWaitMs, other.MaxWaitMs)
}

// Remove takes back what was added. The longest wait can only be lowered to the top of the highest bucket that is left.
func (t *Tally) Remove(other *Tally) {
	t.add(other, -1)
	var top float64
	for bucket := range t.Waits {
		top = max(top, math.Exp2((float64(bucket)+0.5)/bucketsPerDoubling))
	}
	t.MaxWaitMs = min(t.MaxWaitMs, int64(top))
}

func (t *Tally) add(other *Tally, sign int64) {
	from := other.Sums()
	for i, sum := range t.Sums() {
		*sum += sign * *from[i]
	}
	for bucket, n := range other.Waits {
		if t.Waits == nil {
			t.Waits = make(Histogram)
		}
		if t.Waits[bucket] += sign * n; t.Waits[bucket] <= 0 {
			delete(t.Waits, bucket)
		}
	}
}

// Empty reports whether t counts nothing.
func (t *Tally) Empty() bool {
	sums := t.Sums()
	return !slices.ContainsFunc(sums[:], func(n *int64) bool { return *n > 0 })
}

// Waited sets the time that the one decision in t took.
func (t *Tally) Waited(ms int64) {
	ms = max(ms, 0) // Two hubs' clocks may differ.
	t.WaitMs, t.MaxWaitMs, t.Waits = ms, ms, Histogram{int(math.Round(math.Log2(float64(ms+1)) * bucketsPerDoubling)): 1}
}

// Percentile returns the wait that so many percent of the decisions did not exceed.
func (t *Tally) Percentile(percent int64) (ms int64) {
	all := t.Approvals + t.Rejections
	rank := (all*percent + 99) / 100
	if rank == all {
		return t.MaxWaitMs
	}
	for _, bucket := range slices.Sorted(maps.Keys(t.Waits)) {
		if rank -= t.Waits[bucket]; rank <= 0 {
			return min(int64(math.Round(math.Exp2(float64(bucket)/bucketsPerDoubling)))-1, t.MaxWaitMs)
		}
	}
	return t.MaxWaitMs
}

// bucketsPerDoubling puts a bucket's middle within 2.2% of all that it holds. It is part of the archive's format.
const bucketsPerDoubling = 16

// Histogram counts waits by bucket.
type Histogram map[int]int64

// String returns h as "bucket:count" pairs.
func (h Histogram) String() string {
	var pairs []string
	for _, bucket := range slices.Sorted(maps.Keys(h)) {
		pairs = append(pairs, fmt.Sprintf("%d:%d", bucket, h[bucket]))
	}
	return strings.Join(pairs, " ")
}

// ParseHistogram reads what String wrote.
func ParseHistogram(text string) (h Histogram, err error) {
	for pair := range strings.FieldsSeq(text) {
		left, right, _ := strings.Cut(pair, ":")
		bucket, bucketErr := strconv.Atoi(left)
		n, err := strconv.ParseInt(right, 10, 64)
		if bucketErr != nil || err != nil {
			return nil, fmt.Errorf("the histogram has the damaged pair %.40q", pair)
		}
		if h == nil {
			h = make(Histogram)
		}
		h[bucket] = n
	}
	return h, nil
}

// The dimensions. Everything is counted once in each.
const (
	ByAgent = "agent"
	ByRule  = "rule"
)

// Key is an agent's name, or a policy's and its rule's.
type Key struct{ By, Name, RuleName string }

// Table holds a tally for each key.
type Table[K comparable] map[K]*Tally

// Add adds t to a key's tally.
func (table Table[K]) Add(key K, t *Tally) {
	if table[key] == nil {
		table[key] = new(Tally)
	}
	table[key].Add(t)
}
