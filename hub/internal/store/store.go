// Package store holds all of Signoff's Redis code. It runs alike on a server and
// on the embedded store. It knows how things are kept, and no rule about them.
package store

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/hub/internal/embedded"
	"github.com/signoff/signoff/hub/internal/recent"
)

// timeout bounds each round trip, so that a dead store is an error within 5 s.
const timeout = 3 * time.Second

// ErrUnavailable wraps every failure to reach or write the store.
var ErrUnavailable = errors.New("the store is unavailable")

// Options say where the store is.
type Options struct {
	// URL names a Redis. Without one the store is embedded, in Dir.
	URL, Dir string
	// Replicas is how many must hold a write before it counts.
	Replicas int
	Logger   *slog.Logger
	// OnWake hears of changes by any hub. It must not block.
	OnWake func(Wake)
}

// Store is an open store.
type Store struct {
	id       string
	client   redis.UniversalClient
	embedded *embedded.DB // nil on a server
	archive  Archive      // nil without one
	replicas int
	logger   *slog.Logger
	onWake   func(Wake)

	commits     groups[*Tx]
	reads       groups[*read]
	recent      recent.Map[*Record]
	batchNumber atomic.Int64
	// size is the weight of all requests. It is whole only on the embedded store, which has one writer.
	size              atomic.Int64
	batches, failures atomic.Int64

	stop      context.CancelFunc
	listening sync.WaitGroup
}

// Open connects to the store, and refuses one of a newer format.
func Open(ctx context.Context, o Options) (*Store, error) {
	s, err := dial(ctx, o)
	if err != nil {
		return nil, err
	}
	if o.OnWake != nil {
		s.onWake = o.OnWake
	}
	err = s.CheckFormat()
	if loss := s.Loss(); err == nil && loss != nil {
		err = s.mend(ctx, loss)
	}
	if err == nil && s.embedded != nil {
		err = s.weigh(ctx)
	}
	if err != nil {
		_ = s.Close()
		return nil, err
	}
	if s.embedded == nil {
		ctx, s.stop = context.WithCancel(context.Background())
		s.listening.Go(func() { s.listen(ctx) })
	}
	return s, nil
}

func dial(ctx context.Context, o Options) (s *Store, err error) {
	s = &Store{id: rand.Text()[:16], replicas: o.Replicas, logger: o.Logger, onWake: func(Wake) {}, stop: func() {}}
	s.commits.run, s.commits.queues = s.commitGroup, make(map[string][]*job[*Tx])
	s.reads.run, s.reads.queues = s.readGroup, make(map[string][]*job[*read])
	if o.URL != "" {
		var name string
		if s.client, name, err = connect(o.URL); err != nil {
			return nil, err
		}
		if err := s.inspect(ctx, name); err != nil {
			_ = s.client.Close()
			return nil, err
		}
		return s, nil
	}
	if o.Replicas > 0 {
		return nil, errors.New("the embedded store has no replicas to wait for; add --redis or drop --redis-wait-replicas")
	}
	if s.embedded, err = embedded.Open(o.Dir, o.Logger); err != nil {
		return nil, err
	}
	options := baseOptions()
	options.Dialer = func(context.Context, string, string) (net.Conn, error) { return s.embedded.Dial(), nil }
	s.client = redis.NewUniversalClient(options)
	return s, nil
}

func (s *Store) format() (string, error) {
	values, err := s.Space(Home).get([]ref{{keyMeta, fieldFormat}}, false)
	if err != nil {
		return "", err
	}
	return values[0], nil
}

// CheckFormat marks an empty store, upgrades an older one, and refuses a newer one.
func (s *Store) CheckFormat() error {
	for {
		format, err := s.format()
		switch {
		case err != nil || format == strconv.Itoa(Format):
		case format == "":
			err = s.changeFormat("", strconv.Itoa(Format))
		case format == "1" || format == formatUpgrading:
			err = s.upgrade(context.Background(), format)
		case format == formatMoving:
			err = errors.New("a move into this Redis did not finish; run signoff migrate again")
		default:
			err = fmt.Errorf("the store has format %s, and this Signoff reads format %d; run a newer Signoff", format, Format)
		}
		if !errors.Is(err, ErrConflict) {
			return err
		}
	}
}

func (s *Store) weigh(ctx context.Context) error {
	workspaces, err := Workspaces.All(ctx, s.Space(Home))
	for _, w := range workspaces {
		bytes, err := s.Space(w.Field).counter(countBytes)
		if err != nil {
			return err
		}
		s.size.Add(bytes)
	}
	return err
}

// ID tells this process from other hubs on the same store.
func (s *Store) ID() string { return s.id }

// Embedded reports whether the store is inside this process, so that no other hub shares it.
func (s *Store) Embedded() bool { return s.embedded != nil }

// Counts returns how many batches this process has committed, and how many round trips failed.
func (s *Store) Counts() (batches, failures int64) { return s.batches.Load(), s.failures.Load() }

// Check reports whether a decision could be stored now.
func (s *Store) Check() error {
	if s.embedded != nil {
		return s.unavailable(s.embedded.Check())
	}
	if err := s.checkWritable(); err != nil || s.replicas == 0 {
		return err
	}
	return s.Space(Home).Fence()
}

// Fence returns once all that has been read from the workspace would survive a failover.
func (sp Space) Fence() error {
	_, err := sp.get([]ref{{keyMeta, fieldFormat}}, true)
	return err
}

func (s *Store) unavailable(err error) error {
	if err == nil || errors.Is(err, context.Canceled) {
		return err
	}
	s.failures.Add(1)
	return fmt.Errorf("%w: %w", ErrUnavailable, err)
}

// Close ends the subscription and releases the store.
func (s *Store) Close() error {
	s.stop()
	s.listening.Wait()
	err := s.client.Close()
	if s.embedded != nil {
		err = errors.Join(err, s.embedded.Close())
	}
	return err
}
