package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// A stored value is a random stamp followed by JSON. Compare-and-set compares
// stamps, not counters, which a failover could hand out twice.
const stampSize = 16

var encoding = json.JoinOptions(jsontext.PreserveRawStrings(true), jsontext.AllowInvalidUTF8(true))

// Encode returns v as the store writes JSON, with raw values left as they are spelled.
func Encode(v any) string { return encodeAfter(nil, v) }

var buffers = sync.Pool{New: func() any { return new(bytes.Buffer) }}

func encodeAfter(prefix []byte, v any) string {
	text := buffers.Get().(*bytes.Buffer)
	text.Write(prefix)
	if err := json.MarshalWrite(text, v, encoding); err != nil {
		panic(fmt.Sprintf("store: encoding a %T: %v", v, err)) // Every raw value was checked on its way in.
	}
	if text.Cap() <= 64<<10 {
		defer buffers.Put(text)
		defer text.Reset()
	}
	return text.String()
}

func stamped(v any) string {
	var random [stampSize / 2]byte
	var stamp [stampSize]byte
	binary.LittleEndian.PutUint64(random[:], rand.Uint64())
	hex.Encode(stamp[:], random[:])
	return encodeAfter(stamp[:], v)
}

func unstamp(key, field, value string, v any) (stamp string, err error) {
	if len(value) < stampSize {
		return "", fmt.Errorf("the store's %s has a damaged value at %q", key, field)
	}
	if err := json.Unmarshal([]byte(value[stampSize:]), v); err != nil {
		return "", fmt.Errorf("the store's %s has a damaged value at %q: %w", key, field, err)
	}
	return value[:stampSize], nil
}

// Table is a Redis hash of stamped values.
type Table[T any] struct{ key, prefix string }

// Row is a field of a Table as it was read.
type Row[T any] struct {
	Field string
	Value T
	stamp string
}

// Found reports whether the field existed.
func (r Row[T]) Found() bool { return r.stamp != "" }

func (t Table[T]) ref(field string) ref { return ref{t.key, t.prefix + field} }

func (t Table[T]) refs(fields []string) []ref {
	refs := make([]ref, len(fields))
	for i, field := range fields {
		refs[i] = t.ref(field)
	}
	return refs
}

func (t Table[T]) decode(field, value string) (row Row[T], err error) {
	row.Field = field
	if value != "" {
		row.stamp, err = unstamp(t.key, field, value, &row.Value)
	}
	return row, err
}

// Get reads one field.
func (t Table[T]) Get(sp Space, field string) (Row[T], error) {
	rows, err := t.GetEach(sp, field)
	if err != nil {
		return Row[T]{}, err
	}
	return rows[0], nil
}

// GetEach reads a row for each field, found or not.
func (t Table[T]) GetEach(sp Space, fields ...string) ([]Row[T], error) {
	values, err := sp.get(t.refs(fields), false)
	rows := make([]Row[T], len(values))
	for i := 0; i < len(values) && err == nil; i++ {
		rows[i], err = t.decode(fields[i], values[i])
	}
	return rows, err
}

// Missing returns those of fields that do not exist.
func (t Table[T]) Missing(sp Space, fields []string) (map[string]bool, error) {
	missing := make(map[string]bool)
	for chunk := range slices.Chunk(fields, 500) {
		values, err := sp.get(t.refs(chunk), false)
		if err != nil {
			return nil, err
		}
		for i, value := range values {
			if value == "" {
				missing[chunk[i]] = true
			}
		}
	}
	return missing, nil
}

// All reads the whole table, in no order.
func (t Table[T]) All(ctx context.Context, sp Space) ([]Row[T], error) {
	var rows []Row[T]
	err := sp.scan(ctx, t.key, func(field, value string) error {
		row, err := t.decode(field, value)
		rows = append(rows, row)
		return err
	})
	return rows, err
}

// Expect makes tx fail with ErrConflict unless the row is still as it was read, or still absent.
func (t Table[T]) Expect(tx *Tx, read Row[T]) { tx.expect(t.ref(read.Field), read.stamp) }

// Require makes tx fail with err unless the field exists.
func (t Table[T]) Require(tx *Tx, field string, err error) {
	tx.checks = append(tx.checks, check{kind: "present", ref: t.ref(field), err: err})
}

// Forbid makes tx fail with err if the field exists.
func (t Table[T]) Forbid(tx *Tx, field string, err error) {
	tx.checks = append(tx.checks, check{kind: "stamp", ref: t.ref(field), err: err})
}

// Put sets a field.
func (t Table[T]) Put(tx *Tx, field string, value T) { tx.set(t.ref(field), stamped(value)) }

// Delete removes a field.
func (t Table[T]) Delete(tx *Tx, field string) { tx.unset(t.ref(field)) }

// DeleteWhere deletes the rows that pick picks, unless they change before tx commits.
func (t Table[T]) DeleteWhere(ctx context.Context, tx *Tx, pick func(field string, value T) bool) error {
	rows, err := t.All(ctx, tx.space)
	for _, row := range rows {
		if pick(row.Field, row.Value) {
			t.Expect(tx, row)
			t.Delete(tx, row.Field)
		}
	}
	return err
}
