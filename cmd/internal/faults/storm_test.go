//go:build unix

package faults

import (
	"context"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

const reviewerName = "reviewer"

func TestPromisesHoldOnEmbeddedStore(t *testing.T) {
	parallel(t)
	rage(t, onEmbedded, sized(300, 20_000), sized(1, 10), slices.Concat(hubFaults, agentFaults))
}

func TestPromisesHoldOnRedis(t *testing.T) {
	parallel(t)
	rage(t, onRedis, sized(500, 20_000), sized(1, 6), slices.Concat(hubFaults, agentFaults, cableFaults, redisFaults))
}

func TestPromisesHoldWithPostgres(t *testing.T) {
	parallel(t)
	rage(t, onPostgres, sized(300, 20_000), sized(1, 6), slices.Concat(postgresFaults, postgresFaults, hubFaults, agentFaults[:sized(1, 4)], redisFaults))
}

func TestPromisesHoldOnCluster(t *testing.T) {
	parallel(t)
	rage(t, onCluster, sized(200, 20_000), sized(1, 6), slices.Concat(hubFaults[:sized(1, 3)], agentFaults[:sized(1, 4)], redisFaults))
}

func TestPromisesHoldThroughFailovers(t *testing.T) {
	parallel(t)
	failovers := []fault{failoverByKill, failoverByPause, failoverByOrder}
	front := slices.Concat(hubFaults, agentFaults)
	rage(t, onSentinel, sized(300, 305_000), sized(1, 18), sized(
		slices.Concat(failovers, cableFaults[1:2]),
		slices.Concat(failovers, []fault{killReplica}, redisFaults, cableFaults, front, front),
	))
}

// parallel shares the machine in CI, and leaves it to one test under -long.
func parallel(t *testing.T) {
	if !*long {
		t.Parallel()
	}
}

// storm is calls and faults at once.
type storm struct {
	*site
	fleet     *fleet
	reviewers *reviewers
	denied    *denyList // without it, no authority is ended but by withdrawal

	random *rand.Rand // for the faults
	struck map[string]int
	diary  []string
	// acknowledged counts the calls that have ended after a hub said it had stored them.
	acknowledged atomic.Int64
	complained   atomic.Bool
}

func newStorm(site *site) *storm {
	t, first := site.t, site.hubs[0]
	site.awaitReady()
	return &storm{
		site: site, random: rand.New(rand.NewPCG(*seed, 0)), struck: map[string]int{},
		fleet:     startFleet(t, site.url(), first.Token("agent", "agent")),
		reviewers: newReviewers(t, site.url(), first.Token(reviewerName, "admin")),
	}
}

// load plays calls until stop is called, which waits for those under way. It hands each to done, one at a time.
func (s *storm) load(atOnce int, done func(*call)) (stop func()) {
	ctx, cancel := context.WithCancel(s.t.Context())
	var callers sync.WaitGroup
	var next atomic.Int64
	var mu sync.Mutex
	for range atOnce {
		callers.Go(func() {
			for ctx.Err() == nil {
				c := s.play(next.Add(1))
				if c.id != "" {
					s.acknowledged.Add(1)
				}
				mu.Lock()
				if len(c.complaints) > 0 && ctx.Err() == nil && s.complained.CompareAndSwap(false, true) {
					s.t.Errorf("%s: %s", c.Payment.Call, c.complaints[0]) // at once, in case the storm never gets to its audit
				}
				done(c)
				mu.Unlock()
			}
		})
	}
	return func() {
		cancel()
		callers.Wait()
	}
}

// play gives every fifth call an ending, and takes each in each order in turn.
func (s *storm) play(n int64) *call {
	c := planCall(n)
	if turn := int(n / 5); n%5 == 0 && s.denied != nil {
		c.ending = endings[turn%len(endings)]
		s.playEnding(c, orders[turn/len(endings)%len(orders)], rand.New(rand.NewPCG(*seed, ^uint64(n))))
	} else {
		c.play(s.fleet, s.reviewers)
	}
	return c
}

// progress waits for n more calls, so that each fault meets a working system however slow the machine is.
func (s *storm) progress(n int) {
	for goal := s.acknowledged.Load() + int64(n); s.acknowledged.Load() < goal; {
		before := s.acknowledged.Load()
		redistest.Eventually(s.t, "a call to end", func() bool { return s.acknowledged.Load() > before })
	}
}

// rage strikes with each of kinds so many times, spread over at least so many requests, and audits the result.
func rage(t testing.TB, start func(testing.TB, ...string) *site, requests, times int, kinds []fault) {
	denied := newDenyList(t)
	s, started := newStorm(start(t, "--policy", denied.path)), time.Now()
	s.denied = denied
	defer func() {
		if s.t.Failed() {
			s.t.Logf("the faults of -seed %d:\n%s", *seed, strings.Join(s.diary, "\n"))
		}
	}()
	deck := slices.Repeat(kinds, times)
	s.random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
	faults := len(deck)

	var calls []*call
	stop := s.load(sized(32, 256), func(c *call) { calls = append(calls, c) })
	for len(deck) > 0 {
		s.progress(max(requests/faults/2, (requests-int(s.acknowledged.Load()))/(len(deck)+1)))
		n := 1
		// The store's fault comes second, so that it is healed first and a hub can start.
		if overlap := s.random.IntN(2) == 0; overlap && len(deck) > 1 && !deck[0].ofStore && deck[1].ofStore {
			n = 2
		}
		s.strike(deck[:n]...)
		deck = deck[n:]
	}
	s.progress(max(1, requests-int(s.acknowledged.Load())))
	stop()
	s.t.Logf("%d faults in %s: %v", faults, time.Since(started).Round(time.Second), s.struck)
	s.audit(calls)
}
