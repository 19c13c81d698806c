package store

import (
	"context"
	"slices"

	"github.com/signoff/signoff/hub/internal/embedded"
)

// Loss says that the embedded store may lack writes that were acknowledged.
type Loss = embedded.Loss

// Repair rewrites the damaged log in dir. The next Open reports the loss that it returns.
var Repair = embedded.Repair

// Loss returns the loss that has yet to be recovered from, or nil. By now the
// store agrees with itself, and has the revocations and spent rules that it could find elsewhere.
func (s *Store) Loss() *Loss {
	if s.embedded == nil {
		return nil
	}
	return s.embedded.Loss()
}

// Recovered ends the loss.
func (s *Store) Recovered() error { return s.unavailable(s.embedded.Recovered()) }

// spare copies the writes to tokens, people and `once` rules out of the log. They are
// rare, and after a loss nothing else could tell which of them to distrust.
func (sp Space) spare(commands []embedded.Command) {
	var rare []embedded.Command
	for _, command := range commands {
		if _, key := splitKey(command[1]); key == Tokens.key || key == Spent.key {
			rare = append(rare, command)
		} else if key == Names.key {
			rare = append(rare, ofPeople(command)...)
		}
	}
	if len(rare) == 0 {
		return
	}
	if err := sp.store.embedded.Spare(rare); err != nil {
		sp.store.logger.Warn("a change to a token, a person or a once rule is stored, but its second copy is not", "error", err)
	}
}

// ofPeople leaves out of a write to Names those names that their tokens say all about.
func ofPeople(command embedded.Command) (commands []embedded.Command) {
	if command[0] != "HSET" {
		return []embedded.Command{command}
	}
	for args := range slices.Chunk(command[2:], 2) {
		if name, _ := Names.decode(args[0], args[1]); name.Value.Kept {
			commands = append(commands, slices.Concat(command[:2], args))
		}
	}
	return commands
}

// mend runs after a loss, before anything else writes. It can be repeated.
func (s *Store) mend(ctx context.Context, loss *Loss) error {
	spared, err := s.embedded.Spared()
	if err != nil {
		return err
	}
	if err := s.embedded.Write(func() ([]embedded.Command, error) { return restrictions(spared), nil }); err != nil {
		return err
	}
	for workspace, keys := range contents(s.embedded.Snapshot()) {
		r := &rebuild{space: s.Space(workspace), keys: keys}
		if r.names(); loss.Gap {
			r.all()
		}
		if err := s.embedded.Write(func() ([]embedded.Command, error) { return r.commands, ctx.Err() }); err != nil {
			return err
		}
	}
	return nil
}

// restrictions returns the last write to each field, if it revokes a token, changes a person or spends a rule.
func restrictions(spared []embedded.Command) (commands []embedded.Command) {
	seen := make(map[ref]bool)
	for _, command := range slices.Backward(spared) {
		_, key := splitKey(command[1])
		sets, width := command[0] == "HSET", 1
		if sets {
			width = 2
		}
		for args := range slices.Chunk(command[2:], width) {
			at := ref{command[1], args[0]}
			if !seen[at] && (key == Names.key || sets == (key == Spent.key)) {
				commands = append(commands, slices.Concat(command[:2], args))
			}
			seen[at] = true
		}
	}
	return commands
}
