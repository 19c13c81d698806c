package store

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/embedded"
)

// commitToLog does for the embedded store what commit.lua does on a server, but syncs the log before memory
// changes. It uses no script, because miniredis builds a Lua state for each, which costs more than the commit.
func (s *Store) commitToLog(_ context.Context, b *batch) (failed []int, err error) {
	var commands []embedded.Command
	err = s.embedded.Write(func() ([]embedded.Command, error) {
		err := s.embedded.Read(func(get func(key, field string) string) {
			now := time.Now().UnixMilli()
			for i, c := range b.checks {
				if !c.holds(get(b.space.key(c.key), c.field), now) {
					failed = append(failed, i)
				}
			}
			if len(failed) == 0 {
				commands = b.trackCommands(get)
			}
		})
		if len(failed) == 0 {
			commands = append(commands, b.commands(false)...)
		}
		return commands, err
	})
	if err == nil {
		b.space.spare(commands)
	}
	return failed, err
}

// trackCommands adds the batch's rows to the stored track records.
func (b *batch) trackCommands(get func(key, field string) string) []embedded.Command {
	if len(b.rows) == 0 {
		return nil
	}
	key, grown := b.space.key(keyTrack), make(map[string]string, len(b.rows))
	set := append(make(embedded.Command, 0, 2+2*len(b.rows)), "HSET", key)
	for _, row := range b.rows {
		_, letters, _ := strings.Cut(cmp.Or(grown[row.field], get(key, row.field)), ":")
		letters += row.letter
		grown[row.field] = row.at + ":" + letters[max(0, len(letters)-row.window):]
		set = append(set, row.field, grown[row.field])
	}
	return []embedded.Command{set}
}
