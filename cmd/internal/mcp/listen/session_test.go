package listen

import (
	"context"
	"io"
	"log/slog"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/cmd/internal/mcp"
)

// mute is a server that says nothing.
type mute struct {
	*io.PipeReader
	io.Writer
}

func (mute) CloseWrite() {}
func (mute) Err() error  { return nil }
func (m mute) Stop()     { _ = m.Close() }

func newSessions(t *testing.T) *sessions {
	connect := func() (mcp.Server, error) {
		output, _ := io.Pipe()
		return mute{output, io.Discard}, nil
	}
	config := Config{Gate: mcp.Config{Log: slog.New(slog.DiscardHandler)}, Connect: connect, MaxSessions: 2, MaxPerToken: 2}
	return &sessions{Config: config, life: t.Context(), all: map[string]*session{}}
}

func TestOnlyADesertedSessionGivesWayAndOnlyToItsOwnToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ss, ann, bob := newSessions(t), caller{key: [32]byte{1}}, caller{key: [32]byte{2}}
		listening, _ := ss.start(ann, false)
		go listening.listen(httptest.NewRecorder(), httptest.NewRequestWithContext(t.Context(), "GET", Path, nil))
		time.Sleep(time.Second)
		deserted, _ := ss.start(ann, false)
		if _, err := ss.start(ann, false); err == nil {
			t.Fatal("a session that was just used gave way")
		}
		time.Sleep(2 * desertedAfter)
		if _, err := ss.start(bob, false); err == nil {
			t.Fatal("a session gave way to another token's")
		}
		if _, err := ss.start(ann, false); err != nil || ss.find(deserted.id, ann) != nil || ss.find(listening.id, ann) == nil {
			t.Fatalf("the wrong session gave way, or none: %v", err)
		}
	})
}

func TestMessagesWaitForAStreamWithinABound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, _ := newSessions(t).start(caller{}, false)
		for _, line := range []string{`{"method":"first"}`, `{"method":"` + strings.Repeat("x", maxBacklog) + `"}`, `not JSON`, "{\"method\":\r\"second\"}"} {
			_, _ = io.WriteString(s, line+"\n")
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		w := httptest.NewRecorder()
		s.listen(w, httptest.NewRequestWithContext(ctx, "GET", Path, nil))
		const want = "event: message\ndata: {\"method\":\"first\"}\n\nevent: message\ndata: {\"method\": \"second\"}\n\n:"
		if got := w.Body.String(); !strings.HasPrefix(got, want) {
			t.Errorf("the stream is %.200q", got)
		}
	})
}
