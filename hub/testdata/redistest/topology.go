package redistest

import (
	"fmt"
	"net"
	"strconv"
	"strings"
	"testing"
)

// Group is several servers behind one URL.
type Group struct {
	URL       string
	Servers   []*Server // with Sentinel, the first starts as the master
	Sentinels []*Server
}

// MasterName is what the sentinels call the master.
const MasterName = "signoff"

// StartSentinel runs a master, its replicas and three sentinels, and returns once they all know each other.
func StartSentinel(t testing.TB, replicas int) *Group {
	t.Helper()
	const quickSync = "repl-diskless-sync-delay 0"
	master := Start(t, quickSync)
	g := &Group{Servers: []*Server{master}}
	host, port, _ := net.SplitHostPort(master.Addr)
	for range replicas {
		replica := Start(t, quickSync, "replicaof "+host+" "+port)
		Eventually(t, "the replica to sync", func() bool {
			return strings.Contains(replica.Client.Info(t.Context(), "replication").Val(), "master_link_status:up")
		})
		g.Servers = append(g.Servers, replica)
	}
	for range 3 {
		g.Sentinels = append(g.Sentinels, start(t, "redis-sentinel", []string{
			fmt.Sprintf("sentinel monitor %s %s %s 2", MasterName, host, port),
			"sentinel down-after-milliseconds " + MasterName + " 1000",
			"sentinel failover-timeout " + MasterName + " 3000",
		}))
	}
	for _, sentinel := range g.Sentinels {
		Eventually(t, "the sentinels to meet", func() bool {
			return strings.Contains(sentinel.Client.Info(t.Context(), "sentinel").Val(), fmt.Sprintf("slaves=%d,sentinels=3", replicas))
		})
	}
	g.URL = fmt.Sprintf("redis+sentinel://%s,%s,%s/%s", g.Sentinels[0].Addr, g.Sentinels[1].Addr, g.Sentinels[2].Addr, MasterName)
	return g
}

// StartCluster runs three masters that share the slots.
func StartCluster(t testing.TB) *Group {
	t.Helper()
	const nodes, slots = 3, 16384
	g := &Group{}
	var addrs []string
	for i := range nodes {
		bus := strconv.Itoa(FreePort(t))
		s := Start(t, "cluster-enabled yes", "cluster-port "+bus)
		if err := s.Client.Do(t.Context(), "CLUSTER", "ADDSLOTSRANGE", i*slots/nodes, (i+1)*slots/nodes-1).Err(); err != nil {
			t.Fatal(err)
		}
		host, port, _ := net.SplitHostPort(s.Addr)
		for _, earlier := range g.Servers {
			if err := earlier.Client.Do(t.Context(), "CLUSTER", "MEET", host, port, bus).Err(); err != nil {
				t.Fatal(err)
			}
		}
		g.Servers, addrs = append(g.Servers, s), append(addrs, s.Addr)
	}
	for _, s := range g.Servers {
		Eventually(t, "the cluster to form", func() bool {
			return strings.Contains(s.Client.ClusterInfo(t.Context()).Val(), "cluster_state:ok")
		})
	}
	g.URL = "redis+cluster://" + strings.Join(addrs, ",")
	return g
}
