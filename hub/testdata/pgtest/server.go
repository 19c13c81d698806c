// Package pgtest starts real PostgreSQL servers on loopback for tests. It lies
// under testdata so that any package's tests can import it without it becoming public API.
package pgtest

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib" // the driver

	"github.com/signoff/signoff/hub/testdata/redistest"
)

// Server is one PostgreSQL. It does not sync, so its data outlasts a kill but not the machine.
type Server struct {
	// URL names its first database, which is empty.
	URL string

	t         testing.TB
	bin, dir  string
	port      string
	cmd       *exec.Cmd
	exited    chan struct{}
	databases int
}

// URL returns an empty database that lasts until the test ends.
func URL(t testing.TB) string {
	t.Helper()
	return Start(t).URL
}

// Start runs a server until the test ends. Without PostgreSQL it skips the test, or fails it under SIGNOFF_TEST_ALL=1.
func Start(t testing.TB) *Server {
	t.Helper()
	debian, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb")
	s := &Server{t: t, bin: filepath.Dir(redistest.Need(t, append([]string{"initdb"}, debian...)...)), port: strconv.Itoa(redistest.FreePort(t))}
	s.URL = s.urlOf("postgres")
	// The server may run as another user, who cannot enter the test's own directory.
	var err error
	if s.dir, err = os.MkdirTemp("", "pgtest"); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		s.stop()
		_ = os.RemoveAll(s.dir)
	})
	if out, err := s.command("initdb", "--no-sync", "--auth=trust", "--username=signoff", "--encoding=UTF8", "--locale=C").CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, out)
	}
	s.Restart()
	return s
}

func (s *Server) urlOf(database string) string {
	return "postgres://signoff@127.0.0.1:" + s.port + "/" + database + "?sslmode=disable"
}

func (s *Server) command(program string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, program), append([]string{"-D", s.dir}, args...)...)
	cmd.Dir = s.dir
	if err := unprivileged(cmd, s.dir); err != nil {
		s.t.Fatal(err)
	}
	return cmd
}

// Database creates another empty database, and returns its URL.
func (s *Server) Database() string {
	s.t.Helper()
	s.databases++
	name := fmt.Sprint("archive", s.databases)
	if _, err := Open(s.t, s.URL).Exec("CREATE DATABASE " + name + " TEMPLATE template0"); err != nil {
		s.t.Fatal(err)
	}
	return s.urlOf(name)
}

// Open connects to a database until the test ends.
func Open(t testing.TB, url string) *sql.DB {
	t.Helper()
	db, err := sql.Open("pgx", url)
	if err != nil {
		t.Fatal(err)
	}
	db.SetMaxIdleConns(0) // The server may be killed between two queries.
	t.Cleanup(func() { _ = db.Close() })
	return db
}

// Restart starts a killed server again on the same port and data.
func (s *Server) Restart() {
	s.t.Helper()
	db := Open(s.t, s.URL)
	var exited chan struct{}
	redistest.Eventually(s.t, "PostgreSQL on port "+s.port, func() bool {
		select {
		case <-exited: // It refuses to start while a process of the killed server is still going.
			exited = nil
		default:
		}
		if exited == nil {
			s.Kill()
			exited = s.launch()
		}
		ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
		defer cancel()
		return db.PingContext(ctx) == nil
	})
}

func (s *Server) launch() chan struct{} {
	cmd := s.command("postgres", "-p", s.port, "-h", "127.0.0.1", "-k", "", "-F", "-B", "16MB", "-c", "dynamic_shared_memory_type=mmap")
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	s.cmd, s.exited = cmd, make(chan struct{})
	go func(exited chan struct{}) {
		_ = cmd.Wait()
		close(exited)
	}(s.exited)
	return s.exited
}

// Kill ends the server and all of its processes with SIGKILL.
func (s *Server) Kill() { s.end(kill) }

// stop lets the server give back its shared memory.
func (s *Server) stop() {
	s.Resume()
	s.end(quit)
}

func (s *Server) end(how action) {
	if s.cmd != nil {
		s.signal(how)
		<-s.exited
		s.cmd = nil
	}
}

// Pause freezes the server and all of its processes, with their connections open.
func (s *Server) Pause() { s.signal(pause) }

// Resume undoes Pause.
func (s *Server) Resume() { s.signal(resume) }

func (s *Server) signal(how action) {
	select {
	case <-s.exited:
	default:
		if s.cmd != nil {
			signalTree(s.cmd.Process, how)
		}
	}
}

type action int

const (
	kill action = iota
	quit
	pause
	resume
)
