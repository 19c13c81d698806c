package journal

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/internal/store"
)

// An exported line is the stored entry between two groups of members: id and seq
// before it, and the seal after it. The first line alone has prev and the last
// alone has last, so that a line cut from either end is missed.
type exportSeal struct {
	Previous *string `json:"prev,omitzero"`
	Hash     string  `json:"hash"`
	Last     bool    `json:"last,omitzero"`
}

func (s exportSeal) suffix() string { return "," + string(store.Encode(s)[1:]) }

func exportPrefix(position int64) string {
	return fmt.Sprintf(`{"id":%q,"seq":%d,`, entryID(position), position)
}

// Export seals a workspace's journal and writes it as JSON Lines, oldest first.
// The hashes are the stored ones, so verifying the export verifies the store.
// started is called before the first line, with the number of entries too new to be sealed.
func (j *Journal) Export(ctx context.Context, workspace string, w io.Writer, started func(unsealed int64)) error {
	// A store that cannot be written can still be read, as far as it is sealed.
	// One that cannot be read is found out first, or it would cost two timeouts.
	space := j.store.Space(workspace)
	if _, err := space.Chain(); err != nil {
		return err
	}
	_ = j.Seal(ctx, workspace)
	read, err := space.Chain()
	if err != nil {
		return err
	}
	entries, err := store.Journal.Span(ctx, space)
	if err != nil {
		return err
	}
	seals, err := store.Seals.Span(ctx, space)
	if err != nil {
		return err
	}
	chain := read.Value
	started(max(0, entries.Last-chain.Sealed))

	out := bufio.NewWriter(w)
	for position := chain.Trimmed + 1; position <= chain.Sealed; {
		to := min(position+999, chain.Sealed)
		first, texts, err := entries.Read(ctx, position, to)
		firstHash, hashes, hashErr := seals.Read(ctx, position, to)
		if err := errors.Join(err, hashErr); err != nil {
			return err
		}
		if first != position || firstHash != position {
			return errors.New("the journal was trimmed during the export; try again")
		}
		for i := 0; position <= to; i, position = i+1, position+1 {
			seal := exportSeal{Last: position == chain.Sealed}
			if position == chain.Trimmed+1 {
				seal.Previous = &chain.Anchor
			}
			if i < len(hashes) {
				seal.Hash = hashes[i]
			}
			members := `"missing":true`
			if i < len(texts) {
				members = membersOf(texts[i])
			}
			if _, err := out.WriteString(exportPrefix(position) + members + seal.suffix() + "\n"); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}

func membersOf(entry string) string {
	if len(entry) < 3 || entry[0] != '{' || entry[len(entry)-1] != '}' || strings.Contains(entry, "\n") || !jsontext.Value(entry).IsValid() {
		return `"unreadable":` + string(store.Encode(entry))
	}
	return entry[1 : len(entry)-1]
}
