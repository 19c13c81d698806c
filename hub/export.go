package hub

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/go-json-experiment/json"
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

// ExportJournal seals who's journal and writes it as JSON Lines, oldest first.
// The hashes are the stored ones, so verifying the export verifies the store.
// started is called before the first line, with the number of entries too new to be sealed.
func (h *Hub) ExportJournal(ctx context.Context, who Identity, w io.Writer, started func(unsealed int64)) error {
	if err := who.Check(MayAudit); err != nil {
		return err
	}
	// A store that cannot be written can still be read, as far as it is sealed.
	// One that cannot be read is found out first, or it would cost two timeouts.
	space := h.store.Space(who.Workspace)
	if _, err := space.Chain(); err != nil {
		return err
	}
	_ = h.seal(ctx, who.Workspace)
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

// Head is a point in a journal's chain. Kept somewhere else, it proves later
// that nothing up to it was rewritten, even by someone who can write to the store.
type Head struct {
	Seq  int64
	Hash string
}

// Verified describes a journal whose chain holds.
type Verified struct {
	// First is the oldest entry's position. Those before it were trimmed.
	First int64
	Head  Head
}

// VerifyJournal checks an export, and names the first entry that was changed,
// removed or reordered. If kept is not zero, the chain must pass through it.
func VerifyJournal(export io.Reader, kept Head) (Verified, error) {
	var v Verified
	lines, ended := bufio.NewScanner(export), false
	lines.Buffer(nil, 64<<20)
	for number := 1; lines.Scan(); number++ {
		// Spacing and escapes are let go, so that an export survives other JSON tools.
		text := jsontext.Value(bytes.TrimSpace(bytes.TrimPrefix(lines.Bytes(), []byte("\uFEFF"))))
		if len(text) == 0 {
			continue
		}
		var line struct {
			Seq     int64 `json:"seq"`
			Missing bool  `json:"missing"`
			exportSeal
		}
		if text.Format() != nil || json.Unmarshal(text, &line) != nil {
			return v, fmt.Errorf("line %d is not a journal entry: it was changed, or this is not an export", number)
		}
		if v.First == 0 && line.Previous != nil {
			v.First, v.Head = line.Seq, Head{line.Seq - 1, *line.Previous}
			if v.Head.Seq == kept.Seq && v.Head != kept {
				return v, errKept(kept)
			}
		}
		switch {
		case v.First == 0:
			return v, fmt.Errorf("the export starts at entry %d, but not with its first line: entries before it were removed or reordered", line.Seq)
		case ended || line.Seq != v.Head.Seq+1:
			return v, fmt.Errorf("entry %d follows entry %d at line %d: entries were removed, added or reordered", line.Seq, v.Head.Seq, number)
		case line.Missing:
			return v, fmt.Errorf("entry %d was sealed and has been removed", line.Seq)
		}
		members, _ := strings.CutPrefix(string(text), exportPrefix(line.Seq))
		members, _ = strings.CutSuffix(members, line.suffix())
		if chainHash(v.Head.Hash, line.Seq, "{"+members+"}") != line.Hash {
			return v, fmt.Errorf("entry %d does not match its seal: it was changed, or entries there were removed or reordered", line.Seq)
		}
		if v.Head, ended = (Head{line.Seq, line.Hash}), line.Last; line.Seq == kept.Seq && v.Head != kept {
			return v, errKept(kept)
		}
	}
	switch {
	case lines.Err() != nil:
		return v, lines.Err()
	case v.First == 0:
		return v, errors.New("the export is empty")
	case !ended:
		return v, fmt.Errorf("the export stops at entry %d, which is not its last: entries after it were removed", v.Head.Seq)
	case kept.Seq > v.Head.Seq:
		return v, fmt.Errorf("the journal ends at entry %d, before the kept head at %d: entries were removed", v.Head.Seq, kept.Seq)
	case kept != Head{} && kept.Seq < v.First-1:
		return v, fmt.Errorf("the kept head at entry %d is older than the journal, which now starts at %d, so it proves nothing; use a newer one", kept.Seq, v.First)
	}
	return v, nil
}

func errKept(kept Head) error {
	return fmt.Errorf("entry %d does not have the kept head's hash: the journal up to there was rewritten", kept.Seq)
}
