package archive

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"github.com/signoff/signoff/hub/internal/store"
)

// binding is a store's memory of its archive. The id counts, so the database may move to another address.
type binding struct {
	id, place string
	row       store.Row[string]
}

func (b binding) inPostgres() bool { return strings.HasPrefix(b.place, "postgres://") }

func readBinding(s *store.Store) (b binding, err error) {
	b.row, err = store.Settings.Get(s.Space(store.Home), store.SettingArchive)
	b.id, b.place, _ = strings.Cut(b.row.Value, " ")
	return b, err
}

// replace binds the store to an archive, or to none for "".
func (b binding) replace(s *store.Store, id, place string) error {
	tx := s.Space(store.Home).Begin()
	store.Settings.Expect(tx, b.row)
	if id == "" {
		store.Settings.Delete(tx, store.SettingArchive)
	} else {
		store.Settings.Put(tx, store.SettingArchive, id+" "+place)
	}
	return tx.Commit()
}

// errStranger is a file that was left in the data directory by another store than the one that is there now.
var errStranger = errors.New("the archive is another store's")

// identify gives the archive an id if it has none, and says whether a store has taken it.
func (a *Archive) identify(ctx context.Context, id string) (taken bool, err error) {
	if err := a.db.QueryRowContext(ctx, "SELECT id, bound FROM archive").Scan(&a.id, &taken); err == nil {
		return taken, nil
	}
	if _, err := a.db.ExecContext(ctx, a.bind("INSERT INTO archive (one, id, bound) VALUES (1, ?, FALSE) ON CONFLICT DO NOTHING"), id); err != nil {
		return false, err
	}
	err = a.db.QueryRowContext(ctx, "SELECT id, bound FROM archive").Scan(&a.id, &taken)
	return taken, err
}

// bindToStore makes the store and the archive remember each other, the store first. Hubs may do so at once.
func (a *Archive) bindToStore(ctx context.Context) error {
	taken, err := a.identify(ctx, rand.Text())
	if err != nil {
		return fmt.Errorf("cannot use the archive at %s: %w", a.place, err)
	}
	if err := store.RetryOnConflict(func() error {
		switch bound, err := readBinding(a.store); {
		case err != nil || bound.id == a.id:
			return err
		case bound.id != "":
			return a.refuseOther(bound)
		case taken && a.postgres:
			return fmt.Errorf("the archive at %s belongs to another store; name an empty database in --archive, or the right Redis in --redis. "+
				"If that store is lost for good, hand its archive over with this SQL: UPDATE archive SET bound = FALSE", a.place)
		default:
			if same, err := a.continuesStore(ctx); err != nil {
				return err
			} else if !same && a.postgres {
				return fmt.Errorf("the archive at %s has another journal than this store; name an empty database in --archive", a.place)
			} else if !same {
				return errStranger
			}
			return bound.replace(a.store, a.id, a.place)
		}
	}); err != nil || taken {
		return err
	}
	_, err = a.db.ExecContext(ctx, "UPDATE archive SET bound = TRUE")
	return err
}

func (a *Archive) refuseOther(bound binding) error {
	switch {
	case !a.postgres:
		return fmt.Errorf("%s is not this store's archive; put the right file back, or move this one away and run signoff repair to go on without the history", a.place)
	case !bound.inPostgres():
		return fmt.Errorf("this store keeps its history in %s; start the hub without --archive, or move both with signoff migrate --redis URL --archive URL", FileName)
	}
	return fmt.Errorf("the database at %s is not this store's archive, which was at %s; name that one in --archive, or restore its backup into an empty database", a.place, bound.place)
}

// reopenWithout keeps a stranger's file under another name, and starts a new archive.
func reopenWithout(ctx context.Context, s *store.Store, c Config) (*Archive, error) {
	kept, err := SetAside(c.Dir)
	if err != nil {
		return nil, err
	}
	c.Log.Error("the archive in the data directory was of another store than store.log, and has been set aside", "kept", kept)
	return Open(ctx, s, c)
}

// goOnWithoutFile lets a copy of store.log alone start. Where a hub has run, a missing file is more likely a mistake.
func (a *Archive) goOnWithoutFile(ctx context.Context, bound binding) error {
	if bound.id == "" {
		return nil
	}
	if !a.store.Copied() && a.store.Loss() == nil {
		return fmt.Errorf("%s is missing, and this store keeps its history there; put it back, restore a backup with signoff restore, "+
			"or run signoff repair to go on without the history", a.place)
	}
	lacking, err := Abandon(ctx, a.store)
	if err == nil && lacking != "" {
		a.config.Log.Error("the store has been restored without its archive, "+FileName+", and lacks "+lacking+"; signoff backup copies both", "missing", a.place)
	}
	return err
}

// Abandon has a store forget an archive that is lost, and says what was in it, or "" if nothing was.
func Abandon(ctx context.Context, s *store.Store) (lacking string, err error) {
	bound, err := readBinding(s)
	if err != nil || bound.id == "" {
		return "", err
	}
	var moved [3]int64
	if err := s.InEachWorkspace(func(ctx context.Context, workspace string) error {
		for i, log := range []store.Log{store.History(""), store.Journal, store.Evaluations} {
			span, err := log.Span(ctx, s.Space(workspace))
			if err != nil {
				return err
			}
			moved[i] += span.First - 1
		}
		return nil
	})(ctx); err != nil {
		return "", err
	}
	if moved != [3]int64{} {
		lacking = fmt.Sprintf("the oldest %d settled requests, %d journal entries and %d judged calls", moved[0], moved[1], moved[2])
	}
	return lacking, bound.replace(s, "", "")
}

// CheckReach fails on nil if another hub has given the store an archive, so that part of history never passes for all of it.
func (a *Archive) CheckReach(s *store.Store) error {
	if a != nil {
		return nil
	}
	return a.CheckStore(s)
}

// CheckStore fails if the store has not the archive that this hub has, or on nil has one.
func (a *Archive) CheckStore(s *store.Store) error {
	if a != nil && !a.connected.Load() {
		return nil
	}
	switch bound, err := readBinding(s); {
	case err != nil:
		return err
	case a == nil && bound.id != "":
		return store.ErrArchiveLacking
	case a != nil && bound.id != a.id:
		return fmt.Errorf("%w: it no longer remembers the archive at %s, so it was emptied or replaced; restart the hub", store.ErrUnavailable, a.place)
	}
	return nil
}
