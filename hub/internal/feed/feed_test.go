package feed

import (
	"testing"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func TestAReaderThatIsTooFarBehindIsToldSo(t *testing.T) {
	space := storetest.Open(t, "").Space(store.Home)
	f := storetest.Must(new(Feeds).Follow(t.Context(), space, -1))
	defer f.Close()
	for _, n := range []int{2, maxLag + 1} {
		tx := space.Begin()
		for range n {
			journal.Append(tx, journal.Actor{}, journal.Entry{})
		}
		entries, skipped, err := storetest.Must(f, tx.Commit()).Entries(t.Context())
		if err != nil || skipped != (n > maxLag) || !skipped && len(entries) != n {
			t.Errorf("after %d more: %d entries, skipped %t, %v", n, len(entries), skipped, err)
		}
	}
}
