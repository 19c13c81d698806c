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
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

// filesystemServer returns the command line of the official server, confined to dir.
func filesystemServer(t testing.TB, dir string) []string {
	script := filepath.Join(rig.Root(), ".ci/node_modules/@modelcontextprotocol/server-filesystem/dist/index.js")
	if _, err := os.Stat(script); err != nil {
		redistest.Missing(t, "the official MCP server (run npm install in .ci)")
	}
	return []string{redistest.Need(t, "node"), script, dir}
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

func awaitCancelled(t *testing.T, hub *rig.Hub, id string) {
	t.Helper()
	redistest.Eventually(t, "the withdrawal", func() bool { return hub.Request(id).Status == wire.StatusCancelled })
}

func TestTheOfficialClientAndFilesystemServerWorkThroughTheGate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	server, hub := filesystemServer(t, dir), rig.Start(t)
	gate := hub.Command(hub.Token("bot", "agent"), append([]string{"mcp", "--name", "files", "--require", "write_*", "--"}, server...)...)
	node := exec.Command(server[0], append([]string{"testdata/client.cjs"}, gate.Args...)...)
	node.Env = append(gate.Environ(), "NODE_PATH="+filepath.Join(rig.Root(), ".ci/node_modules"))
	client := play(t, launch(t, node))

	args := func(file, content string) string {
		return fmt.Sprintf(`{"path":%q,"content":%q}`, filepath.Join(dir, file), content)
	}
	write := func(file string) (id string) {
		client.say(`{"call":{"name":"write_file","arguments":` + args(file, "as asked") + `}}`)
		request := hub.Pending(1)[0]
		client.hear("progress:", request.ID)
		if request.Tool != "mcp__files__write_file" {
			t.Errorf("the tool is %s", request.Tool)
		}
		return request.ID
	}

	approved := write("approved")
	hub.Decide(approved, "approve", "")
	client.hear("done:")
	redistest.Eventually(t, "a good outcome", func() bool { o := hub.Request(approved).Outcome; return o != nil && o.OK })

	hub.Decide(write("rejected"), "reject", `{"reason":"Wrong folder"}`)
	client.hear("refused:", "rejected it: Wrong folder")

	hub.Decide(write("original"), "approve", `{"args":`+args("edited", "as edited")+`}`)
	client.hear("done:", "edited this call")

	cancelled := write("cancelled")
	client.say(`{"cancel":true}`)
	client.hear("failed:")
	awaitCancelled(t, hub, cancelled)
	if status, body := hub.Do(rig.Owner, "POST", "/api/tool-approvals/"+cancelled+"/approve", ""); status != 409 {
		t.Errorf("approving a cancelled call: %d %s", status, body)
	}

	// Policy allows this one, so nobody is asked.
	client.say(fmt.Sprintf(`{"call":{"name":"list_directory","arguments":{"path":%q}}}`, dir))
	client.hearExactly("done: [FILE] approved")
	client.hearExactly("[FILE] edited")
	for file, want := range map[string]string{"approved": "as asked", "edited": "as edited"} {
		if got, err := os.ReadFile(filepath.Join(dir, file)); string(got) != want {
			t.Errorf("%s holds %q, %v", file, got, err)
		}
	}
	_ = client.to.Close()
	client.hearExactly("EOF")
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
				if strings.Contains(line, methodCall) {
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
			"syntax error in pattern": {"--require", "[", "--", "cat"},
			"give a --name":           {"--name", "a__b", "--", "cat"},
			"starting the MCP server": {"--", "no-such-server"},
		} {
			if out, err := hub.Command(token, append([]string{"mcp"}, args...)...).CombinedOutput(); err == nil || !strings.Contains(string(out), words) {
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

// BenchmarkAllowedCall times a call to the official filesystem server, alone and
// behind the gate and a real hub. The gate's cost is the difference.
func BenchmarkAllowedCall(b *testing.B) {
	server, hub := filesystemServer(b, b.TempDir()), rig.Start(b)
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
