package archive

import (
	"context"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
)

// The table call_grams lets a search skip the calls that cannot hold its words, for 16 bytes a call. Positions form
// blocks, and 64 blocks a segment. Each gram, or run of four bytes, is hashed to a slot, and a segment has for each
// slot one bit for each block: whether some call there has such a gram. A segment is indexed once, when it is full.
// One without rows, such as the newest, is searched whole. These numbers and slotOf are part of the archive's format.
const (
	gramBlock    = 128
	segmentSize  = 64 * gramBlock
	slotBits     = 14
	slotsPerPart = 64 // in one row
)

// callText is all that a search of calls looks in.
const callText = `(args || ' ' || agent || ' ' || tool || ' ' || working_dir || ' ' || session || ' ' || run_id || ' ' ||
	rule || ' ' || rule_name || ' ' || message || ' ' || request_id || ' ' || effects)`

func slotOf(gram uint32) int { return int(gram * 2654435761 >> (32 - slotBits)) }

// slots yields the slot of each gram within the words of a lower-case text.
func slots(text string) iter.Seq[int] {
	return func(yield func(int) bool) {
		var gram uint32
		for i, run := 0, 0; i < len(text); i++ {
			if gram, run = gram<<8|uint32(text[i]), run+1; text[i] <= ' ' || text[i] == '"' {
				run = 0
			} else if run >= 4 && !yield(slotOf(gram)) {
				return
			}
		}
	}
}

func segmentOf(seq int64) int64 { return (seq - 1) / segmentSize }
func blockOf(seq int64) int64   { return (seq - 1) % segmentSize / gramBlock }

// indexGrams indexes the segments whose last position is among these.
func (tx *Tx) indexGrams(workspace string, from, to int64) error {
	for segment := segmentOf(from); segment < segmentOf(to+1); segment++ {
		blocks, w := make([]uint64, 1<<slotBits), between(workspace, segment*segmentSize+1, (segment+1)*segmentSize)
		if err := tx.Query("SELECT seq, "+callText+" FROM "+tx.withGroups(tx.allCalls())+" WHERE "+w.String(), w.args, func(scan func(...any) error) error {
			var seq int64
			var text string
			if err := scan(&seq, &text); err != nil {
				return err
			}
			bit := uint64(1) << blockOf(seq)
			for slot := range slots(strings.ToLower(text)) {
				blocks[slot] |= bit
			}
			return nil
		}); err != nil {
			return err
		}
		var rows [][]any
		for part := range slices.Chunk(blocks, slotsPerPart) {
			bits, _ := binary.Append(nil, binary.LittleEndian, part)
			rows = append(rows, []any{workspace, len(rows), segment, bits})
		}
		const columns = "workspace, part, segment, blocks"
		if err := tx.Insert("call_grams", columns, rows, replacing("workspace, part, segment", columns)); err != nil {
			return err
		}
	}
	return nil
}

// forgetGrams drops the segments whose last position is among these.
func (tx *Tx) forgetGrams(workspace string, from, to int64) error {
	if segmentOf(from) == segmentOf(to+1) {
		return nil
	}
	parts := make([]int64, 1<<slotBits/slotsPerPart)
	for i := range parts {
		parts[i] = int64(i)
	}
	return tx.Exec("DELETE FROM call_grams WHERE workspace = ? AND part IN "+numbers(parts)+" AND segment >= ? AND segment < ?",
		workspace, segmentOf(from), segmentOf(to+1))
}

// sieve finds the positions at which a search may have a result.
type sieve struct {
	archive   *Archive
	workspace string
	slots     []int
	// blocks has a bit for each block that may, for the segments from first on.
	blocks []uint64
	first  int64
}

func (a *Archive) newSieve(workspace string, fragments []string) *sieve {
	// Each slot costs a query and rules out most of what is left, so a few from all over the words are enough.
	const most = 10
	all := slices.Compact(slices.Sorted(slots(strings.Join(fragments, " "))))
	return &sieve{archive: a, workspace: workspace, slots: all[:min(len(all), most)], first: math.MaxInt64}
}

// next returns the last run of such positions in a range, or low > high if there is none. Calls must go backward.
func (s *sieve) next(ctx context.Context, from, to int64) (low, high int64, err error) {
	if len(s.slots) == 0 {
		return from, to, nil
	}
	mayHold := func(seq int64) bool { return s.blocks[segmentOf(seq)-s.first]>>blockOf(seq)&1 == 1 }
	blockBefore := func(seq int64) int64 { return (seq - 1) / gramBlock * gramBlock }
	for high = to; high >= from; high = blockBefore(high) {
		if segmentOf(high) < s.first {
			if err := s.load(ctx, segmentOf(from), segmentOf(high)); err != nil {
				return 0, 0, err
			}
		}
		if mayHold(high) {
			break
		}
	}
	low = high
	for low >= from && segmentOf(low) >= s.first && mayHold(low) {
		low = blockBefore(low)
	}
	return max(low+1, from), high, nil
}

// load reads the segments up to last: a few at first, which is all that a common word needs, and more each time.
func (s *sieve) load(ctx context.Context, first, last int64) error {
	s.first = max(first, last-int64(8*len(s.blocks))-7)
	s.blocks = slices.Repeat([]uint64{math.MaxUint64}, int(last-s.first+1))
	for _, slot := range s.slots {
		var open []int64
		for i, blocks := range s.blocks {
			if blocks != 0 {
				open = append(open, s.first+int64(i))
			}
		}
		if len(open) == 0 {
			break
		}
		query := fmt.Sprintf("SELECT segment, substr(blocks, %d, 8) FROM call_grams WHERE workspace = ? AND part = ? AND segment IN %s", slot%slotsPerPart*8+1, numbers(open))
		if err := s.archive.Query(ctx, query, []any{s.workspace, slot / slotsPerPart}, func(scan func(...any) error) error {
			var segment int64
			var bits []byte
			err := scan(&segment, &bits)
			if len(bits) == 8 {
				s.blocks[segment-s.first] &= binary.LittleEndian.Uint64(bits)
			}
			return err
		}); err != nil {
			return err
		}
	}
	return nil
}
