package store

import (
	"context"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/embedded"
)

// commitToLog does for the embedded store what commit.lua does on a server, but syncs the log before memory
// changes. It uses no script, because miniredis builds a Lua state for each, which costs more than the commit.
func (s *Store) commitToLog(ctx context.Context, b *batch) (failed []int, err error) {
	var commands []embedded.Command
	err = s.embedded.Write(func() ([]embedded.Command, error) {
		stored, err := b.readFields(ctx)
		if err != nil {
			return nil, err
		}
		now := time.Now().UnixMilli()
		for i, c := range b.checks {
			if !c.holds(stored[c.ref], now) {
				failed = append(failed, i)
			}
		}
		if len(failed) == 0 {
			commands = append(b.trackCommands(stored), b.commands(false)...)
		}
		return commands, nil
	})
	if err == nil {
		b.space.spare(commands)
	}
	return failed, err
}

// readFields returns what the batch's checks and track rows rest on.
func (b *batch) readFields(ctx context.Context) (map[ref]string, error) {
	stored := make(map[ref]string, len(b.checks)+len(b.rows))
	var refs []ref
	want := func(at ref) {
		if _, known := stored[at]; !known && at.key != "" {
			stored[at], refs = "", append(refs, at)
		}
	}
	for _, c := range b.checks {
		want(c.ref)
	}
	for _, row := range b.rows {
		want(ref{keyTrack, row.field})
	}
	if len(refs) == 0 {
		return stored, nil
	}
	values, err := b.space.read(ctx, refs, false)
	for i, value := range values {
		stored[refs[i]] = value
	}
	return stored, err
}

func (c check) holds(value string, nowMs int64) bool {
	want, _ := strconv.ParseInt(c.want, 10, 64)
	switch c.kind {
	case "before":
		return nowMs < want
	case "stamp":
		return value[:min(stampSize, len(value))] == c.want
	case "present":
		return value != ""
	case "most":
		count, _ := strconv.ParseInt(value, 10, 64)
		return count <= want
	}
	return false
}

// trackCommands adds the batch's rows to the stored track records.
func (b *batch) trackCommands(stored map[ref]string) []embedded.Command {
	if len(b.rows) == 0 {
		return nil
	}
	set := embedded.Command{"HSET", b.space.key(keyTrack)}
	for _, row := range b.rows {
		at := ref{keyTrack, row.field}
		_, letters, _ := strings.Cut(stored[at], ":")
		letters += row.letter
		stored[at] = row.at + ":" + letters[max(0, len(letters)-row.window):]
		set = append(set, row.field, stored[at])
	}
	return []embedded.Command{set}
}
