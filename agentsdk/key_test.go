package agentsdk_test

import (
	"errors"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// tradeCounter counts a key's trades, and can spoil the token of one scan.
type tradeCounter struct {
	trades atomic.Int32
	spoil  atomic.Bool
}

func (c *tradeCounter) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Path == "/api/keys/token" {
		c.trades.Add(1)
	} else if strings.HasPrefix(r.URL.Path, "/v1/") && c.spoil.Swap(false) {
		r = r.Clone(r.Context())
		r.Header.Set("Authorization", "Bearer spoilt")
	}
	return http.DefaultTransport.RoundTrip(r)
}

func TestScansShareAKeysTokenUntilItIsRefused(t *testing.T) {
	t.Parallel()
	hub, counter := rig.Start(t, "--enroll"), &tradeCounter{}
	key := agentkey.New(hub.URL, "default", "bot")
	key.HTTPClient = &http.Client{Transport: counter}
	if _, err := key.Enroll(t.Context()); err != nil {
		t.Fatal(err)
	}
	hub.Must(rig.Owner, "POST", "/api/enrolments/"+key.Code()+"/accept", "", nil)
	if _, err := agentsdk.Connect(t.Context(), agentsdk.Config{TokenSource: key, URL: hub.URL + "/other"}); err == nil || counter.trades.Load() > 0 {
		t.Errorf("the key was used for another hub: %v", err)
	}
	agent, err := agentsdk.Connect(t.Context(), agentsdk.Config{TokenSource: key, URL: hub.URL, HTTPClient: key.HTTPClient, Patience: time.Millisecond})
	if err != nil {
		t.Fatal(err)
	}
	defer agent.Close()
	scan := func() error { return agent.Scan(t.Context(), agentsdk.Request{Tool: "look"}, "output") }
	for i, want := range []int32{1, 1, 2, 2} {
		counter.spoil.Store(i == 2)
		if err := scan(); err != nil || counter.trades.Load() != want {
			t.Errorf("scan %d: %v after %d trades, want %d", i, err, counter.trades.Load(), want)
		}
	}
	hub.Kill()
	if err := scan(); !errors.Is(err, agentsdk.ErrUnreachable) {
		t.Errorf("without a hub: %v", err)
	}
}
