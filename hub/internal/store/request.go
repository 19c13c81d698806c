package store

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// Record is a request as it was read. Its Args are set only where a function says so.
type Record struct {
	approval.Request
	ArgsSize int `json:"argsSize"`
	// JournalSize is of what was written beside the record, which is kept about as long.
	JournalSize int `json:"journalSize"`
	// Archived means that the archive has a copy, and its place in history.
	Archived bool `json:"archived,omitzero"`

	stamp string // empty if it was read from the archive
	size  int
	moved Row[time.Time]
}

// Limits bound new requests. Zero means no limit.
type Limits struct {
	Pending, PendingPerName int64
	// Bytes bounds all workspaces together. One name may use half of it.
	Bytes int64
}

// Which limit refused a request.
var (
	ErrWorkspaceFull = errors.New("too many pending requests in the workspace")
	ErrNameFull      = errors.New("too many pending requests from one name")
	ErrStoreFull     = errors.New("the store is full")
	ErrShareFull     = errors.New("one name's share of the store is full")
)

// weight is what a request counts towards Limits.Bytes. The constant stands for its index entries and seals.
func (r *Record) weight() int64 { return int64(512 + r.size + r.ArgsSize + r.JournalSize) }

// Create adds a new request, after its journal entries. The commit fails with ErrConflict if its call id is taken.
func (tx *Tx) Create(request *approval.Request, limits Limits) error {
	r := &Record{Request: *request, ArgsSize: len(request.Args), JournalSize: tx.size}
	tx.put(r, true)
	if limits.Bytes > 0 && tx.space.store.size.Load()+r.weight() > limits.Bytes {
		return ErrStoreFull
	}
	if r.CallID != "" {
		call := ref{keyCalls, callField(r.Requester, r.CallID)}
		tx.expect(call, "")
		tx.set(call, r.ID)
	}
	tx.add("HSET", keyArgs, r.ID, string(request.Args))
	tx.countFor(countBytes, r.Requester, r.weight())
	tx.limit(countBytes+"/"+r.Requester, limits.Bytes/2, ErrShareFull)
	if r.Status != approval.Pending {
		tx.addToHistory(r, r.RequestedAt)
		tx.indexClaimable(&approval.Request{}, request)
		return nil
	}
	tx.add("ZADD", keyPending, "0", r.ID)
	tx.add("ZADD", keyDeadlines, millis(r.NextDue()), r.ID)
	tx.add("SET", keyWaiting+r.ID, r.Requester, "PXAT", millis(r.ExpiresAt))
	tx.countFor(countPending, r.Requester, 1)
	tx.limit(countPending+"/"+r.Requester, limits.PendingPerName, ErrNameFull)
	tx.limit(countPending, limits.Pending, ErrWorkspaceFull)
	return nil
}

// Update replaces a record with next, after its journal entry. The commit fails with ErrConflict if it has changed since it was read.
func (tx *Tx) Update(read *Record, next *approval.Request, now time.Time) {
	r := &Record{Request: *next, ArgsSize: read.ArgsSize, JournalSize: read.JournalSize + tx.size}
	tx.expect(ref{keyRequests, read.ID}, read.stamp)
	if read.Archived {
		tx.revise(read, r)
	}
	tx.put(r, false)
	tx.countFor(countBytes, r.Requester, r.weight()-read.weight())
	tx.indexClaimable(&read.Request, next)
	if read.Status == approval.Pending && r.Status != approval.Pending {
		tx.endPending(r)
		tx.addToHistory(r, now)
	} else if r.Status == approval.Pending && !r.NextDue().Equal(read.NextDue()) {
		tx.add("ZADD", keyDeadlines, millis(r.NextDue()), r.ID)
	}
}

func (tx *Tx) endPending(r *Record) {
	tx.add("ZREM", keyPending, r.ID)
	tx.add("ZREM", keyDeadlines, r.ID)
	tx.add("DEL", keyWaiting+r.ID)
	tx.countFor(countPending, r.Requester, -1)
	tx.wake.Settled = append(tx.wake.Settled, r.ID)
}

func (tx *Tx) put(r *Record, created bool) {
	value := stamped(r)
	tx.set(ref{keyRequests, r.ID}, value)
	r.stamp, r.size = strings.Clone(value[:stampSize]), len(value)
	tx.record, tx.created = r, created
}

func (tx *Tx) countFor(counter, requester string, by int64) {
	if counter == countBytes && !tx.space.store.Embedded() {
		return // Redis has maxmemory.
	}
	tx.count(counter, by)
	tx.count(counter+"/"+requester, by)
}

// Request reads one request from either tier, with its arguments if asked. It is nil if there is none.
func (sp Space) Request(id string, withArgs bool) (*Record, error) {
	refs := []ref{{keyRequests, id}, {keyArgs, id}}
	if !withArgs {
		refs = refs[:1]
	}
	values, err := sp.get(refs, true)
	if err != nil {
		return nil, err
	}
	if values[0] == "" || withArgs && values[1] == "" {
		return sp.archivedRequest(id, withArgs)
	}
	r, err := sp.decodeRecord(id, values[0])
	if err == nil && withArgs {
		r.Args = []byte(values[1])
	}
	return r, err
}

// LiveRequests is Requests without the archive.
func (sp Space) LiveRequests(ctx context.Context, ids []string, fenced bool) ([]*Record, error) {
	values, err := sp.fetchEach(ctx, keyRequests, ids, fenced)
	records := make([]*Record, 0, len(values))
	for i, value := range values {
		if value != "" {
			r, err := sp.decodeRecord(ids[i], value)
			if err != nil {
				return nil, err
			}
			records = append(records, r)
		}
	}
	return records, err
}

// WithArgs fills in the arguments of records, and returns those that still exist.
func (sp Space) WithArgs(ctx context.Context, records []*Record) ([]*Record, error) {
	ids := make([]string, len(records))
	for i, r := range records {
		ids[i] = r.ID
	}
	values, err := sp.fetchEach(ctx, keyArgs, ids, false)
	if err == nil {
		err = sp.fillArgs(ctx, ids, values)
	}
	found := make([]*Record, 0, len(values))
	for i, value := range values {
		if value != "" {
			records[i].Args = []byte(value)
			found = append(found, records[i])
		}
	}
	return found, err
}

func (sp Space) fetchEach(ctx context.Context, key string, fields []string, fenced bool) ([]string, error) {
	if len(fields) == 0 {
		return nil, nil
	}
	return sp.fetch(ctx, Table[Record]{key: key}.refs(fields), fenced)
}

func (sp Space) decodeRecord(id, value string) (r *Record, err error) {
	r = &Record{Request: approval.Request{Workspace: sp.name}, size: len(value)}
	r.stamp, err = unstamp(keyRequests, id, value, r)
	return r, err
}

// IDOfCall returns the id of the request with this call id, or "".
func (sp Space) IDOfCall(requester, callID string) (string, error) {
	related, err := sp.Related(&approval.Request{Requester: requester, CallID: callID})
	return related.ID, err
}
