package journal

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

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

// Verify checks an export, and names the first entry that was changed,
// removed or reordered. If kept is not zero, the chain must pass through it.
func Verify(export io.Reader, kept Head) (Verified, error) {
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
		if text.Format() != nil || jsonv2.Unmarshal(text, &line) != nil {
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
