package listen

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"maps"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp"
)

const (
	// sweepEvery bounds how long a stream stays open after its token was revoked.
	sweepEvery = 15 * time.Second
	// desertedAfter is when a session without a connection gives way to a new one of its token. Many clients leave without a word.
	desertedAfter = time.Minute
)

// sessions holds each session until its server has stopped, so that the limits count processes.
type sessions struct {
	Config
	life context.Context

	mu  sync.Mutex
	all map[string]*session // by id
}

func (ss *sessions) list() []*session {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	return slices.Collect(maps.Values(ss.all))
}

// find returns nil unless the session is alive and who started it.
func (ss *sessions) find(id string, who caller) *session {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	if s := ss.all[id]; s != nil && s.owner.key == who.key && s.life.Err() == nil {
		return s
	}
	return nil
}

// start returns a new session or, for a client whose protocol version has none, the one that all such clients of the token share.
func (ss *sessions) start(who caller, sessionless bool) (*session, error) {
	for {
		s, leaving, err := ss.tryStart(who, sessionless)
		if leaving == nil {
			return s, err
		}
		leaving.end()
		<-leaving.done
	}
}

// tryStart returns a session, or one that must make room first, or an error.
func (ss *sessions) tryStart(who caller, sessionless bool) (started, leaving *session, err error) {
	ss.mu.Lock()
	defer ss.mu.Unlock()
	own, longest := 0, desertedAfter
	for _, s := range ss.all {
		if s.owner.key != who.key {
			continue
		}
		own++
		idle, connected := s.idle()
		switch {
		case s.life.Err() != nil:
			leaving, longest = s, 1<<63-1
		case sessionless && s.sessionless:
			return s, nil, nil
		case !connected && idle > longest:
			leaving, longest = s, idle
		}
	}
	switch {
	case ss.life.Err() != nil:
		return nil, nil, refuse(http.StatusServiceUnavailable, "the gate is stopping")
	case own < ss.MaxPerToken && len(ss.all) < ss.MaxSessions:
		started, err = ss.add(who, sessionless)
		return started, nil, err
	case leaving != nil:
		return nil, leaving, nil
	case own >= ss.MaxPerToken:
		return nil, nil, refuse(http.StatusTooManyRequests, "this token has %d sessions, which is the limit; end one, or raise --max-token-sessions", own)
	}
	return nil, nil, refuse(http.StatusServiceUnavailable, "the gate has %d sessions, which is the limit; try later, or raise --max-sessions", len(ss.all))
}

// add runs with ss.mu held.
func (ss *sessions) add(who caller, sessionless bool) (*session, error) {
	server, err := ss.Connect()
	if err != nil {
		ss.Gate.Log.Error("cannot start a session", "error", err)
		return nil, refuse(http.StatusBadGateway, "the gate could not start its MCP server; its log says why")
	}
	s := &session{id: rand.Text(), owner: who, sessionless: sessionless, done: make(chan struct{}), asking: map[string]*stream{}, lastUsed: time.Now()}
	life, end := context.WithCancelCause(ss.life)
	s.life, s.end = life, func() { end(nil) }
	config, link := ss.Gate, &mcp.Link{Config: ss.Hub}
	link.Config.Token = who.token
	config.Hub, config.Shared = link, true
	s.gate = mcp.New(s.life, config, s, server)
	ss.all[s.id] = s
	go func() {
		if err := s.gate.Run(); err != nil {
			end(serverEndedError{err})
		}
		s.end()
		if err := link.Close(); err != nil {
			config.Log.Warn(err.Error())
		}
		ss.mu.Lock()
		defer ss.mu.Unlock()
		delete(ss.all, s.id)
		close(s.done)
	}()
	return s, nil
}

// sweep ends the sessions that are idle, or whose token the hub no longer takes.
func (ss *sessions) sweep() {
	for {
		select {
		case <-ss.life.Done():
			return
		case <-time.After(min(ss.Idle/4+time.Millisecond, sweepEvery)):
		}
		owners := map[[sha256.Size]byte]caller{}
		for _, s := range ss.list() {
			if idle, _ := s.idle(); idle > ss.Idle {
				s.end()
			} else {
				owners[s.owner.key] = s.owner
			}
		}
		var checks sync.WaitGroup
		for _, who := range owners {
			checks.Go(func() { _ = ss.verify(ss.life, who) })
		}
		checks.Wait()
	}
}

func (ss *sessions) wait() {
	<-ss.life.Done()
	for _, s := range ss.list() {
		<-s.done
	}
}
