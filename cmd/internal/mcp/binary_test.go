//go:build unix

package mcp

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// officialServer returns the command line of the server of that name.
func officialServer(t testing.TB, name string, args ...string) []string {
	script := filepath.Join(rig.Root(), ".ci/node_modules/@modelcontextprotocol/server-"+name, "dist/index.js")
	if _, err := os.Stat(script); err != nil {
		redistest.Missing(t, "the official MCP servers (run npm install in .ci)")
	}
	return append([]string{redistest.Need(t, "node"), script}, args...)
}

// serve starts a process that logs its URL, and returns that. It gets SIGTERM when the test ends.
func serve(t *testing.T, cmd *exec.Cmd) (url string, log *rig.Output) {
	t.Helper()
	log = &rig.Output{}
	cmd.Stderr = log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_, _ = cmd.Process.Signal(syscall.SIGTERM), cmd.Wait()
		if t.Failed() || strings.Contains(log.String(), "DATA RACE") || strings.Contains(log.String(), "panic") {
			t.Errorf("%s said:\n%s", cmd.Path, log)
		}
	})
	return regexp.MustCompile(`url=(\S+)`).FindStringSubmatch(log.Await(t, "/mcp "))[1], log
}

// launch starts cmd with pipes for its input and output.
func launch(t testing.TB, cmd *exec.Cmd) end {
	t.Helper()
	log := &rig.Output{}
	cmd.Stderr = log
	in, errIn := cmd.StdinPipe()
	out, errOut := cmd.StdoutPipe()
	if err := errors.Join(errIn, errOut, cmd.Start()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_, _ = in.Close(), cmd.Wait()
		if t.Failed() || strings.Contains(log.String(), "DATA RACE") {
			t.Errorf("%s said:\n%s", cmd.Path, log)
		}
	})
	return end{out, in}
}

func TestTheGateAsAProcess(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	token := hub.Token("bot", "agent")
	// cat is the server, so whatever reaches it comes back.
	start := func(t *testing.T, token string, args ...string) (*exec.Cmd, *peer) {
		cmd := hub.Command(token, append([]string{"mcp"}, args...)...)
		return cmd, play(t, launch(t, cmd))
	}

	for name, stop := range map[string]func(*exec.Cmd, *peer){
		"the end of input": func(_ *exec.Cmd, client *peer) { _ = client.to.Close() },
		"SIGTERM":          func(cmd *exec.Cmd, _ *peer) { _ = cmd.Process.Signal(syscall.SIGTERM) },
	} {
		t.Run(name+" withdraws held and parked calls", func(t *testing.T) {
			cmd, client := start(t, token, "--require", "*", "--wait", "300ms", "--", "cat")
			client.say(callLine("1", `"arguments":{"n":1}`))
			client.hear("still waiting")
			client.say(callLine("2", `"arguments":{"n":2},"_meta":{"progressToken":1}`))
			client.hear("progress")
			pending := hub.Pending(2)
			stop(cmd, client)
			for line := range client.lines {
				if strings.Contains(line, rpc.Call) {
					t.Errorf("the server got %s", line)
				}
			}
			awaitCancelled(t, hub, pending[0].ID)
			awaitCancelled(t, hub, pending[1].ID)
		})
	}

	t.Run("an approval is claimed only when the client calls again", func(t *testing.T) {
		_, client := start(t, token, "--require", "*", "--wait", "200ms", "--", "cat")
		call := callLine("1", `"arguments":{}`)
		client.say(call)
		client.hear("still waiting")
		id := hub.Pending(1)[0].ID
		hub.Decide(id, "approve", "")
		client.say(`{"id":2,"method":"ping"}`)
		if client.hear("ping"); !hub.Request(id).ClaimedAt.IsZero() {
			t.Error("it was claimed while no call was open")
		}
		// The approval may take longer than --wait to reach the gate.
		redistest.Eventually(t, "the call to reach the server", func() bool {
			client.say(call)
			return client.hear() == call
		})
	})

	t.Run("the server gets no token and its status is ours", func(t *testing.T) {
		out, err := hub.Command(token, "mcp", "--", "sh", "-c", "env | grep ^SIGNOFF_; exit 7").Output()
		if exit, ok := errors.AsType[*exec.ExitError](err); !ok || exit.ExitCode() != 7 || string(out) != "SIGNOFF_TOKEN=withheld\n" {
			t.Errorf("%v: %s", err, out)
		}
	})

	t.Run("bad flags are named", func(t *testing.T) {
		for words, args := range map[string][]string{
			"syntax error in pattern":         {"--require", "[", "--", "cat"},
			"give a --name":                   {"--name", "a__b", "--", "cat"},
			"starting the MCP server":         {"--", "no-such-server"},
			"name one MCP server":             {"--url", "http://127.0.0.1:1/mcp", "--", "cat"},
			"its command line after --":       {},
			"must look like https://HOST/mcp": {"--url", "hunter2"},
			"holds a user name or password":   {"--url", "http://me:hunter2@127.0.0.1:1/mcp"},
			"never the value":                 {"--url", "http://127.0.0.1:1/mcp", "--header-env", "Authorization=Bearer hunter2"},
			"variable is not set":             {"--url", "http://127.0.0.1:1/mcp", "--header-env", "X-Key=hunter2"},
			"no token for the MCP server":     {"--url", "http://127.0.0.1:1/mcp", "--url-token-file", "missing"},
			"never the token itself: no such": {"--url", "http://127.0.0.1:1/mcp", "--url-token-file", "hunter2"},
			"itself: file name too long":      {"--url", "http://127.0.0.1:1/mcp", "--url-token-file", strings.Repeat("hunter2", 99)},
			"the name of a PEM file":          {"--listen", "127.0.0.1:0", "--tls-cert", os.DevNull, "--tls-key=-----BEGIN hunter2", "--", "cat"},
			"names no tool":                   {"--require", "", "--", "cat"},
			"named mcp__cat__TOOL":            {"--require", "mcp__files__write_*", "--", "cat"},
			"need --url":                      {"--url-token-file", "x", "--", "cat"},
			"need --listen":                   {"--allow-origin", "https://app.example.com", "--", "cat"},
			"no path or wildcard":             {"--listen", "127.0.0.1:0", "--allow-origin", "*", "--", "cat"},
			"must name a variable":            {"--listen", "127.0.0.1:0", "--hide-env", "hunter2", "--", "cat"},
			"takes a free address":            {"--listen", "9091", "--", "cat"},
			"executable file not found":       {"--listen", "127.0.0.1:0", "--", "no-such-server"},
		} {
			if out, err := hub.Command(token, append([]string{"mcp"}, args...)...).CombinedOutput(); err == nil || !strings.Contains(string(out), words) || strings.Contains(string(out), "hunter2") {
				t.Errorf("%v: %v, %s", args, err, out)
			}
		}
	})

	t.Run("silence, a bad token and an outage each have their words", func(t *testing.T) {
		try := func(token, words string, flags ...string) {
			_, client := start(t, token, append(flags, "--", "cat")...)
			client.say(callLine("1", `"arguments":{}`))
			client.hear(`"isError":true`, words)
		}
		try(token, "expired before anyone decided", "--require", "*", "--timeout", "100ms")
		try("wrong", "refuses this agent's token")
		hub.Kill()
		try(token, "an outage, not a refusal")
	})
}

