package archive

import (
	"bytes"
	"context"
	"maps"
	"slices"

	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/words"
)

// A row of request_words has the searchable text of so many positions of history, with a NUL between
// them. Go searches a million in such blocks several times faster than SQLite does row by row.
const (
	wordsPerBlock = 64
	// A longer text is not kept twice. unindexed stands for it, and the request itself is searched.
	maxWordsBytes = 2048
	unindexed     = "\xff"
)

var separator = []byte{0}

// editWords replaces the texts at some positions.
func (tx *Tx) editWords(workspace string, texts map[int64]string) error {
	blocks := make(map[int64][][]byte)
	for seq := range texts {
		blocks[seq/wordsPerBlock] = make([][]byte, wordsPerBlock)
	}
	if len(blocks) == 0 {
		return nil
	}
	args := []any{workspace}
	for block := range maps.Keys(blocks) {
		args = append(args, block)
	}
	if err := tx.Query("SELECT block, words FROM request_words WHERE workspace = ? AND block IN "+marks(len(blocks)), args, func(scan func(...any) error) error {
		var block int64
		var text []byte
		err := scan(&block, &text)
		copy(blocks[block], bytes.Split(text, separator))
		return err
	}); err != nil {
		return err
	}
	for seq, text := range texts {
		blocks[seq/wordsPerBlock][seq%wordsPerBlock] = []byte(text)
	}
	var rows [][]any
	for block, texts := range blocks {
		rows = append(rows, []any{workspace, block, bytes.Join(texts, separator)})
	}
	const columns = "workspace, block, words"
	return tx.Insert("request_words", columns, rows, replacing("workspace, block", columns))
}

func (tx *Tx) putWords(workspace string, records []*store.Record, places map[string]store.Place) error {
	texts := make(map[int64]string, len(records))
	for _, r := range records {
		text := storable(r.ID + "\n" + words.OfRequest(&r.Request))
		if len(text) > maxWordsBytes {
			text = unindexed
		}
		if seq := places[r.ID].Seq; seq > 0 {
			texts[seq] = text
		}
	}
	return tx.editWords(workspace, texts)
}

func (tx *Tx) pruneWords(workspace string, through int64) error {
	block, blank := (through+1)/wordsPerBlock, make(map[int64]string)
	for seq := block * wordsPerBlock; seq <= through; seq++ {
		blank[seq] = ""
	}
	if err := tx.editWords(workspace, blank); err != nil {
		return err
	}
	return tx.Exec("DELETE FROM request_words WHERE workspace = ? AND block < ?", workspace, block)
}

// search is words, each in the ways that it may be spelled.
type search [][][]byte

func newSearch(wanted []string) (s search) {
	for _, word := range wanted {
		var spellings [][]byte
		for _, spelling := range words.Spellings(word) {
			spellings = append(spellings, []byte(storable(spelling)))
		}
		s = append(s, spellings)
	}
	return s
}

func (s search) mayMatch(text []byte) bool {
	return !slices.ContainsFunc(s, func(spellings [][]byte) bool {
		return !slices.ContainsFunc(spellings, func(spelling []byte) bool { return bytes.Contains(text, spelling) })
	}) || bytes.Contains(text, []byte(unindexed))
}

// find returns the positions from one to another whose requests may match, newest first.
func (a *Archive) find(ctx context.Context, workspace string, s search, from, to int64) (found []any, err error) {
	var text []byte
	err = a.Query(ctx, "SELECT block, words FROM request_words WHERE workspace = ? AND block BETWEEN ? AND ? ORDER BY block DESC",
		[]any{workspace, from / wordsPerBlock, to / wordsPerBlock}, func(scan func(...any) error) error {
			var block int64
			if err := scan(&block, (*rawBytes)(&text)); err != nil || !s.mayMatch(text) {
				return err
			}
			for i, one := range slices.Backward(bytes.Split(text, separator)) {
				if seq := block*wordsPerBlock + int64(i); seq >= from && seq <= to && s.mayMatch(one) {
					found = append(found, seq)
				}
			}
			return nil
		})
	return found, err
}

// rawBytes scans without a copy, and is good until the next row.
type rawBytes []byte

// Scan implements sql.Scanner.
func (b *rawBytes) Scan(value any) error {
	*b, _ = value.([]byte)
	return nil
}
