package mcp

import (
	"bufio"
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

// startGate runs a gate that asks agent, until the server's end is closed.
func startGate(t testing.TB, config Config, agent *agentsdk.Agent) (client, server end, stopped <-chan struct{}) {
	config.Server, config.Ask, config.Log = "files", agent.Ask, slog.New(slog.DiscardHandler)
	fromClient, clientOut := io.Pipe()
	clientIn, toClient := io.Pipe()
	fromServer, serverOut := io.Pipe()
	serverIn, toServer := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		Run(t.Context(), config, fromClient, toClient, fromServer, toServer)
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
		for _, part := range parts {
			if !strings.Contains(line, part) {
				p.t.Fatalf("no %s in %.500s", part, line)
			}
		}
		return line
	case <-time.After(time.Minute):
		p.t.Fatalf("heard nothing, want %v", parts)
		return ""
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
