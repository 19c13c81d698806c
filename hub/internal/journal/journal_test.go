package journal

import (
	"bytes"
	"errors"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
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
	if err := j.Export(t.Context(), store.Home, &out, func(int64) {}); err != nil {
		return Verified{}, err
	}
	return Verify(&out, Head{})
}

func TestRetentionKeepsUpWhileTheJournalIsBeingSealed(t *testing.T) {
	const old = 2500
	s := storetest.Open(t, "")
	j := New(s, time.Hour)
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
