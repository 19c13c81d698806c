package journal

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/redistest"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func write(s *store.Store, entries int) error {
	tx := s.Space(store.Home).Begin()
	for range entries {
		Append(tx, Actor{Name: SystemName}, Entry{Type: Requested})
	}
	return tx.Commit()
}

func verify(t *testing.T, j *Journal) (Verified, error) {
	var out bytes.Buffer
	if err := j.Export(t.Context(), store.Home, time.Time{}, time.Time{}, &out, func(int64) {}); err != nil {
		return Verified{}, err
	}
	return Verify(&out, Head{})
}

func TestRetentionKeepsUpWhileTheJournalIsBeingSealed(t *testing.T) {
	const old = 2500
	s := storetest.Open(t, "")
	j := New(s, nil, time.Hour)
	writeAndSeal := func(entries int) error { return errors.Join(write(s, entries), j.Seal(t.Context(), store.Home)) }
	if err := errors.Join(writeAndSeal(old), writeAndSeal(1)); err != nil {
		t.Fatal(err)
	}
	before := store.Now().Add(time.Millisecond)
	var writer sync.WaitGroup
	var trimmed atomic.Bool
	writer.Go(func() {
		for i := 0; i < 10_000 && !trimmed.Load() && writeAndSeal(1) == nil; i++ {
			continue
		}
	})
	err := j.Trim(t.Context(), store.Home, before)
	trimmed.Store(true)
	writer.Wait()
	if v, verifyErr := verify(t, j); errors.Join(err, verifyErr) != nil || v.First <= old {
		t.Errorf("the journal starts at %d; trimming: %v; verifying: %v", v.First, err, verifyErr)
	}
}

func TestEntriesThatAFailoverReplacesAreNotSealed(t *testing.T) {
	server, ctx := redistest.Start(t), t.Context()
	s := storetest.Open(t, server.URL)
	j := New(s, nil, time.Hour)
	if err := write(s, 3); err != nil {
		t.Fatal(err)
	}
	// Paused writes run in the order in which they came: the entry changes between the seal's read and its commit.
	var writers sync.WaitGroup
	server.Client.Do(ctx, "CLIENT", "PAUSE", 60_000, "WRITE")
	for i, write := range []func() error{
		func() error {
			return server.Client.LSet(ctx, "signoff:{default}:journal", 2, `{"summary":"the successor's"}`).Err()
		},
		func() error { return j.Seal(ctx, store.Home) },
	} {
		writers.Go(func() {
			if err := write(); err != nil {
				t.Error(err)
			}
		})
		redistest.Eventually(t, "a paused write", func() bool {
			return strings.Contains(server.Client.Info(ctx, "clients").Val(), fmt.Sprint("blocked_clients:", i+1))
		})
	}
	server.Client.ClientUnpause(ctx)
	writers.Wait()
	if v, err := verify(t, j); err != nil || v.Head.Seq != 3 {
		t.Errorf("%+v, %v", v, err)
	}
}

func TestAFilterThatCannotMatchIsRefused(t *testing.T) {
	j := New(storetest.Open(t, ""), nil, time.Hour)
	for cause, f := range map[string]Filter{
		"approval.nonsense": {Types: []string{Granted, "approval.nonsense"}},
		"warning":           {Severities: []string{"warning"}},
		"robot":             {ActorType: "robot"},
		"before since":      {Since: time.Unix(2, 0), Until: time.Unix(1, 0)},
	} {
		if _, _, err := j.List(t.Context(), store.Home, f, "", 1); !errors.Is(err, refusal.ErrInvalid) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", cause, err)
		}
	}
}