// running reports whether a process exists and is no zombie, which it stays where nothing reaps orphans.
func running(pid string) bool {
	if stat, err := os.ReadFile("/proc/" + pid + "/stat"); err == nil {
		return !strings.Contains(string(stat), ") Z ")
	}
	n, _ := strconv.Atoi(pid)
	return syscall.Kill(n, 0) == nil
}

func TestTheServersWholeGroupEndsWithTheGate(t *testing.T) {
	t.Parallel()
	for name, stop := range map[string]func(*exec.Cmd, *peer){
		"the end of input":    func(_ *exec.Cmd, client *peer) { _ = client.to.Close() },
		"SIGTERM":             func(cmd *exec.Cmd, _ *peer) { _ = cmd.Process.Signal(syscall.SIGTERM) },
		"SIGKILL":             func(cmd *exec.Cmd, _ *peer) { _ = cmd.Process.Kill() },
		"the server's ending": func(_ *exec.Cmd, client *peer) { client.say(`{"method":"quit"}`) },
	} {
		t.Run(name, func(t *testing.T) {
			// The child is deaf to SIGTERM, and outlasts the test's patience.
			cmd := rig.Command(t, "mcp", "--", "sh", "-c", `trap '' TERM; sleep 100 >/dev/null 2>&1 & echo $!; read -r line`)
			client := play(t, launch(t, cmd))
			child := client.hear()
			if !running(child) {
				t.Fatalf("%s is not running", child)
			}
			stop(cmd, client)
			client.hearExactly("EOF")
			redistest.Eventually(t, "the child to end", func() bool { return !running(child) })
		})
	}
}

// BenchmarkAllowedCall times a call to the official filesystem server, alone and
// behind the gate and a real hub. The gate's cost is the difference.
func BenchmarkAllowedCall(b *testing.B) {
	server, hub := officialServer(b, "filesystem", b.TempDir()), rig.Start(b)
	token := hub.Token("bot", "agent")
	for _, route := range []string{"direct", "gated"} {
		b.Run(route, func(b *testing.B) {
			cmd := exec.Command(server[0], server[1:]...)
			if route == "gated" {
				cmd = hub.Command(token, append([]string{"mcp", "--"}, server...)...)
			}
			pipes := launch(b, cmd)
			replies := bufio.NewReader(pipes)
			exchange := func(request, want string) {
				_, _ = io.WriteString(pipes, request+"\n")
				if reply, err := replies.ReadString('\n'); !strings.Contains(reply, want) {
					b.Fatal(reply, err)
				}
			}
			exchange(`{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-11-25","capabilities":{},"clientInfo":{"name":"bench","version":"1"}}}`, "serverInfo")
			for id := 1; b.Loop(); id++ {
				exchange(fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":"list_allowed_directories","arguments":{}}}`, id), "Allowed directories")
			}
		})
	}
}
