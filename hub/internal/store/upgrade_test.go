package store

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strconv"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// oldStore is a store of format 1 with an approval in each of two workspaces.
type oldStore struct {
	*Store
	t        *testing.T
	options  Options
	approved map[string]string
}

func newOldStore(t *testing.T, url string) oldStore {
	o := oldStore{t: t, options: Options{URL: url, Logger: slog.New(slog.DiscardHandler)}, approved: make(map[string]string)}
	var err error
	o.Store, err = dial(t.Context(), o.options)
	must(t, err)
	t.Cleanup(func() { _ = o.Close() })
	for _, workspace := range []string{Home, "other"} {
		tx, sp := o.Space(Home).Begin(), o.Space(workspace)
		Workspaces.Put(tx, workspace, time.Now())
		r := pending(t, sp)
		must(t, errors.Join(tx.Commit(), settle(sp, r, approval.Approved).Commit(), settle(sp, pending(t, sp), approval.Rejected).Commit()))
		o.approved[workspace] = r.ID
	}
	o.downgrade()
	return o
}

func (o oldStore) downgrade() {
	for workspace := range o.approved {
		must(o.t, o.client.Del(o.t.Context(), o.Space(workspace).key(keyClaimable)).Err())
	}
	must(o.t, o.client.HSet(o.t.Context(), o.Space(Home).key(keyMeta), fieldFormat, "1").Err())
}

func (o oldStore) hasFormat(want string) {
	o.t.Helper()
	if format, err := o.format(); format != want {
		o.t.Fatalf("the format is %q (%v), want %q", format, err, want)
	}
}

func (o oldStore) isUpgraded() {
	o.t.Helper()
	o.hasFormat(strconv.Itoa(Format))
	for workspace, id := range o.approved {
		if ids, err := o.Space(workspace).ClaimableIDs(o.t.Context(), time.Now()); !slices.Equal(ids, []string{id}) {
			o.t.Fatalf("%s can claim %v (%v), want %s", workspace, ids, err, id)
		}
	}
}

// idleHub leaves the one trace that an idle hub of release 1 does.
func idleHub(t *testing.T, addr string, db int) (stop func()) {
	client := redis.NewClient(&redis.Options{Addr: addr, DB: db})
	t.Cleanup(func() { _ = client.Close() })
	sub := client.Subscribe(t.Context(), "signoff:wake")
	_, err := sub.Receive(t.Context())
	must(t, err)
	return func() {
		_ = sub.Close()
		redistest.Eventually(t, "the subscription to end", func() bool {
			return client.PubSubNumSub(t.Context(), "signoff:wake").Val()["signoff:wake"] == 0
		})
	}
}

// afterWrite calls its function after each script that has run, and returns its error in place of the reply.
type afterWrite func() error

func (afterWrite) DialHook(next redis.DialHook) redis.DialHook          { return next }
func (afterWrite) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (then afterWrite) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return func(ctx context.Context, commands []redis.Cmder) error {
		if err := next(ctx, commands); err != nil || !slices.Contains([]string{"eval", "evalsha"}, commands[0].Name()) {
			return err
		}
		return then()
	}
}

func (o oldStore) upgradeWith(then afterWrite) error {
	s, err := dial(o.t.Context(), o.options)
	must(o.t, err)
	defer s.Close()
	s.client.AddHook(then)
	return s.CheckFormat()
}

func TestAnUpgradeThatStopsAfterAnyWriteCanBeRunAgain(t *testing.T) {
	t.Parallel()
	o, killed := newOldStore(t, redistest.Start(t).URL), errors.New("killed")
	for writes := 1; ; writes++ {
		var done atomic.Int64
		err := o.upgradeWith(func() error {
			if done.Add(1) == int64(writes) {
				return killed
			}
			return nil
		})
		if !errors.Is(err, killed) {
			if must(t, err); writes < 5 {
				t.Errorf("the upgrade made only %d writes", writes-1)
			}
			return
		}
		if format, _ := o.format(); format == "1" {
			t.Fatalf("after %d writes, release 1 could still start", writes)
		}
		must(t, o.CheckFormat())
		o.isUpgraded()
		o.downgrade()
	}
}

func TestAnUpgradeIsRefusedBesideAnIdleHubOfRelease1(t *testing.T) {
	t.Parallel()
	server, cluster := redistest.Start(t), redistest.StartCluster(t)
	for url, servers := range map[string][]*redistest.Server{
		redistest.LeastUser(t, server.URL, []*redistest.Server{server}, "+pubsub|numsub"): {server},
		cluster.URL: cluster.Servers,
	} {
		o := newOldStore(t, url)
		for _, server := range servers {
			stop := idleHub(t, server.Addr, 0)
			if err := o.CheckFormat(); !errors.Is(err, errOldHub) {
				t.Fatalf("%s: %v", url, err)
			}
			o.hasFormat("1")
			stop()
		}
		must(t, o.CheckFormat())
		o.isUpgraded()
	}
}

func TestAnUpgradeNoticesAHubOfRelease1ThatWasJustStarting(t *testing.T) {
	server := redistest.Start(t)
	err := newOldStore(t, server.URL).upgradeWith(func() error {
		idleHub(t, server.Addr, 0)
		return nil
	})
	if !errors.Is(err, errOldHub) {
		t.Errorf("got %v", err)
	}
}

func TestNewHubsThatStartAtOnceAllUpgradeBesideAHubOfAnotherDatabase(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	o := newOldStore(t, server.URL)
	idleHub(t, server.Addr, 10)
	must(t, errors.Join(atOnce(6, func(i int) error {
		// The first are serving, and subscribed, while the last still look for old hubs.
		time.Sleep(time.Duration(i) * resubscribeTime / 5)
		s, err := Open(t.Context(), o.options)
		if err == nil {
			t.Cleanup(func() { _ = s.Close() })
		}
		return err
	})...))
	o.isUpgraded()
}
