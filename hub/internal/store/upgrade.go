package store

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/hub/approval"
)

// formatUpgrading stands in for the format during an upgrade, so that no hub of release 1 starts meanwhile.
const formatUpgrading = "1 to 2"

// resubscribeTime is longer than a hub of release 1 takes to subscribe, after its start or a lost connection.
const resubscribeTime = time.Second

const lookEvery = 100 * time.Millisecond

var errOldHub = errors.New("a hub of release 1 is running on this Redis, and would damage the store once it is upgraded; " +
	"stop every hub of release 1, then start this one again")

// upgrade takes a store from format 1 to format 2. Each step can be repeated, by
// several hubs at once, and the number changes last. ErrConflict means that another hub got further.
func (s *Store) upgrade(ctx context.Context, format string) error {
	if format != formatUpgrading {
		// Looking first leaves the store as it is, so that the old hubs can still be restarted.
		if err := s.refuseOldHubs(ctx, format, 0); err != nil {
			return err
		}
		if err := s.changeFormat(format, formatUpgrading); err != nil {
			return err
		}
	}
	if err := s.refuseOldHubs(ctx, formatUpgrading, resubscribeTime); err != nil {
		return err
	}
	workspaces, err := Workspaces.All(ctx, s.Space(Home))
	if err != nil {
		return err
	}
	for _, w := range workspaces {
		if err := s.Space(w.Field).buildClaimable(ctx); err != nil {
			return err
		}
	}
	if err := s.changeFormat(formatUpgrading, strconv.Itoa(Format)); err != nil {
		return err
	}
	s.logger.Info("upgraded the store, which release 1 can no longer open", "format", Format)
	return nil
}

func (s *Store) changeFormat(from, to string) error {
	tx, at := s.Space(Home).Begin(), ref{keyMeta, fieldFormat}
	tx.expect(at, from)
	tx.set(at, to)
	return tx.Commit()
}

// refuseOldHubs looks for a subscription to the wake-ups. Every hub holds one,
// even when idle, and a new hub takes its own only once the format has changed.
func (s *Store) refuseOldHubs(ctx context.Context, format string, patience time.Duration) error {
	if s.embedded != nil {
		return nil // The directory's lock keeps them out.
	}
	for wait := time.Duration(0); wait <= patience; wait += lookEvery {
		if wait > 0 {
			time.Sleep(lookEvery)
		}
		subscribed, err := s.subscribed(ctx)
		if err != nil {
			return fmt.Errorf("cannot tell whether a hub of release 1 is running (%w); the upgrade needs the command PUBSUB NUMSUB", err)
		}
		switch now, err := s.format(); {
		case err != nil:
			return err
		case now != format:
			return ErrConflict
		case subscribed:
			return errOldHub
		}
	}
	return nil
}

func (s *Store) subscribed(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var found atomic.Bool
	look := func(ctx context.Context, c *redis.Client) error {
		counts, err := c.PubSubNumSub(ctx, wakeChannel).Result()
		if counts[wakeChannel] > 0 && mayUseDatabase(ctx, c) {
			found.Store(true)
		}
		return err
	}
	var err error
	if cluster, ok := s.client.(*redis.ClusterClient); ok {
		err = cluster.ForEachMaster(ctx, look) // Each counts only its own clients.
	} else {
		err = look(ctx, s.client.(*redis.Client))
	}
	return found.Load(), err
}

// mayUseDatabase is false only if no subscriber has chosen c's database. All databases share their channels.
func mayUseDatabase(ctx context.Context, c *redis.Client) bool {
	clients, err := c.Do(ctx, "CLIENT", "LIST", "TYPE", "pubsub").Text()
	return err != nil || strings.Contains(clients, fmt.Sprintf(" db=%d ", c.Options().DB))
}

func (sp Space) buildClaimable(ctx context.Context) error {
	var ids []string
	for item, err := range History(approval.Approved).Backward(ctx, sp, 0, 500) {
		if err != nil {
			return err
		}
		ids = append(ids, ParseSettlement(item.Text).ID)
	}
	for ids := range slices.Chunk(ids, 500) {
		records, err := sp.Requests(ctx, ids, false)
		if err != nil {
			return err
		}
		tx := sp.Begin()
		for _, r := range records {
			if r.Claimable(time.Now()) {
				// A hub that finished first may be taking claims by now.
				tx.expect(ref{keyRequests, r.ID}, r.stamp)
				tx.indexClaimable(&approval.Request{}, &r.Request)
			}
		}
		if err := tx.Commit(); err != nil {
			return err
		}
	}
	return nil
}
