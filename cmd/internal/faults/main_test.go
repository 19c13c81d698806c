//go:build unix

package faults

import (
	"flag"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

var (
	long = flag.Bool("long", false, "run the storm, the re-attach and the soak at full size")
	seed = flag.Uint64("seed", 1, "chooses the calls and the faults")
)

// patience bounds every wait. It is there to end a hang, not to measure speed.
const patience = 2 * time.Minute

func TestMain(m *testing.M) {
	if ledger := os.Getenv(ledgerVariable); ledger != "" {
		if err := runAgent(ledger); err != nil {
			fmt.Fprintln(os.Stderr, err)
			os.Exit(1)
		}
		return
	}
	os.Exit(rig.Main(m))
}

// sized picks a figure for CI or for -long.
func sized[T any](short, full T) T {
	if *long {
		return full
	}
	return short
}

func await[T any](t testing.TB, what string, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Fatalf("timed out waiting for %s", what)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
