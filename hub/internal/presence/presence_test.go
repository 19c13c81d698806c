package presence

import (
	"testing"
	"time"

	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func TestAnAgentIsConnectedUntilItsLastSocketCloses(t *testing.T) {
	p := New(storetest.Open(t, ""), time.Hour)
	for i, leave := range []func(){p.Connect(store.Home, "bot", "did"), p.Connect(store.Home, "bot", "did")} {
		leave()
		err := p.record(t.Context(), store.Home, []string{"bot"})
		if agents := storetest.Must(p.Agents(t.Context(), store.Home)); err != nil || len(agents) != 1 || agents[0].Connected != (i == 0) {
			t.Errorf("with %d closed: %+v, %v", i+1, agents, err)
		}
	}
}
