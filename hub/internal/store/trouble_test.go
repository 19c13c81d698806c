package store

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func pending(t *testing.T, sp Space) *Record {
	t.Helper()
	r := draft("")
	must(t, create(sp, r, Limits{}))
	read, err := sp.Request(r.ID, false)
	must(t, err)
	return read
}

func TestAFullRedisRefusesOnlyNewRequests(t *testing.T) {
	t.Parallel()
	master := redistest.Start(t, "repl-diskless-sync-delay 0")
	redistest.Start(t, "replicaof "+strings.Replace(master.Addr, ":", " ", 1))
	redistest.Eventually(t, "the replica", func() bool { return strings.Contains(master.Client.Info(t.Context()).Val(), "state=online") })
	s := open(t, Options{URL: master.URL, Replicas: 1})
	sp := s.Space("w")
	var waiting []*Record
	for range 10 {
		waiting = append(waiting, pending(t, sp))
	}
	must(t, master.Client.ConfigSet(t.Context(), "maxmemory", "1").Err())

	// Decisions and new requests arrive together, and so share batches.
	for i, err := range atOnce(20, func(i int) error {
		if i%2 == 0 {
			return create(sp, draft(""), Limits{})
		}
		return settle(sp, waiting[i/2], approval.Rejected).Commit()
	}) {
		if i%2 == 0 && !errors.Is(err, errRedisFull) || i%2 == 1 && err != nil {
			t.Errorf("write %d: %v", i, err)
		}
	}
	if history := items(t, sp, History("")); len(history) != 10 || len(items(t, sp, Journal)) != 20 {
		t.Errorf("history: %v", history)
	}
	must(t, errors.Join(s.Check(), sp.Fence()))
	_, err := sp.PruneHistory(t.Context(), time.Now().Add(time.Hour))
	if must(t, err); len(items(t, sp, History(""))) != 0 {
		t.Error("retention removed nothing")
	}
	open(t, Options{URL: master.URL})
	must(t, master.Client.ConfigSet(t.Context(), "maxmemory", "0").Err())
	pending(t, sp)
}

func TestARequestThatFilledRedisIsNotRefusedWhenItsReplyIsLost(t *testing.T) {
	server := redistest.Start(t)
	dropper := &replyDropper{then: func() { must(t, server.Client.ConfigSet(t.Context(), "maxmemory", "1").Err()) }}
	s, err := dial(t.Context(), Options{URL: server.URL, Logger: slog.Default()})
	must(t, err)
	defer s.Close()
	s.client.AddHook(dropper)
	must(t, server.Client.Do(t.Context(), "CLIENT", "KILL", "TYPE", "normal").Err())
	sp := s.Space("w")
	pending(t, sp)
	dropper.armed.Store(true)
	if pending(t, sp); dropper.armed.Load() || len(items(t, sp, Journal)) != 2 {
		t.Errorf("still armed: %t, journal: %v", dropper.armed.Load(), items(t, sp, Journal))
	}
}

func TestARedisThatTakesNoWritesIsNotReady(t *testing.T) {
	server := redistest.Start(t)
	s := open(t, Options{URL: redistest.LeastUser(t, server.URL, []*redistest.Server{server})})
	for cause, commands := range map[string][2][]any{
		"NOREPLICAS": {{"CONFIG", "SET", "min-replicas-to-write", 1}, {"CONFIG", "SET", "min-replicas-to-write", 0}},
		"readonly":   {{"REPLICAOF", "127.0.0.1", redistest.FreePort(t)}, {"REPLICAOF", "NO", "ONE"}},
		"rpush":      {{"ACL", "SETUSER", "signoff", "-rpush"}, {"ACL", "SETUSER", "signoff", "+rpush"}},
	} {
		must(t, server.Client.Do(t.Context(), commands[0]...).Err())
		if err := s.Check(); !errors.Is(err, ErrUnavailable) || !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(cause)) {
			t.Errorf("%s: %v", cause, err)
		}
		must(t, errors.Join(server.Client.Do(t.Context(), commands[1]...).Err(), s.Check()))
	}
}

func TestEachRuleOfTheLeastACLIsCheckedAtStart(t *testing.T) {
	server := redistest.Start(t)
	without := map[string]string{"resetchannels": "subscribe", "resetkeys": "~signoff:*", "-ping": "ping"}
	for _, command := range slices.Concat(dataCommands, wakeCommands) {
		name, _, _ := strings.Cut(command, " ")
		without["-"+name] = name
	}
	for rule, cause := range without {
		url := redistest.LeastUser(t, server.URL, []*redistest.Server{server}, rule)
		if _, err := Open(t.Context(), Options{URL: url, Logger: slog.Default()}); !strings.Contains(fmt.Sprint(err), cause) || !strings.Contains(fmt.Sprint(err), "NOPERM") {
			t.Errorf("%s: %v", rule, err)
		}
	}
}

func TestAnACLThatChangesLeavesAWriteWholeAndTrulyReported(t *testing.T) {
	server := redistest.Start(t)
	servers := []*redistest.Server{server}
	sp := open(t, Options{URL: redistest.LeastUser(t, server.URL, servers)}).Space("w")
	for rule, stored := range map[string]bool{"resetchannels": true, "-publish": true, "-rpush": false, "-hincrby": false, "-set": false, "-del": false} {
		redistest.LeastUser(t, server.URL, servers)
		r := pending(t, sp)
		redistest.LeastUser(t, server.URL, servers, rule)
		err := settle(sp, r, approval.Approved).Commit()
		after, readErr := sp.Request(r.ID, false)
		if must(t, readErr); (err == nil) != stored || (after.Status == approval.Approved) != stored {
			t.Errorf("%s: the request is %s after %v", rule, after.Status, err)
		}
	}
}
