//go:build unix

package faults

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"
	"time"
)

var soakFor = flag.Duration("soak", 0, "how long to run the soak; at least 2m")

// A steady rate keeps the same number of requests inside the retention period, so that what still grows is a leak.
const soakRate = 250

func TestEverythingLevelsOffUnderShortRetention(t *testing.T) {
	if *soakFor == 0 {
		t.Skip("skipped: run with -soak 4m")
	}
	for name, start := range map[string]func(testing.TB, ...string) *site{"embedded": onEmbedded, "redis": onRedis} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s, pace := newStorm(start(t, "--retention", "10s", "--max-evaluations", "1000")), time.Tick(time.Second/soakRate)
			defer s.load(64, func(*call) { <-pace })()
			series := map[string][]float64{}
			var requests []float64
			for end := time.Now().Add(*soakFor); time.Now().Before(end); time.Sleep(time.Second) {
				requests = append(requests, float64(s.acknowledged.Load()))
				for name, value := range s.sample() {
					series[name] = append(series[name], value)
				}
			}
			third := len(requests) / 3
			report := fmt.Sprintf("%.0f requests; peaks in each third of the run, and the trend per request after the first:", requests[len(requests)-1])
			for _, name := range slices.Sorted(maps.Keys(series)) {
				v := series[name]
				middle, last := slices.Max(v[third:2*third]), slices.Max(v[2*third:])
				report += fmt.Sprintf("\n%-16s %10.0f %10.0f %10.0f %+10.4f", name, slices.Max(v[:third]), middle, last, slope(requests[third:], v[third:]))
				// Steady growth from nothing would make it half as much again.
				if last > middle*1.25+64 {
					t.Errorf("%s did not level off", name)
				}
			}
			t.Log(report)
		})
	}
}

// sample adds up all hubs.
func (s *site) sample() map[string]float64 {
	sample := map[string]float64{}
	for _, h := range s.hubs {
		g := gauges(h)
		sample["resident bytes"] += g["process_resident_memory_bytes"]
		sample["heap goal bytes"] += g["go_memstats_next_gc_bytes"]
		sample["goroutines"] += g["go_goroutines"]
		if info, err := os.Stat(filepath.Join(h.DataDir, "store.log")); err == nil {
			sample["log bytes"] = float64(info.Size())
		}
	}
	for _, server := range s.redis.Servers {
		sample["Redis keys"] = float64(server.Client.DBSize(s.t.Context()).Val())
		sample["Redis bytes"], _ = strconv.ParseFloat(server.Client.InfoMap(s.t.Context(), "memory").Item("Memory", "used_memory"), 64)
	}
	return sample
}

// slope is that of the least-squares line.
func slope(xs, ys []float64) float64 {
	var x, y, xx, xy float64
	for i := range xs {
		x, y, xx, xy = x+xs[i], y+ys[i], xx+xs[i]*xs[i], xy+xs[i]*ys[i]
	}
	n := float64(len(xs))
	return (n*xy - x*y) / (n*xx - x*x)
}
