package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// replyDropper loses the reply to the next script that runs.
type replyDropper struct {
	armed atomic.Bool
	// then, if set, runs before the client tries again.
	then func()
}

type droppingConn struct {
	net.Conn
	dropper *replyDropper
	doomed  bool
}

func (d *replyDropper) DialHook(dial redis.DialHook) redis.DialHook {
	return func(ctx context.Context, network, addr string) (net.Conn, error) {
		conn, err := dial(ctx, network, addr)
		return &droppingConn{Conn: conn, dropper: d}, err
	}
}

func (*replyDropper) ProcessHook(next redis.ProcessHook) redis.ProcessHook { return next }

func (*replyDropper) ProcessPipelineHook(next redis.ProcessPipelineHook) redis.ProcessPipelineHook {
	return next
}

func (c *droppingConn) Write(p []byte) (int, error) {
	c.doomed = bytes.Contains(p, []byte("evalsha")) && c.dropper.armed.CompareAndSwap(true, false)
	return c.Conn.Write(p)
}

func (c *droppingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if c.doomed {
		if c.dropper.then != nil {
			c.dropper.then()
		}
		return 0, io.EOF
	}
	return n, err
}

func TestAWriteWhoseReplyWasLostHappensOnceAndIsNoConflict(t *testing.T) {
	server, dropper := redistest.Start(t), &replyDropper{}
	s, err := dial(t.Context(), Options{URL: server.URL, Logger: slog.Default()})
	must(t, err)
	defer s.Close()
	s.client.AddHook(dropper)
	must(t, server.Client.Do(t.Context(), "CLIENT", "KILL", "TYPE", "normal").Err())

	sp, r := s.Space("w"), draft("call")
	must(t, create(sp, r, Limits{}))
	read, err := sp.Request(r.ID, false)
	must(t, err)
	dropper.armed.Store(true)
	must(t, settle(sp, read, approval.Approved).Commit())
	if journal := items(t, sp, Journal); dropper.armed.Load() || len(journal) != 2 {
		t.Errorf("still armed: %t, journal: %v", dropper.armed.Load(), journal)
	}
}

func TestOtherHubsAreWokenAndToldOfGaps(t *testing.T) {
	server, wakes := redistest.Start(t), make(chan Wake, 100)
	open(t, Options{URL: server.URL, OnWake: func(w Wake) { wakes <- w }})
	await := func(want func(Wake) bool) {
		for !want(<-wakes) {
			continue
		}
	}
	await(func(w Wake) bool { return w.Gap })
	must(t, server.Client.Do(t.Context(), "CLIENT", "KILL", "TYPE", "pubsub").Err())
	await(func(w Wake) bool { return w.Gap })

	sp, r := open(t, Options{URL: server.URL}).Space("w"), draft("")
	must(t, create(sp, r, Limits{}))
	read, err := sp.Request(r.ID, false)
	must(t, err)
	must(t, settle(sp, read, approval.Approved).Commit())
	await(func(w Wake) bool { return w.Workspace == "w" && w.Journal && slices.Equal(w.Settled, []string{r.ID}) })
}

func TestWithoutItsReplicaNothingIsAcknowledgedOrActedOn(t *testing.T) {
	t.Parallel()
	master := redistest.Start(t, "repl-diskless-sync-delay 0")
	replica := redistest.Start(t, "replicaof "+strings.Replace(master.Addr, ":", " ", 1))
	redistest.Eventually(t, "the replica", func() bool { return strings.Contains(master.Client.Info(t.Context()).Val(), "state=online") })
	sp, r := open(t, Options{URL: master.URL, Replicas: 1}).Space("w"), draft("")
	replica.Kill()
	if err := create(sp, r, Limits{}); !errors.Is(err, ErrUnavailable) || !strings.Contains(err.Error(), "0 of the 1 replicas") ||
		!strings.Contains(err.Error(), "may still record this change") {
		t.Errorf("writing: %v", err)
	}
	if _, err := sp.Request(r.ID, false); !errors.Is(err, ErrUnavailable) {
		t.Errorf("reading: %v", err)
	}
}

