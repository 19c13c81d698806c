package journal

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"time"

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

func (s exportSeal) suffix() string { return "," + store.Encode(s)[1:] }

func exportPrefix(position int64) string {
	return fmt.Sprintf(`{"id":%q,"seq":%d,`, entryID(position), position)
}

// Export seals a workspace's journal and writes it as JSON Lines, oldest first: every entry from the first of a
// period to its last, where a zero time leaves that end open. The hashes are the stored ones, so verifying the export
// verifies the store. started is called before the first line, with the number of entries too new to be sealed.
func (j *Journal) Export(ctx context.Context, workspace string, since, until time.Time, w io.Writer, started func(unsealed int64)) error {
	if err := j.archive.CheckReach(j.store); err != nil {
		return err
	}
	if err := (&Filter{Since: since, Until: until}).check(); err != nil {
		return err
	}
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
	first, last, err := j.period(ctx, space, read.Value, since, until)
	if err != nil {
		return err
	}
	var previous string
	if first > 0 {
		if previous, err = j.hashBefore(ctx, space, first); err != nil {
			return err
		}
	}
	if last < read.Value.Sealed {
		started(0)
	} else {
		started(max(0, entries.Last-last))
	}

	out := bufio.NewWriter(w)
	for position := first; position <= last && first > 0; {
		sealed, err := j.readSealed(ctx, space, position, min(position+999, last))
		if err != nil {
			return err
		}
		for _, e := range sealed {
			seal, members := exportSeal{Hash: e.Hash, Last: position == last}, `"missing":true`
			if position == first {
				seal.Previous = &previous
			}
			if e.Position == position {
				members = membersOf(e.Text)
			}
			if _, err := out.WriteString(exportPrefix(position) + members + seal.suffix() + "\n"); err != nil {
				return err
			}
			position++
		}
	}
	return out.Flush()
}

func membersOf(entry string) string {
	if len(entry) < 3 || entry[0] != '{' || entry[len(entry)-1] != '}' || strings.Contains(entry, "\n") || !jsontext.Value(entry).IsValid() {
		return `"unreadable":` + store.Encode(entry)
	}
	return entry[1 : len(entry)-1]
}
