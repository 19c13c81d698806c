package api

import (
	"fmt"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const stored = 100_000

// fill stores requests. With settle, one in ten is rejected and the others are approved, claimed and reported.
func fill(b *testing.B, h *hub.Hub, settle bool) {
	who, err := h.Operator()
	if err != nil {
		b.Fatal(err)
	}
	var next atomic.Int64
	var wg sync.WaitGroup
	for range 64 {
		wg.Go(func() {
			for i := next.Add(1); i <= stored; i = next.Add(1) {
				answer, err := h.Submit(b.Context(), who, hub.Ask{
					CallID: fmt.Sprint(i), Tool: "exec", Args: fmt.Appendf(nil, `{"command":"kubectl rollout restart deployment/web-%d"}`, i), NeedsPerson: true, Timeout: time.Hour,
				})
				if err == nil && settle && i%10 == 0 {
					_, err = h.Decide(b.Context(), who, answer.Request.ID, hub.Decision{Status: approval.Rejected, Reason: "not now"})
				} else if err == nil && settle {
					_, _ = h.Decide(b.Context(), who, answer.Request.ID, hub.Decision{Status: approval.Approved})
					_, _ = h.Claim(who, answer.Request.ID, "claim")
					err = h.Report(who, answer.Request.ID, approval.Outcome{OK: true})
				}
				if err != nil {
					b.Error(err)
					return
				}
			}
		})
	}
	wg.Wait()
}

// BenchmarkPage reads pages of 200 over HTTP, out of 100,000 requests.
func BenchmarkPage(b *testing.B) {
	for _, store := range []string{"embedded", "redis"} {
		for _, state := range []string{"settled", "pending"} {
			b.Run(store+"/"+state, func(b *testing.B) {
				config := hub.Config{Limits: hub.Limits{PendingPerToken: stored}}
				if store == "redis" {
					config.RedisURL = redistest.Start(b).URL
				}
				s := start(b, config)
				fill(b, s.hub, state == "settled")
				paths := map[string]string{"native": "/api/tool-approvals?status=pending", "rows": "/api/v1/approvals?status=pending"}
				if state == "settled" {
					paths = map[string]string{
						"native": "/api/tool-approvals?status=rejected", "rows": "/api/v1/approvals?status=approved",
						"journal": "/api/v1/journal?", "journal-by-type": "/api/v1/journal?entry_type=approval.denied",
					}
				}
				for name, path := range paths {
					b.Run(name, func(b *testing.B) {
						for b.Loop() {
							reply := s.Open(owner, "GET", path+"&limit=200", "")
							if n, _ := io.Copy(io.Discard, reply.Body); reply.Body.Close() != nil || reply.StatusCode != 200 || n < 200*300 {
								b.Fatalf("%d, with %d bytes", reply.StatusCode, n)
							}
						}
					})
				}
			})
		}
	}
}

// BenchmarkEmbeddedStart opens a data directory that holds 100,000 requests.
func BenchmarkEmbeddedStart(b *testing.B) {
	for _, state := range []string{"settled", "pending"} {
		b.Run(state, func(b *testing.B) {
			config := hub.Config{DataDir: b.TempDir(), Limits: hub.Limits{PendingPerToken: stored}, Logger: slog.New(slog.DiscardHandler)}
			open := func() *hub.Hub {
				h, err := hub.Open(b.Context(), config)
				if err != nil {
					b.Fatal(err)
				}
				return h
			}
			h := open()
			fill(b, h, state == "settled")
			for b.Loop() {
				b.StopTimer()
				_ = h.Close()
				b.StartTimer()
				h = open()
			}
			_ = h.Close()
		})
	}
}