func TestAWriteThatRestsOnItemsLostInAFailoverIsRefused(t *testing.T) {
	server := redistest.Start(t)
	sp := open(t, Options{URL: server.URL}).Space("w")
	for name, successorHas := range map[string][]any{
		"the same": {"b", "c", "d"}, "the same and more": {"b", "c", "d", "e"},
		"fewer": {"b", "c"}, "another": {"b", "c", "x"}, "another order": {"c", "b", "d"},
	} {
		log, tx := Log{name}, sp.Begin()
		for _, item := range []string{"trimmed", "a", "b", "c", "d"} {
			log.Append(tx, item)
		}
		must(t, tx.Commit())
		span, err := log.Span(t.Context(), sp)
		must(t, err)
		tx = sp.Begin()
		span.Trim(tx, 1)
		must(t, tx.Commit())
		first, read, err := span.Read(t.Context(), 3, 5)
		must(t, err)

		must(t, server.Client.LTrim(t.Context(), sp.key(name), 0, 0).Err())
		must(t, server.Client.RPush(t.Context(), sp.key(name), successorHas...).Err())
		tx = sp.Begin()
		span.Expect(tx, first, read)
		Seals.Append(tx, "hash")
		if err := tx.Commit(); errors.Is(err, ErrConflict) == strings.HasPrefix(name, "the same") || errors.Is(err, ErrUnavailable) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestTLSAndPasswordsReachRedis(t *testing.T) {
	cert, key := redistest.Certificate(t)
	port := redistest.FreePort(t)
	redistest.Start(t, "requirepass p@ss", fmt.Sprint("tls-port ", port), "tls-cert-file "+cert, "tls-key-file "+key, "tls-ca-cert-file "+cert)
	host, files := fmt.Sprint("@127.0.0.1:", port), "?tls_ca="+cert+"&tls_cert="+cert+"&tls_key="+key
	must(t, create(open(t, Options{URL: "rediss://:p%40ss" + host + files}).Space("w"), draft(""), Limits{}))
	for url, cause := range map[string]string{"rediss://:hunter2" + host + files: "WRONGPASS", "rediss://:hunter2" + host: "certificate"} {
		if _, err := Open(t.Context(), Options{URL: url}); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestABadURLIsRefusedWithoutRepeatingItsPassword(t *testing.T) {
	for url, cause := range map[string]string{
		"127.0.0.1:6379":                         "not valid",
		"redis://:hunter2%@127.0.0.1":            "percent-encode",
		"redis://:hunter2/x@127.0.0.1":           "not valid",
		"redis://:hunter2?x@127.0.0.1":           "not valid",
		"redis://127.0.0.1:1,127.0.0.1:2":        "no topology",
		"redis+sentinel://:hunter2@127.0.0.1:1":  "no master",
		"redis://:hunter2@127.0.0.1/x":           "not a database",
		"redis+cluster://127.0.0.1:1/2":          "not a database",
		"redis://:hunter2@127.0.0.1?tls_ca=f":    "does not use TLS",
		"rediss://:hunter2@127.0.0.1?insecure=1": "unknown option",
	} {
		if _, _, err := connect(url); err == nil || !strings.Contains(err.Error(), cause) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestARiskyRedisIsWarnedOfAndANewerFormatRefused(t *testing.T) {
	server := redistest.Start(t, "appendonly no", "maxmemory-policy allkeys-lru")
	var log bytes.Buffer
	s := open(t, Options{URL: server.URL, Logger: slog.New(slog.NewTextHandler(&log, nil))})
	if !strings.Contains(log.String(), "append-only") || !strings.Contains(log.String(), "evict") {
		t.Errorf("log: %s", &log)
	}
	must(t, server.Client.HSet(t.Context(), s.Space(Home).key(keyMeta), fieldFormat, "3").Err())
	if _, err := Open(t.Context(), Options{URL: server.URL, Logger: s.logger}); err == nil || !strings.Contains(err.Error(), "has format 3") {
		t.Errorf("got %v", err)
	}
}
