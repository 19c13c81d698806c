package rig

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

// Owner is the operator's token on every hub of the rig.
const Owner = "test-owner-0123456789abcdef0123456789abcdef"

// Hub is one `signoff serve` process.
type Hub struct {
	Client
	DataDir string
	Log     *Output
	// Env is added to the environment from the next Restart on.
	Env []string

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
	h := &Hub{Client: Client{T: t, URL: "http://127.0.0.1:" + port}, DataDir: t.TempDir(), Log: &Output{}}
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
	h.T.Helper()
	h.Kill()
	cmd, exited := Command(h.T, h.args...), make(chan struct{})
	cmd.Env = append(cmd.Env, "SIGNOFF_OWNER_TOKEN="+Owner)
	cmd.Env = append(cmd.Env, h.Env...)
	cmd.Stdout, cmd.Stderr = h.Log, h.Log
	if err := cmd.Start(); err != nil {
		h.T.Fatal(err)
	}
	h.cmd, h.exited = cmd, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	probe := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	redistest.Eventually(h.T, "the hub to start", func() bool {
		select {
		case <-exited:
			h.T.Fatalf("the hub exited:\n%s", h.Log)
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
	cmd := Command(h.T, args...)
	cmd.Env = append(cmd.Env, "SIGNOFF_URL="+h.URL, "SIGNOFF_TOKEN="+token)
	return cmd
}
