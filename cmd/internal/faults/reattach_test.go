//go:build unix

package faults

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// tap tells when a socket hears that its call is pending, which the SDK reports only the first time.
type tap struct {
	net.Conn
	onPending func()
}

func (c tap) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if bytes.Contains(p[:n], []byte(wire.TypePending)) {
		c.onPending()
	}
	return n, err
}

// inLanes calls do with each number below n, some at a time.
func inLanes(t *testing.T, n int, do func(i int) error) {
	const lanes = 64
	var running sync.WaitGroup
	for lane := range lanes {
		running.Go(func() {
			for i := lane; i < n && !t.Failed(); i += lanes {
				if err := do(i); err != nil {
					t.Error(err)
				}
			}
		})
	}
	if running.Wait(); t.Failed() {
		t.FailNow()
	}
}

func (r *reviewers) post(path, body string, out any) error {
	status, reply, err := r.do("POST", path, body)
	if err != nil || status >= 300 {
		return fmt.Errorf("POST %s: %d %s (%w)", path, status, reply, err)
	}
	return wire.Unmarshal(reply, out)
}

func TestAgentsReattachAfterRestartWithNoDuplicateRequest(t *testing.T) {
	parallel(t)
	rig.BothStores(t, func(t *testing.T, store ...string) {
		n, h := sized(100, 10_000), rig.Start(t, store...)
		client := newReviewers(t, h.URL, rig.Owner)
		var life atomic.Int32 // of the hub
		var attached [2]atomic.Int64
		agents, results := make([]*agentsdk.Agent, n), make(chan error, n)
		t.Cleanup(func() {
			var closing sync.WaitGroup
			for _, agent := range agents {
				if agent != nil {
					closing.Go(func() { _ = agent.Close() })
				}
			}
			closing.Wait()
		})
		inLanes(t, n, func(i int) (err error) {
			var token wire.Token
			if err := client.post("/api/tokens", fmt.Sprintf(`{"name":"agent-%d","role":"agent"}`, i), &token); err != nil {
				return err
			}
			var once [2]sync.Once
			transport := &http.Transport{DialContext: func(ctx context.Context, network, addr string) (net.Conn, error) {
				conn, err := new(net.Dialer).DialContext(ctx, network, addr)
				return tap{conn, func() { once[life.Load()].Do(func() { attached[life.Load()].Add(1) }) }}, err
			}}
			agents[i], err = agentsdk.Connect(t.Context(), agentsdk.Config{
				URL: h.URL, Token: token.Token, KeepTrying: true, HTTPClient: &http.Client{Transport: transport}, Logger: slog.New(slog.DiscardHandler),
			})
			if err == nil {
				go func() {
					_, err := agents[i].Ask(t.Context(), agentsdk.Request{Tool: "pay"})
					results <- err
				}()
			}
			return err
		})
		redistest.Eventually(t, "every call to be pending", func() bool { return attached[0].Load() == int64(n) })
		before := listAll(t, client)

		killed := time.Now()
		h.Kill()
		life.Store(1)
		h.Restart()
		up := time.Since(killed)
		redistest.Eventually(t, "every agent to attach again", func() bool { return attached[1].Load() == int64(n) })
		t.Logf("after the kill, the hub answered in %.1f s and all %d agents had re-attached in %.1f s", up.Seconds(), n, time.Since(killed).Seconds())

		if after := listAll(t, client); len(before) != n || len(after) != n {
			t.Fatalf("%d agents had %d requests before the restart and %d after", n, len(before), len(after))
		}
		inLanes(t, n, func(i int) error {
			return client.post("/api/tool-approvals/"+before[i].ID+"/approve", "", &wire.Decided{})
		})
		for range n {
			check(t, await(t, "a call to end", results))
		}
	})
}
