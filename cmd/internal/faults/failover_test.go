//go:build unix

package faults

import (
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

var (
	// The old master comes back believing that it still is one.
	failoverByKill = fault{"fail over: kill the master", true, func(s *storm) func() {
		old := s.master()
		old.Kill()
		s.awaitSuccessor(old)
		return old.Restart
	}}
	// The old master wakes with the hubs' writes in its buffers.
	failoverByPause = fault{"fail over: pause the master", true, func(s *storm) func() {
		old := s.master()
		old.Signal(syscall.SIGSTOP)
		s.awaitSuccessor(old)
		return func() { old.Signal(syscall.SIGCONT) }
	}}
	// The old master goes on taking writes after its successor is chosen.
	failoverByOrder = fault{"fail over: by command", true, func(s *storm) func() {
		old, sentinel := s.master(), pick(s.random, s.redis.Sentinels)
		redistest.Eventually(s.t, "a sentinel to take the command", func() bool {
			return sentinel.Client.Do(s.t.Context(), "SENTINEL", "FAILOVER", redistest.MasterName).Err() == nil
		})
		s.awaitSuccessor(old)
		return nothing
	}}
	killReplica = fault{"kill a replica", true, func(s *storm) func() {
		for master := s.master(); ; {
			if server := pick(s.random, s.redis.Servers); server != master {
				server.Kill()
				return server.Restart
			}
		}
	}}
)

// master returns the server that holds the default workspace.
func (s *site) master() (master *redistest.Server) {
	redistest.Eventually(s.t, "a master", func() bool {
		if master = s.elected(); len(s.redis.Sentinels) == 0 {
			for _, server := range s.redis.Servers {
				if server.Client.DBSize(s.t.Context()).Val() > 0 {
					master = server
				}
			}
		}
		return master != nil
	})
	return master
}

// elected returns the master that all sentinels name, or nil.
func (s *site) elected() (master *redistest.Server) {
	var port string
	for _, sentinel := range s.redis.Sentinels {
		addr, _ := sentinel.Client.Do(s.t.Context(), "SENTINEL", "GET-MASTER-ADDR-BY-NAME", redistest.MasterName).StringSlice()
		if len(addr) != 2 || port != "" && port != addr[1] {
			return nil
		}
		port = addr[1]
	}
	for _, server := range s.redis.Servers {
		if portOf(server.Addr) == port {
			master = server
		}
	}
	return master
}

func (s *site) awaitSuccessor(old *redistest.Server) {
	redistest.Eventually(s.t, "a new master", func() bool {
		master := s.elected()
		return master != nil && master != old
	})
}

// awaitWhole returns once the store can take another fault: every server has its data, on disk too.
func (s *site) awaitWhole() {
	if len(s.redis.Sentinels) > 0 {
		// Late in a long run, each replica loads a gigabyte and rewrites its log.
		redistest.Within(s.t, sized(time.Minute, 5*time.Minute), "the replicas to catch up", func() bool {
			master := s.elected()
			for _, server := range s.redis.Servers {
				info := server.Client.Info(s.t.Context(), "replication", "persistence").Val()
				if !strings.Contains(info, "aof_rewrite_in_progress:0") || !strings.Contains(info, "aof_rewrite_scheduled:0") ||
					server == master && !strings.Contains(info, "connected_slaves:"+strconv.Itoa(replicas)) ||
					server != master && !strings.Contains(info, "master_link_status:up") {
					return false
				}
			}
			return master != nil
		})
	}
	if strings.HasPrefix(s.redis.URL, "redis+cluster") {
		for _, server := range s.redis.Servers {
			redistest.Eventually(s.t, "the cluster to mend", func() bool {
				return strings.Contains(server.Client.ClusterInfo(s.t.Context()).Val(), "cluster_state:ok")
			})
		}
	}
}
