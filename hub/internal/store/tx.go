package store

import (
	"errors"
	"strconv"
	"time"
)

// Why a commit wrote nothing.
var (
	ErrConflict = errors.New("what the write was based on has changed")
	ErrLate     = errors.New("the deadline has passed by the store's clock")
)

// ref is a field of one of a workspace's hashes.
type ref struct{ key, field string }

// write is a command. Those with the same name and key can be joined into one.
type write struct {
	name, key string
	args      []string
}

type increment struct {
	field string
	by    int64
}

// Tx is a set of conditions and writes in one workspace. Commit performs all or none.
type Tx struct {
	space      Space
	checks     []check
	writes     []write
	increments []increment
	rows       []trackRow
	touched    []ref
	wake       Wake
	size       int
	// record is the request that is written, if any.
	record  *Record
	created bool
}

// Begin returns an empty transaction.
func (sp Space) Begin() *Tx { return &Tx{space: sp, writes: make([]write, 0, 10)} }

// Commit returns nil once the writes are durable. After ErrUnavailable they may
// or may not have happened; after any other error they have not.
func (tx *Tx) Commit() error {
	if len(tx.writes) == 0 {
		return nil
	}
	if tx.record != nil {
		return tx.space.store.commitRecord(tx)
	}
	return tx.space.store.commits.do(tx.space.name, tx)
}

// Before makes tx fail with ErrLate from deadline on.
func (tx *Tx) Before(deadline time.Time) { tx.Until(deadline, ErrLate) }

// Until makes tx fail with err from deadline on, by the store's clock.
func (tx *Tx) Until(deadline time.Time, err error) {
	tx.checks = append(tx.checks, check{kind: "before", bound: deadline.UnixMilli(), err: err})
}

// Space returns the workspace that tx writes to.
func (tx *Tx) Space() Space { return tx.space }

// Revokes tells every hub to check its tokens and logins again.
func (tx *Tx) Revokes() { tx.wake.Revoked = true }

func (tx *Tx) expect(at ref, stamp string) {
	tx.checks = append(tx.checks, check{kind: "stamp", ref: at, want: stamp, err: ErrConflict})
}

func (tx *Tx) add(name, key string, args ...string) {
	tx.writes = append(tx.writes, write{name, key, args})
	for _, arg := range args {
		tx.size += len(arg)
	}
}

func (tx *Tx) set(at ref, value string) {
	tx.touched = append(tx.touched, at)
	tx.add("HSET", at.key, at.field, value)
}

func (tx *Tx) unset(at ref) {
	tx.touched = append(tx.touched, at)
	tx.add("HDEL", at.key, at.field)
}

func (tx *Tx) count(field string, by int64) {
	tx.increments = append(tx.increments, increment{field, by})
}

// limit makes tx fail with err if it would take a counter above most. Zero means no limit.
func (tx *Tx) limit(field string, most int64, err error) {
	if most > 0 {
		tx.checks = append(tx.checks, check{kind: "most", ref: ref{keyCounts, field}, bound: most, err: err})
	}
}

func millis(t time.Time) string { return strconv.FormatInt(t.UnixMilli(), 10) }

// RetryOnConflict repeats attempt while another writer gets in first.
func RetryOnConflict(attempt func() error) error {
	for {
		if err := attempt(); !errors.Is(err, ErrConflict) {
			return err
		}
	}
}

// Now has the precision of the store's deadlines.
func Now() time.Time { return time.Now().UTC().Truncate(time.Millisecond) }
