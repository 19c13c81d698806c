package store

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/signoff/signoff/hub/internal/embedded"
)

// formatMoving stands in for the format during a move, so that no hub starts on half of the data.
const formatMoving = "moving"

// Companion moves what a store keeps outside itself.
type Companion interface {
	// Prepare is called before anything is written. resumed means that the Redis has half of an earlier move.
	Prepare(ctx context.Context, from *Store, resumed bool) error
	// Finish is called once the store has been copied, while no hub can start on it yet.
	Finish(ctx context.Context, from, to *Store) error
}

// CheckNotMoved refuses an embedded store that Migrate has copied to a Redis.
func (o Options) CheckNotMoved() error {
	if o.URL != "" {
		return nil
	}
	return embedded.CheckNotMoved(o.Dir)
}

// Migrate copies the embedded store in dir to a Redis that holds no Signoff
// data, and returns how many keys it wrote. It can be run again after a failure.
func Migrate(ctx context.Context, dir, url string, with Companion, logger *slog.Logger) (keys int, err error) {
	if _, err := os.Stat(filepath.Join(dir, embedded.LogName)); err != nil {
		return 0, fmt.Errorf("there is no store in %s (%w); name the hub's directory with --data-dir", dir, err)
	}
	from, err := Open(ctx, Options{Dir: dir, Logger: logger})
	if err != nil {
		return 0, err
	}
	defer from.Close()
	if from.Loss() != nil {
		return 0, fmt.Errorf("the store in %s has lost writes; start and stop a hub on it once, so that it recovers, and then move it", dir)
	}
	to, err := dial(ctx, Options{URL: url, Logger: logger})
	if err != nil {
		return 0, err
	}
	defer to.Close()
	if format, err := to.format(); err != nil {
		return 0, err
	} else if format != "" && format != formatMoving {
		return 0, errors.New("this Redis already holds Signoff data, which a move would mix with; name an empty database")
	} else if err := with.Prepare(ctx, from, format == formatMoving); err != nil {
		return 0, err
	}

	meta := to.Space(Home).key(keyMeta)
	if err := to.client.HSet(ctx, meta, fieldFormat, formatMoving).Err(); err != nil {
		return 0, err
	}
	if keys, err = to.load(ctx, from.embedded.Snapshot(), meta); err == nil {
		err = to.markPending(ctx)
	}
	if err == nil {
		err = with.Finish(ctx, from, to)
	}
	if err == nil {
		err = embedded.MarkMoved(dir) // First, so that a hub can never start on both.
	}
	if err != nil {
		return 0, fmt.Errorf("the move stopped, and can be run again: %w", err)
	}
	return keys, to.client.HSet(ctx, meta, fieldFormat, strconv.Itoa(Format)).Err()
}

// load writes a snapshot over whatever an earlier attempt left, all but the format.
func (s *Store) load(ctx context.Context, snapshot []embedded.Command, meta string) (keys int, err error) {
	var previous string
	var length int64
	for _, command := range snapshot {
		if key := command[1]; key != previous {
			previous, length, keys = key, 0, keys+1
			if key != meta {
				if err := s.client.Del(ctx, key).Err(); err != nil {
					return 0, err
				}
			}
		}
		words := make([]any, len(command))
		for i, word := range command {
			words[i] = word
			if command[1] == meta && i%2 == 1 && command[i-1] == fieldFormat {
				words[i] = formatMoving
			}
		}
		n, err := s.client.Do(ctx, words...).Int64()
		if err != nil {
			return 0, err
		}
		// The client repeats a command whose reply was lost, which would double part of a list.
		if length += int64(len(command) - 2); command[0] == "RPUSH" && n != length {
			return 0, fmt.Errorf("%s has %d items instead of %d", command[1], n, length)
		}
	}
	return keys, nil
}

// markPending gives each pending request the key with a TTL that the embedded store does without.
func (s *Store) markPending(ctx context.Context) error {
	workspaces, err := Workspaces.All(ctx, s.Space(Home))
	for _, w := range workspaces {
		sp := s.Space(w.Field)
		ids, err := sp.PendingIDs(ctx, "", 0)
		if err != nil {
			return err
		}
		for ids := range slices.Chunk(ids, 1000) {
			records, err := sp.Requests(ctx, ids, false)
			if err != nil {
				return err
			}
			pipe := s.client.Pipeline()
			for _, r := range records {
				pipe.Do(ctx, "SET", sp.key(keyWaiting+r.ID), r.Requester, "PXAT", millis(r.ExpiresAt))
			}
			if _, err := pipe.Exec(ctx); err != nil {
				return err
			}
		}
	}
	return err
}
