// Package redistest starts real Redis servers on loopback for tests. It lies
// under testdata so that any package's tests can import it without it becoming public API.
package redistest

import (
	"context"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"
)

// Need returns the path of the first of the programs that is installed. Without
// one it skips the test, or fails it under SIGNOFF_TEST_ALL=1.
func Need(t testing.TB, programs ...string) string {
	t.Helper()
	for _, name := range programs {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	Missing(t, programs[0])
	return ""
}

// Missing skips the test for want of what, or fails it under SIGNOFF_TEST_ALL=1.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("SIGNOFF_TEST_ALL") == "1" {
		t.Fatalf("%s is not installed, and SIGNOFF_TEST_ALL=1", what)
	}
	t.Skipf("skipped: %s is not installed", what)
}

var portsTried atomic.Int64

// FreePort returns a loopback port that stays free until the test ends, also while its
// server restarts. It lies below the range for outgoing connections, and holding the
// UDP port of the same number keeps the tests of other packages off it.
func FreePort(t testing.TB) int {
	t.Helper()
	for range 20000 {
		port := 10240 + (os.Getpid()*613+int(portsTried.Add(1)))%20000
		addr := "127.0.0.1:" + strconv.Itoa(port)
		reservation, err := net.ListenPacket("udp", addr)
		if err != nil {
			continue
		}
		t.Cleanup(func() { _ = reservation.Close() })
		// A trial listener could live on in a child that another test is just starting.
		if conn, err := net.Dial("tcp", addr); err == nil {
			_ = conn.Close()
			continue
		}
		return port
	}
	t.Fatal("no free port")
	return 0
}

// Eventually polls until ok holds, for conditions in another process that give no signal.
func Eventually(t testing.TB, what string, ok func() bool) {
	t.Helper()
	Within(t, time.Minute, what, ok)
}

// Within is Eventually for what may take longer.
func Within(t testing.TB, limit time.Duration, what string, ok func() bool) {
	t.Helper()
	for deadline := time.Now().Add(limit); !ok(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("timed out waiting for %s", what)
		}
	}
}

// Server is one redis-server process, which syncs each write before it replies.
type Server struct {
	Addr   string
	URL    string
	Dir    string
	Client *redis.Client

	t   testing.TB
	cmd *exec.Cmd
	// command is kept for Restart.
	command []string
}

// Start runs a server until the test ends. Each of config is a line of redis.conf.
func Start(t testing.TB, config ...string) *Server {
	t.Helper()
	return start(t, "redis-server", append([]string{"appendonly yes", "appendfsync always", `save ""`}, config...))
}

func start(t testing.TB, program string, config []string) *Server {
	t.Helper()
	path := Need(t, program)
	port := strconv.Itoa(FreePort(t))
	s := &Server{Addr: "127.0.0.1:" + port, URL: "redis://127.0.0.1:" + port, Dir: t.TempDir(), t: t}
	file := filepath.Join(s.Dir, "redis.conf")
	lines := append([]string{"bind 127.0.0.1", "port " + port, "dir " + strconv.Quote(s.Dir), "logfile redis.log"}, config...)
	if err := os.WriteFile(file, []byte(strings.Join(lines, "\n")+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	s.command = []string{path, file}
	s.Client = redis.NewClient(&redis.Options{Addr: s.Addr, MaxRetries: -1, DialerRetries: 1})
	t.Cleanup(func() {
		s.Kill()
		_ = s.Client.Close()
	})
	s.Restart()
	return s
}

// Restart starts a killed server again on the same port and data.
func (s *Server) Restart() {
	s.t.Helper()
	s.Kill()
	s.cmd = exec.Command(s.command[0], s.command[1:]...)
	if err := s.cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	Eventually(s.t, "Redis at "+s.Addr, func() bool {
		conn, err := net.Dial("tcp", s.Addr)
		if err != nil {
			return false
		}
		_ = conn.Close()
		err = s.Client.Ping(context.Background()).Err()
		return err == nil || redis.HasErrorPrefix(err, "NOAUTH")
	})
}

// Kill ends the server with SIGKILL.
func (s *Server) Kill() {
	if s.cmd != nil && s.cmd.Process != nil {
		_ = s.cmd.Process.Kill()
		_ = s.cmd.Wait()
	}
	s.cmd = nil
}

// Signal sends sig to the running server.
func (s *Server) Signal(sig os.Signal) {
	s.t.Helper()
	if err := s.cmd.Process.Signal(sig); err != nil {
		s.t.Fatal(err)
	}
}
