//go:build unix

package faults

import (
	"math/rand/v2"
	"syscall"
	"time"

	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// A fault breaks something, and returns what mends it.
type fault struct {
	name string
	// ofStore is set if a hub might be unable to start while it lasts.
	ofStore bool
	begin   func(*storm) (heal func())
}

func pick[T any](random *rand.Rand, from []T) T { return from[random.IntN(len(from))] }

func nothing() {}

var hubFaults = []fault{
	{"kill a hub", false, func(s *storm) func() {
		h := pick(s.random, s.hubs)
		h.Kill()
		return h.Restart
	}},
	{"stop a hub gracefully", false, func(s *storm) func() {
		h := pick(s.random, s.hubs)
		h.Stop(syscall.SIGTERM)
		return h.Restart
	}},
	{"pause a hub", false, func(s *storm) func() {
		p := pick(s.random, s.hubs).Process()
		check(s.t, p.Signal(syscall.SIGSTOP))
		return func() { check(s.t, p.Signal(syscall.SIGCONT)) }
	}},
}

var agentFaults = []fault{
	{"kill an agent", false, func(s *storm) func() {
		s.fleet.replace(s.random.IntN(len(s.fleet.agents)))
		return nothing
	}},
	{"pause an agent", false, func(s *storm) func() {
		p := s.fleet.agents[s.random.IntN(len(s.fleet.agents))].Load().cmd.Process
		check(s.t, p.Signal(syscall.SIGSTOP))
		return func() { check(s.t, p.Signal(syscall.SIGCONT)) }
	}},
	{"cut clients off", false, func(s *storm) func() {
		s.balancer.cut()
		return nothing
	}},
	{"black-hole clients", false, func(s *storm) func() { return s.balancer.blackHole(s.random.IntN(3) == 0) }},
}

var cableFaults = []fault{
	{"cut a hub from Redis", true, func(s *storm) func() {
		for _, cable := range pick(s.random, s.cables) {
			cable.cut()
		}
		return nothing
	}},
	{"black-hole a hub's Redis", true, func(s *storm) func() {
		both := s.random.IntN(3) == 0
		return s.onCables(func(p *proxy) func() { return p.blackHole(both) })
	}},
	{"drop a hub's pub/sub", true, func(s *storm) func() { return s.onCables((*proxy).deafen) }},
}

func (s *storm) onCables(begin func(*proxy) func()) (heal func()) {
	var heals []func()
	for _, cable := range pick(s.random, s.cables) {
		heals = append(heals, begin(cable))
	}
	return func() {
		for _, heal := range heals {
			heal()
		}
	}
}

var redisFaults = []fault{
	{"kill Redis", true, func(s *storm) func() {
		server := s.master()
		server.Kill()
		return server.Restart
	}},
	{"pause Redis", true, func(s *storm) func() {
		server := s.master()
		server.Signal(syscall.SIGSTOP)
		return func() { server.Signal(syscall.SIGCONT) }
	}},
}

// A hub can start without its archive, so these may overlap a fault of a hub or of Redis.
var postgresFaults = []fault{
	{"kill PostgreSQL", false, func(s *storm) func() {
		s.awaitMove()
		s.postgres.Kill()
		return s.postgres.Restart
	}},
	{"pause PostgreSQL", false, func(s *storm) func() {
		s.awaitMove()
		s.postgres.Pause()
		return func() {
			time.Sleep(time.Second) // so that a round of moves meets it
			s.postgres.Resume()
		}
	}},
}

// awaitMove returns once more requests have reached the archive, so that a fault meets one at work.
func (s *storm) awaitMove() {
	db := pgtest.Open(s.t, s.postgres.URL)
	count := func() (n int) {
		check(s.t, db.QueryRow("SELECT count(*) FROM requests").Scan(&n))
		return n
	}
	before := count()
	redistest.Eventually(s.t, "requests to move", func() bool { return count() > before })
}

// strike begins the faults in order, lets them last, and heals them in reverse.
func (s *storm) strike(faults ...fault) {
	lasts := time.Duration(50+s.random.IntN(450)) * time.Millisecond
	if *long && s.random.IntN(10) == 0 {
		lasts = 4 * time.Second // past the hub's timeout for the store
	}
	var heals []func()
	for _, f := range faults {
		s.struck[f.name]++
		s.diary = append(s.diary, time.Now().UTC().Format(clock)+" "+f.name)
		heals = append(heals, f.begin(s))
	}
	time.Sleep(lasts)
	for i := len(faults) - 1; i >= 0; i-- {
		if heals[i](); faults[i].ofStore {
			s.awaitWhole()
		}
	}
}
