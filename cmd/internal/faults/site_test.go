//go:build unix

package faults

import (
	"flag"
	"strconv"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const replicas = 2

var waitReplicas = flag.Int("wait-replicas", replicas, "lower it to see what a Sentinel failover can lose")

// site is hubs behind a load balancer, and their store.
type site struct {
	t        testing.TB
	hubs     []*rig.Hub
	balancer *proxy
	redis    redistest.Group
	// postgres is the archive, where the hubs share one.
	postgres *pgtest.Server
	// cables holds, for each hub, its own connection to each Redis server.
	cables [][]*proxy
}

func (s *site) url() string { return "http://" + s.balancer.addr }

func (s *site) balance() *site {
	var addrs []string
	for _, h := range s.hubs {
		addrs = append(addrs, strings.TrimPrefix(h.URL, "http://"))
	}
	s.balancer = startProxy(s.t, nil, addrs...)
	return s
}

func onEmbedded(t testing.TB, flags ...string) *site {
	return (&site{t: t, hubs: []*rig.Hub{rig.Start(t, flags...)}}).balance()
}

func onRedis(t testing.TB, flags ...string) *site {
	server := redistest.Start(t)
	s := &site{t: t, redis: redistest.Group{Servers: []*redistest.Server{server}}}
	for range 3 {
		cable := startProxy(t, nil, server.Addr)
		s.cables = append(s.cables, []*proxy{cable})
		s.hubs = append(s.hubs, rig.Start(t, append([]string{"--redis", "redis://" + cable.addr}, flags...)...))
	}
	return s.balance()
}

func onPostgres(t testing.TB, flags ...string) *site {
	postgres := pgtest.Start(t)
	s := onRedis(t, append([]string{"--archive", postgres.URL}, flags...)...)
	s.postgres = postgres
	return s
}

func onCluster(t testing.TB, flags ...string) *site {
	s := &site{t: t, redis: *redistest.StartCluster(t)}
	for range 3 {
		s.hubs = append(s.hubs, rig.Start(t, append([]string{"--redis", s.redis.URL}, flags...)...))
	}
	return s.balance()
}

func onSentinel(t testing.TB, flags ...string) *site {
	s := &site{t: t, redis: *redistest.StartSentinel(t, replicas)}
	for _, sentinel := range s.redis.Sentinels {
		// By default a master that comes back is left as one for ten seconds.
		check(t, sentinel.Client.Do(t.Context(), "SENTINEL", "DEBUG", "INFO-PERIOD", 500, "PUBLISH-PERIOD", 500, "TILT-PERIOD", 2000).Err())
	}
	for range 3 {
		// A hub learns the master's address from the sentinels, so their replies are made to name its cables.
		var cables []*proxy
		var ports, sentinels []string
		for _, server := range s.redis.Servers {
			cable := startProxy(t, nil, server.Addr)
			cables, ports = append(cables, cable), append(ports, portOf(server.Addr), portOf(cable.addr))
		}
		for _, sentinel := range s.redis.Sentinels {
			sentinels = append(sentinels, startProxy(t, strings.NewReplacer(ports...), sentinel.Addr).addr)
		}
		url := "redis+sentinel://" + strings.Join(sentinels, ",") + "/" + redistest.MasterName
		s.cables = append(s.cables, cables)
		s.hubs = append(s.hubs, rig.Start(t, append([]string{"--redis", url, "--redis-wait-replicas", strconv.Itoa(*waitReplicas)}, flags...)...))
	}
	return s.balance()
}

func portOf(addr string) string { return addr[strings.LastIndex(addr, ":")+1:] }

// awaitReady returns once every hub can use the store.
func (s *site) awaitReady() {
	for _, h := range s.hubs {
		redistest.Eventually(s.t, "the hub to be ready", func() bool {
			status, _ := h.Do("", "GET", "/readyz", "")
			return status == 200
		})
	}
}

// gauges returns a hub's metrics by name.
func gauges(h *rig.Hub) map[string]float64 {
	_, text := h.Do(rig.Owner, "GET", "/metrics", "")
	values := map[string]float64{}
	for line := range strings.Lines(text) {
		if name, value, _ := strings.Cut(strings.TrimSpace(line), " "); name != "#" {
			values[name], _ = strconv.ParseFloat(value, 64)
		}
	}
	return values
}
