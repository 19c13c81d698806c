//go:build unix

package faults

import (
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// fleet is agent processes that share one token name, and so can race on a call id.
type fleet struct {
	t          testing.TB
	url, token string
	ledger     string
	log        rig.Output
	agents     [4]atomic.Pointer[process]
	attempts   atomic.Int64
}

type process struct {
	cmd     *exec.Cmd
	orders  io.WriteCloser
	waiting sync.Map // attempt → chan news
	gone    chan struct{}
}

func startFleet(t testing.TB, url, token string) *fleet {
	f := &fleet{t: t, url: url, token: token, ledger: filepath.Join(t.TempDir(), "ledger")}
	check(t, os.WriteFile(f.ledger, nil, 0o600))
	t.Cleanup(func() {
		for i := range f.agents {
			f.agents[i].Load().kill()
		}
		if log := f.log.String(); strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
			t.Error("an agent raced or panicked")
		}
		if t.Failed() {
			t.Logf("log of the agents:\n%.8000s", &f.log)
		}
	})
	for i := range f.agents {
		f.replace(i)
	}
	return f
}

// replace starts an agent, and kills the one that had its place.
func (f *fleet) replace(i int) {
	self, err := os.Executable()
	check(f.t, err)
	p := &process{cmd: exec.Command(self), gone: make(chan struct{})}
	p.cmd.Env = []string{ledgerVariable + "=" + f.ledger, "SIGNOFF_URL=" + f.url, "SIGNOFF_TOKEN=" + f.token, "GORACE=atexit_sleep_ms=0"}
	p.cmd.Stderr = &f.log
	p.orders, err = p.cmd.StdinPipe()
	check(f.t, err)
	out, err := p.cmd.StdoutPipe()
	check(f.t, err)
	check(f.t, p.cmd.Start())
	go func() {
		defer close(p.gone)
		for said := json.NewDecoder(out); ; {
			var n news
			if said.Decode(&n) != nil {
				_ = p.cmd.Wait()
				return
			}
			if c, found := p.waiting.Load(n.Attempt); found {
				c.(chan news) <- n
			}
		}
	}()
	f.agents[i].Swap(p).kill()
}

func (p *process) kill() {
	if p != nil {
		_ = p.cmd.Process.Kill()
		<-p.gone
	}
}

// attempt has agent i make a call, and returns how it ended.
func (f *fleet) attempt(i int, o order, onPending func(id string)) news {
	o.Attempt = f.attempts.Add(1)
	p, heard := f.agents[i].Load(), make(chan news, 2)
	p.waiting.Store(o.Attempt, heard)
	defer p.waiting.Delete(o.Attempt)
	_ = json.NewEncoder(p.orders).Encode(o) // If this fails, the agent is gone.
	for deadline := time.After(patience); ; {
		select {
		case n := <-heard:
			if n.Result != "" {
				return n
			}
			onPending(n.ID)
		case <-p.gone:
			if len(heard) == 0 {
				return news{Attempt: o.Attempt, Result: crashed}
			}
		case <-deadline:
			return news{Attempt: o.Attempt, Result: hung}
		}
	}
}

// retire lets every agent leave, and returns the runs by call id.
func (f *fleet) retire() map[string][]run {
	for i := range f.agents {
		_ = f.agents[i].Load().orders.Close()
	}
	for i := range f.agents {
		await(f.t, "an agent to exit", f.agents[i].Load().gone)
	}
	file, err := os.Open(f.ledger)
	check(f.t, err)
	defer file.Close()
	runs := map[string][]run{}
	for lines := json.NewDecoder(file); lines.More(); {
		var r run
		check(f.t, lines.Decode(&r))
		runs[r.Payment.Call] = append(runs[r.Payment.Call], r)
	}
	return runs
}
