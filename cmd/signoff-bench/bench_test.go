package main

import (
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/alecthomas/kong"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == "echo" {
		main()
		return
	}
	os.Exit(rig.Main(m))
}

func aim(t testing.TB, flags ...string) (*rig.Hub, *target) {
	hub := rig.Start(t, flags...)
	t.Setenv("SIGNOFF_TOKEN", rig.Owner)
	target, err := newTarget(hub.URL, "")
	if err != nil {
		t.Fatal(err)
	}
	return hub, target
}

func TestEveryMeasurementRunsAndCleansUp(t *testing.T) {
	redis := redistest.Start(t)
	hub, _ := aim(t, "--redis", redis.URL)
	flags, floor := &options{URL: hub.URL}, floorFlag{redis.URL}
	if err := errors.Join(
		(&allowedCmd{2, 4, 20}).Run(t.Context(), flags),
		(&cyclesCmd{floor, 4, 20}).Run(t.Context(), flags),
		(&gatedCmd{floor, 2, 4, 20}).Run(t.Context(), flags),
		(&latencyCmd{floor, 5, 10, 20}).Run(t.Context(), flags),
	); err != nil {
		t.Fatal(err)
	}
	var left wire.Tokens
	hub.Must(rig.Owner, "GET", "/api/tokens", "", &left)
	if keys := redis.Client.Keys(t.Context(), "signoff-bench:*").Val(); len(left.Tokens) != 1 || len(keys) != 0 {
		t.Errorf("left behind: %+v, %v", left.Tokens, keys)
	}
}

func TestARefusalIsAnErrorAndNotAFigure(t *testing.T) {
	_, target := aim(t, "--policy", rig.Policy(t, "policies: [{name: p, rules: [{action: deny}]}]"))
	_, cyclesErr := target.cycles(t.Context(), 2, 5)
	_, gatedErr := target.gated(t.Context(), 1, 2, 5)
	_, allowedErr := target.allowed(t.Context(), 1, 2, 5)
	if cyclesErr == nil || gatedErr == nil || allowedErr == nil {
		t.Errorf("cycles: %v; gated: %v; allowed: %v", cyclesErr, gatedErr, allowedErr)
	}
}

func TestACountOfZeroIsRefused(t *testing.T) {
	for _, flag := range []string{"--count", "--agents"} {
		if _, err := kong.Must(new(options)).Parse([]string{"allowed", flag, "0"}); err == nil || !strings.Contains(err.Error(), flag) {
			t.Errorf("%s 0: %v", flag, err)
		}
	}
}

func onBothStores(b *testing.B, measure func(*testing.B, *target) error) {
	for _, store := range []string{"embedded", "redis"} {
		b.Run(store, func(b *testing.B) {
			var flags []string
			if store == "redis" {
				flags = []string{"--redis", redistest.Start(b).URL}
			}
			_, target := aim(b, flags...)
			b.ResetTimer()
			if err := measure(b, target); err != nil {
				b.Fatal(err)
			}
		})
	}
}

func BenchmarkGatedCalls(b *testing.B) {
	onBothStores(b, func(b *testing.B, t *target) error {
		rate, err := t.gated(b.Context(), 8, 64, b.N)
		b.ReportMetric(rate, "calls/s")
		return err
	})
}

func BenchmarkDecisionToAgent(b *testing.B) {
	onBothStores(b, func(b *testing.B, t *target) error {
		agents, err := t.connect(b.Context(), 100)
		defer agents.close()
		if err != nil {
			return err
		}
		took, err := t.decisions(b.Context(), agents, b.N)
		if err == nil {
			b.ReportMetric(float64(took.at(50).Microseconds()), "median-µs")
			b.ReportMetric(float64(took.at(99).Microseconds()), "p99-µs")
		}
		return err
	})
}
