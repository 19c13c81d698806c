package rig

import (
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// Owner is the operator's token on every hub of the rig.
const Owner = "test-owner-0123456789abcdef0123456789abcdef"

// Hub is one `signoff serve` process.
type Hub struct {
	URL     string
	DataDir string
	Log     *Output
	// Env is added to the environment from the next Restart on.
	Env []string

	t      testing.TB
	args   []string
	cmd    *exec.Cmd
	exited chan struct{}
}

// BothStores runs test on the embedded store and on a real Redis. store holds the flags for Start.
func BothStores(t *testing.T, test func(t *testing.T, store ...string)) {
	t.Run("embedded", func(t *testing.T) { test(t) })
	t.Run("redis", func(t *testing.T) { test(t, "--redis", redistest.Start(t).URL) })
}

// Start runs a hub on a free loopback port until the test ends. flags go to serve.
func Start(t testing.TB, flags ...string) *Hub {
	t.Helper()
	port := strconv.Itoa(redistest.FreePort(t))
	h := &Hub{URL: "http://127.0.0.1:" + port, DataDir: t.TempDir(), Log: &Output{}, t: t}
	h.args = append([]string{"serve", "--port", port, "--data-dir", h.DataDir}, flags...)
	t.Cleanup(func() {
		h.Kill()
		log := h.Log.String()
		if strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
			t.Error("the hub raced or panicked")
		}
		if t.Failed() {
			t.Logf("log of the hub at %s:\n%s", h.URL, log[max(0, len(log)-8000):])
		}
	})
	h.Restart()
	return h
}

// Policy writes a policy file and returns its path.
func Policy(t testing.TB, yaml string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "policy.yaml")
	if err := os.WriteFile(path, []byte(yaml), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// Restart kills the hub if it runs, and starts it on the same port and data.
func (h *Hub) Restart() {
	h.t.Helper()
	h.Kill()
	cmd, exited := Command(h.t, h.args...), make(chan struct{})
	cmd.Env = append(cmd.Env, "SIGNOFF_OWNER_TOKEN="+Owner)
	cmd.Env = append(cmd.Env, h.Env...)
	cmd.Stdout, cmd.Stderr = h.Log, h.Log
	if err := cmd.Start(); err != nil {
		h.t.Fatal(err)
	}
	h.cmd, h.exited = cmd, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	probe := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	redistest.Eventually(h.t, "the hub to start", func() bool {
		select {
		case <-exited:
			h.t.Fatalf("the hub exited:\n%s", h.Log)
		default:
		}
		reply, err := probe.Get(h.URL + "/healthz")
		return err == nil && reply.Body.Close() == nil
	})
}

// Kill ends the hub with SIGKILL.
func (h *Hub) Kill() { h.Stop(os.Kill) }

// Stop sends sig and waits for the hub to exit.
func (h *Hub) Stop(sig os.Signal) {
	if h.cmd != nil {
		_ = h.cmd.Process.Signal(sig)
		<-h.exited
		http.DefaultClient.CloseIdleConnections()
	}
}

// Process returns the running process.
func (h *Hub) Process() *os.Process { return h.cmd.Process }

// Command prepares a client command of signoff, aimed at this hub.
func (h *Hub) Command(token string, args ...string) *exec.Cmd {
	cmd := Command(h.t, args...)
	cmd.Env = append(cmd.Env, "SIGNOFF_URL="+h.URL, "SIGNOFF_TOKEN="+token)
	return cmd
}

// Do makes one HTTP request and returns the reply's status and body.
func (h *Hub) Do(token, method, path, body string) (int, string) {
	h.t.Helper()
	req, err := http.NewRequest(method, h.URL+path, strings.NewReader(body))
	if err != nil {
		h.t.Fatal(err)
	}
	if token != "" {
		req.Header.Set("Authorization", "Bearer "+token)
	}
	reply, err := http.DefaultClient.Do(req)
	if err != nil {
		h.t.Fatal(err)
	}
	defer func() { _ = reply.Body.Close() }()
	text, err := io.ReadAll(reply.Body)
	if err != nil {
		h.t.Fatal(err)
	}
	return reply.StatusCode, string(text)
}

// Must is Do for a request that has to succeed. It decodes the reply into out, unless that is nil.
func (h *Hub) Must(token, method, path, body string, out any) {
	h.t.Helper()
	status, text := h.Do(token, method, path, body)
	if status >= 300 {
		h.t.Fatalf("%s %s: %d %s", method, path, status, text)
	}
	if out != nil {
		if err := wire.Unmarshal([]byte(text), out); err != nil {
			h.t.Fatalf("%s %s: %v in %s", method, path, err, text)
		}
	}
}

// Token creates a token in the default workspace and returns its text.
func (h *Hub) Token(name, role string) string {
	h.t.Helper()
	var token wire.Token
	h.Must(Owner, "POST", "/api/tokens", `{"name":`+strconv.Quote(name)+`,"role":"`+role+`"}`, &token)
	return token.Token
}

// Pending waits until at least n requests are pending, and returns them oldest first.
func (h *Hub) Pending(n int) []wire.Request {
	h.t.Helper()
	var list wire.List
	redistest.Eventually(h.t, strconv.Itoa(n)+" pending requests", func() bool {
		list = wire.List{}
		h.Must(Owner, "GET", "/api/tool-approvals?status=pending&limit=1000", "", &list)
		return len(list.Pending) >= n
	})
	return list.Pending
}

// Request returns one request as the operator sees it.
func (h *Hub) Request(id string) wire.Request {
	h.t.Helper()
	var request wire.Request
	h.Must(Owner, "GET", "/api/tool-approvals/"+id, "", &request)
	return request
}

// Decide approves, rejects or cancels a request as the operator.
func (h *Hub) Decide(id, verb, body string) {
	h.t.Helper()
	h.Must(Owner, "POST", "/api/tool-approvals/"+id+"/"+verb, body, nil)
}
