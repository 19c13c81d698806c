package mcp

import (
	"bufio"
	"context"
	"io"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
)

// end is the client's or the server's end of a gate.
type end struct {
	io.ReadCloser
	io.WriteCloser
}

// pipes is a server that the test plays.
type pipes struct{ end }

func (p pipes) CloseWrite() { _ = p.WriteCloser.Close() }
func (pipes) Err() error    { return nil }
func (p pipes) Stop()       { _, _ = p.WriteCloser.Close(), p.ReadCloser.Close() }

// noOutputRules is an agent of a hub that can only be asked.
type noOutputRules struct{ *agentsdk.Agent }

func (noOutputRules) Scan(context.Context, agentsdk.Request, string) error { return nil }

// startGate runs a gate that asks agent, unless config has a hub, until the server's end is closed.
func startGate(t testing.TB, config Config, agent *agentsdk.Agent) (client, server end, stopped <-chan struct{}) {
	config.Server, config.Log = "files", slog.New(slog.DiscardHandler)
	if config.Hub == nil {
		config.Hub = noOutputRules{agent}
	}
	fromClient, clientOut := io.Pipe()
	clientIn, toClient := io.Pipe()
	fromServer, serverOut := io.Pipe()
	serverIn, toServer := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		Stdio(t.Context(), config, fromClient, toClient, pipes{end{fromServer, toServer}})
		_ = toClient.Close()
	}()
	t.Cleanup(func() {
		for _, pipe := range []io.Closer{clientOut, clientIn, serverOut, serverIn} {
			_ = pipe.Close()
		}
		<-done
	})
	return end{clientIn, clientOut}, end{serverIn, serverOut}, done
}

// peer plays an end line by line.
type peer struct {
	t     *testing.T
	to    io.WriteCloser
	lines chan string
}

func play(t *testing.T, e end) *peer {
	p := &peer{t, e.WriteCloser, make(chan string, 100)}
	go func() {
		defer close(p.lines)
		for from := bufio.NewReader(e); ; {
			line, err := from.ReadString('\n')
			if err != nil {
				return
			}
			p.lines <- strings.TrimSuffix(line, "\n")
		}
	}()
	return p
}

func (p *peer) say(line string) { _, _ = io.WriteString(p.to, line+"\n") }

// hear returns the next line, which must hold all of parts. At the end of the stream it is "EOF".
func (p *peer) hear(parts ...string) string {
	p.t.Helper()
	select {
	case line, ok := <-p.lines:
		if !ok {
			line = "EOF"
		}
		holds(p.t, line, parts...)
		return line
	case <-time.After(time.Minute):
		p.t.Fatalf("heard nothing, want %v", parts)
		return ""
	}
}

// answer is hear for the next line that is not about progress.
func (p *peer) answer(parts ...string) string {
	p.t.Helper()
	line := p.hear()
	for strings.HasPrefix(line, "progress:") || strings.Contains(line, `"notifications/progress"`) {
		line = p.hear()
	}
	holds(p.t, line, parts...)
	return line
}

func holds(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("no %s in %.1000s", part, text)
		}
	}
}

func lacks(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Fatalf("%s is in %.1000s", part, text)
		}
	}
}

func (p *peer) hearExactly(want string) {
	p.t.Helper()
	if got := p.hear(); got != want {
		p.t.Fatalf("heard %.500q, want %.500q", got, want)
	}
}

// scene is a gate with the test as its client, its server and its reviewer. Every tool needs a person.
type scene struct {
	client, server *peer
	asked          chan agentsdk.Request
	verdicts       chan agenttest.Verdict
}

func newScene(t *testing.T, wait time.Duration) *scene {
	s := &scene{asked: make(chan agentsdk.Request, 100), verdicts: make(chan agenttest.Verdict)}
	agent := agenttest.New(t, func(r agentsdk.Request) agenttest.Verdict {
		s.asked <- r
		return <-s.verdicts
	})
	t.Cleanup(func() { close(s.verdicts) })
	client, server, _ := startGate(t, Config{Require: []string{"*"}, Wait: wait}, agent)
	s.client, s.server = play(t, client), play(t, server)
	return s
}

func (s *scene) decide(verdict agenttest.Verdict) agentsdk.Request {
	request := <-s.asked
	s.verdicts <- verdict
	return request
}

// finish ends the client's input, and checks that nothing more was asked or reached the server.
func (s *scene) finish() {
	s.client.t.Helper()
	_ = s.client.to.Close()
	s.server.hearExactly("EOF")
	if len(s.asked) > 0 {
		s.client.t.Errorf("the hub was also asked about %s", (<-s.asked).Args)
	}
}

func callLine(id, params string) string {
	return `{"jsonrpc":"2.0","id":` + id + `,"method":"tools/call","params":{"name":"write",` + params + `}}`
}

func cancelLine(id string) string {
	return `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":` + id + `}}`
}
