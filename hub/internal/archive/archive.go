// Package archive holds all of Signoff's SQL. It keeps what is over: settled requests, the
// sealed journal and every judged call, in SQLite or in PostgreSQL.
//
// It follows the store and never holds up a decision. Each thing is copied, committed, and
// only then dropped from the store; every step can be repeated, by any hub. So a reader
// that looks in the store first, and here for what comes before, sees each thing once.
// Nothing in the archive grants authority.
package archive

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
)

// onStep is called between the steps of a write, where tests kill the process.
var onStep = func() {}

// Config says where the archive is, and what it keeps.
type Config struct {
	// URL names a PostgreSQL. Without one an embedded store has its archive in Dir, and Redis has none.
	URL, Dir  string
	Retention time.Duration
	// Backlog is how many things may wait in a workspace before new calls are refused.
	Backlog int64
	Log     *slog.Logger
}

// Archive is an open archive. Where a method says so, nil stands for having none.
type Archive struct {
	dialect
	config Config
	store  *store.Store
	db     *sql.DB
	// place is the file, or the URL without its password.
	place string
	file  os.FileInfo

	// unused means that there is no file yet, so that a hub which moves nothing pays nothing.
	unused     atomic.Bool
	connected  atomic.Bool
	connecting chan struct{}
	id         string
	writing    sync.Mutex

	unmoved, unmeasured *background.Worklist
	// ripe has, by workspace, where each log ended a round ago. Only the mover uses it.
	ripe     map[string]map[store.Log]int64
	backlogs sync.Map // workspace → backlog
	failing  atomic.Bool
}

// Open opens the archive of a store, or returns nil if that has none and needs none. It refuses any
// but the store's own. A PostgreSQL that the store has used may be down: it is then checked once it is back.
func Open(ctx context.Context, s *store.Store, c Config) (*Archive, error) {
	bound, err := readBinding(s)
	if err != nil {
		return nil, err
	}
	if c.URL == "" && (bound.inPostgres() || bound.id != "" && !s.Embedded()) {
		return nil, fmt.Errorf("this store keeps its history in the archive at %s; start the hub with --archive and the URL of that database, or set SIGNOFF_ARCHIVE", bound.place)
	}
	if c.URL == "" && !s.Embedded() {
		return nil, nil
	}
	a, err := dial(c.URL, c.Dir)
	if err != nil {
		return nil, err
	}
	a.config, a.store, a.ripe = c, s, make(map[string]map[store.Log]int64)
	a.unmoved, a.unmeasured = background.NewWorklist(), background.NewWorklist()
	s.UseArchive(a)
	if err := a.open(ctx, bound); err != nil {
		_ = a.Close()
		if errors.Is(err, errStranger) {
			return reopenWithout(ctx, s, c)
		}
		return nil, err
	}
	return a, nil
}

func (a *Archive) open(ctx context.Context, bound binding) error {
	if a.postgres {
		// A store that has lost writes must catch up with the archive before it takes new ones.
		if err := a.db.PingContext(ctx); err != nil && bound.inPostgres() && isDown(err) && a.store.Loss() == nil {
			a.failing.Store(true)
			a.config.Log.Warn("the archive is down; decisions go on, and history waits in the store", "archive", a.place, "error", err)
			return nil
		} else if err != nil {
			return fmt.Errorf("cannot use the archive at %s (%w); check --archive, and that PostgreSQL is running", a.place, err)
		}
	} else if _, err := os.Stat(a.place); errors.Is(err, os.ErrNotExist) {
		a.unused.Store(true)
		return a.goOnWithoutFile(ctx, bound)
	}
	if err := a.ready(ctx); err != nil {
		return err
	}
	if err := a.checkGap(ctx); err != nil {
		return err
	}
	return a.catchUp(ctx)
}

// ready makes sure, once, that the tables exist and belong to this store.
func (a *Archive) ready(ctx context.Context) error {
	if a.connected.Load() {
		return nil
	}
	select {
	case a.connecting <- struct{}{}:
		defer func() { <-a.connecting }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if a.connected.Load() {
		return nil
	}
	if err := a.migrate(ctx); err != nil {
		return fmt.Errorf("cannot use the archive at %s: %w%s", a.place, err, a.pick("; if it is damaged, restore a backup or run signoff repair", ""))
	}
	onStep()
	if err := a.bindToStore(ctx); err != nil {
		return err
	}
	a.connected.Store(true)
	a.unused.Store(false)
	return nil
}

// Close releases the database. It is safe on nil.
func (a *Archive) Close() error {
	if a == nil {
		return nil
	}
	return a.db.Close()
}
