package journal

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strconv"

	"github.com/signoff/signoff/hub/internal/store"
)

// chainHash is the SHA-256 of "<previous hash>\n<position>\n<entry>", in hex. The first entry's previous hash is empty.
func chainHash(previous string, position int64, entry string) string {
	var buffer [1024]byte
	text := append(append(buffer[:0], previous...), '\n')
	text = append(append(strconv.AppendInt(text, position, 10), '\n'), entry...)
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

// Seal extends the hash chain over the entries written so far. It runs behind
// the writes, so that no hub waits for another's hash; if two hubs race, one's work is dropped.
func (j *Journal) Seal(ctx context.Context, workspace string) error {
	space := j.store.Space(workspace)
	span, err := store.Journal.Span(ctx, space)
	if err != nil {
		return err
	}
	for {
		read, err := space.Chain()
		if err != nil {
			return err
		}
		chain := read.Value
		first, entries, err := span.Read(ctx, chain.Sealed+1, chain.Sealed+1000)
		if err != nil || len(entries) == 0 || first != chain.Sealed+1 {
			return err
		}
		tx := space.Begin()
		span.Expect(tx, first, entries)
		for _, entry := range entries {
			chain.Sealed++
			chain.Head = chainHash(chain.Head, chain.Sealed, entry)
			store.Seals.Append(tx, chain.Head)
		}
		tx.SetChain(read, chain)
		if err := tx.Commit(); err != nil && !errors.Is(err, store.ErrConflict) || err == nil && chain.Sealed >= span.Last {
			return err
		}
	}
}
