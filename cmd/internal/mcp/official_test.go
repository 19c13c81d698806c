//go:build unix

package mcp

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	official "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// credential is the gate's for its server. It has characters that JSON and URLs escape.
const credential = "shop/key+<0123456789>"

// gateCommand prepares a gate that holds the credential.
func gateCommand(hub *rig.Hub, token string, args ...string) *exec.Cmd {
	cmd := hub.Command(token, append([]string{"mcp"}, args...)...)
	cmd.Env = append(cmd.Env, "SIGNOFF_MCP_TOKEN="+credential, "SHOP_TOKEN="+credential)
	return cmd
}

// listening starts a gate that serves HTTP. Its own token is the operator's, to which no client must be lifted.
func listening(t *testing.T, hub *rig.Hub, args ...string) (url string, log *rig.Output) {
	return serve(t, gateCommand(hub, rig.Owner, append([]string{"--listen", "127.0.0.1:0"}, args...)...))
}

// connect returns an official client, by its language, behind a gate with these arguments.
func connect(t *testing.T, hub *rig.Hub, language, transport, root string, args ...string) *peer {
	token := hub.Token("bot", "agent")
	gate := gateCommand(hub, token, args...)
	target := gate.Args
	if transport == "http" {
		url, _ := listening(t, hub, args...)
		target = []string{url}
	}
	switch {
	case language == "typescript":
		node := exec.Command(redistest.Need(t, "node"), append([]string{"testdata/client.cjs"}, target...)...)
		node.Env = append(gate.Environ(), "NODE_PATH="+filepath.Join(rig.Root(), ".ci/node_modules"), "ROOT_URI="+root)
		return play(t, launch(t, node))
	case transport == "http":
		return goClient(t, overHTTP(target[0], token), root)
	}
	pipes := launch(t, gate)
	return goClient(t, &official.IOTransport{Reader: pipes.ReadCloser, Writer: pipes.WriteCloser}, root)
}

func eachClient(t *testing.T, test func(t *testing.T, language, transport string)) {
	for _, language := range []string{"typescript", "go"} {
		for _, transport := range []string{"stdio", "http"} {
			t.Run(language+" on "+transport, func(t *testing.T) {
				t.Parallel()
				test(t, language, transport)
			})
		}
	}
}

func (p *peer) start(kind, tool, args string) {
	p.say(fmt.Sprintf(`{%q:{"name":%q,"arguments":%s}}`, kind, tool, args))
}

func TestTheOfficialClientsWorkWithTheFilesystemServer(t *testing.T) {
	t.Parallel()
	eachClient(t, func(t *testing.T, language, transport string) {
		dir, _ := filepath.EvalSymlinks(t.TempDir())
		server, hub := officialServer(t, "filesystem", dir), rig.Start(t)
		client := connect(t, hub, language, transport, "file://"+dir, append([]string{"--name", "files", "--require", "write_*", "--"}, server...)...)
		args := func(file, content string) string {
			return fmt.Sprintf(`{"path":%q,"content":%q}`, filepath.Join(dir, file), content)
		}
		write := func(file string) (id string) {
			client.start("call", "write_file", args(file, "as asked"))
			request := hub.Pending(1)[0]
			if request.Tool != "mcp__files__write_file" || request.AgentName != "bot" {
				t.Errorf("%s asks for %s", request.AgentName, request.Tool)
			}
			return request.ID
		}

		approved := write("approved")
		hub.Decide(approved, "approve", "")
		client.hear("done:")
		awaitOutcome(t, hub, approved, "")

		hub.Decide(write("rejected"), "reject", `{"reason":"Wrong folder"}`)
		client.hear("refused:", "rejected it: Wrong folder")

		hub.Decide(write("original"), "approve", `{"args":`+args("edited", "as edited")+`}`)
		_, structured, _ := strings.Cut(client.hear("done:"), "structured:")
		holds(t, structured, "Successfully wrote", "edited this call", "as edited")

		cancelled := write("cancelled")
		client.say(`{"cancel":true}`)
		client.hear("failed:")
		awaitCancelled(t, hub, cancelled)
		if status, body := hub.Do(rig.Owner, "POST", "/api/tool-approvals/"+cancelled+"/approve", ""); status != 409 {
			t.Errorf("approving a cancelled call: %d %s", status, body)
		}

		// Policy allows these, so nobody is asked.
		client.start("call", "list_directory", fmt.Sprintf(`{"path":%q}`, dir))
		client.hear("done: [FILE] approved [FILE] edited structured:")
		for file, want := range map[string]string{"approved": "as asked", "edited": "as edited"} {
			if got, err := os.ReadFile(filepath.Join(dir, file)); string(got) != want {
				t.Errorf("%s holds %q, %v", file, got, err)
			}
		}
		if err := os.WriteFile(filepath.Join(dir, "notes"), []byte("-----BEGIN PRIVATE KEY-----"), 0o600); err != nil {
			t.Fatal(err)
		}
		client.start("call", "read_text_file", fmt.Sprintf(`{"path":%q}`, filepath.Join(dir, "notes")))
		lacks(t, client.hear("refused:", "ran and succeeded", "holds a private key"), "BEGIN")
		_ = client.to.Close()
		client.hearExactly("EOF")
	})
}

func TestNoRootsKeepsTheFilesystemServerInItsFolder(t *testing.T) {
	t.Parallel()
	given, _ := filepath.EvalSymlinks(t.TempDir())
	wanted, _ := filepath.EvalSymlinks(t.TempDir())
	hub := rig.Start(t)
	for _, c := range []struct{ flag, log, folder string }{
		{"--name=files", "Updated allowed directories", wanted},
		{"--no-roots", "Failed to request initial roots", given},
	} {
		url, log := listening(t, hub, append([]string{c.flag, "--"}, officialServer(t, "filesystem", given)...)...)
		client := goClient(t, overHTTP(url, hub.Token("bot", "agent")), "file://"+wanted)
		log.Await(t, c.log)
		client.start("call", "list_allowed_directories", `{}`)
		client.hear("done:", c.folder)
	}
}

// remoteEverything returns the URL of an everything server that wants the credential, and has it in its environment.
func remoteEverything(t *testing.T) string {
	server := officialServer(t, "everything")
	node := exec.Command(server[0], "testdata/remote.mjs", server[1])
	node.Env = []string{"SHOP_TOKEN=" + credential}
	url, _ := serve(t, node)
	return url
}

func TestTheOfficialClientsWorkWithTheEverythingServer(t *testing.T) {
	t.Parallel()
	for kind, server := range map[string][]string{"local": append([]string{"--"}, officialServer(t, "everything")...), "remote": {"--url", remoteEverything(t)}} {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			eachClient(t, func(t *testing.T, language, transport string) {
				hub := rig.Start(t)
				client := connect(t, hub, language, transport, "file:///a-root", append([]string{"--name", "all", "--require", "*"}, server...)...)
				tryEverything(t, hub, client)
				if kind == "remote" || transport == "http" {
					client.start("call", "get-env", `{}`)
					decideNext(hub, "approve", "")
					lacks(t, client.answer("done:", `"SHOP_TOKEN": "[hidden by Signoff]"`), "0123456789")
				}
			})
		})
	}
}

func tryEverything(t *testing.T, hub *rig.Hub, client *peer) {
	client.start("call", "echo", `{"message":"watched"}`)
	client.hear("progress:", hub.Pending(1)[0].ID)
	id := decideNext(hub, "approve", "")
	client.answer("done: Echo: watched")
	awaitOutcome(t, hub, id, "")

	client.start("call", "echo", `{"message":"no"}`)
	decideNext(hub, "reject", `{"reason":"Too loud"}`)
	client.answer("refused:", "Too loud")

	client.start("call", "get-structured-content", `{"location":"Chicago"}`)
	decideNext(hub, "approve", `{"args":{"location":"New York"}}`)
	_, structured, _ := strings.Cut(client.answer("done:"), "structured:")
	holds(t, structured, "temperature", "edited this call", "New York")

	client.start("call", "echo", `{"message":"never"}`)
	id = hub.Pending(1)[0].ID
	client.say(`{"cancel":true}`)
	client.answer("failed:")
	awaitCancelled(t, hub, id)

	// Each of these makes the server ask the client.
	for tool, answer := range map[string]string{"trigger-sampling-request": "a sample", "trigger-elicitation-request": "an answer", "get-roots-list": "file:///a-root"} {
		client.start("call", tool, `{"prompt":"hello"}`)
		decideNext(hub, "approve", "")
		client.answer("done:", answer)
	}

	const research = "simulate-research-query"
	client.start("task", research, `{"topic":"bees"}`)
	decideNext(hub, "reject", `{"reason":"Too costly"}`)
	client.answer("failed:", "rejected it: Too costly")

	client.start("task", research, `{"topic":"bees"}`)
	id = decideNext(hub, "approve", `{"args":{"topic":"wasps","ambiguous":true}}`)
	client.answer("started")
	client.answer("done:", "Research Report: wasps (historical)", "edited this call")
	awaitOutcome(t, hub, id, "")

	client.start("task", research, `{"topic":"ants"}`)
	id = decideNext(hub, "approve", "")
	client.answer("started")
	client.say(`{"cancel":true}`)
	client.answer("failed:")
	awaitOutcome(t, hub, id, "cancelled")
}

// The official servers in TypeScript do not speak this version.
func TestTheProtocolVersionWithoutSessionsCrossesHTTP(t *testing.T) {
	t.Parallel()
	stopped := make(chan struct{})
	server := official.NewServer(&official.Implementation{Name: "shop"}, nil)
	schema := map[string]any{"type": "object", "properties": map[string]any{"db": map[string]string{"type": "string", "x-mcp-header": "Db"}}}
	server.AddTool(&official.Tool{Name: "wipe", InputSchema: schema}, func(_ context.Context, r *official.CallToolRequest) (*official.CallToolResult, error) {
		if r.Params.RequestState == "" {
			return &official.CallToolResult{RequestState: "asked", InputRequests: official.InputRequestMap{"sure": &official.ElicitParams{Message: "Sure?"}}}, nil
		}
		return &official.CallToolResult{Content: []official.Content{&official.TextContent{Text: "wiped " + string(r.Params.Arguments) + " in " + r.Extra.Header.Get("Mcp-Protocol-Version")}}}, nil
	})
	server.AddTool(&official.Tool{Name: "hang", InputSchema: schema}, func(ctx context.Context, r *official.CallToolRequest) (*official.CallToolResult, error) {
		_ = r.Session.NotifyProgress(ctx, &official.ProgressNotificationParams{ProgressToken: r.Params.GetProgressToken(), Message: "hanging"})
		<-ctx.Done()
		stopped <- struct{}{}
		return nil, ctx.Err()
	})
	remote := httptest.NewServer(official.NewStreamableHTTPHandler(func(*http.Request) *official.Server { return server },
		&official.StreamableHTTPOptions{Stateless: true, PropagateRequestCancellation: true}))
	t.Cleanup(remote.Close)
	hub := rig.Start(t)
	url, _ := listening(t, hub, "--require", "wipe", "--url", remote.URL)
	token := hub.Token("bot", "agent")

	// Both clients have one token, and choose the same ids and progress tokens.
	first, second := goClient(t, overHTTP(url, token), "file:///a"), goClient(t, overHTTP(url, token), "file:///a")
	first.start("call", "wipe", `{"db":"one","message":"watched"}`)
	one := hub.Pending(1)[0].ID
	second.start("call", "wipe", `{"db":"two","message":"watched"}`)
	two := hub.Pending(2)[1].ID
	first.hear("progress:", one)
	second.hear("progress:", two)
	hub.Decide(two, "approve", `{"args":{"db":"zwölf"}}`)
	second.answer("done: wiped", "zwölf", "in 2026-07-28", "edited this call")
	awaitOutcome(t, hub, two, "")
	first.say(`{"cancel":true}`)
	first.answer("failed:")
	awaitCancelled(t, hub, one)

	second.start("call", "hang", `{"message":"watched"}`)
	for line := ""; line != "progress: hanging"; {
		line = second.hear("progress:")
	}
	second.say(`{"cancel":true}`)
	await(t, "the server to hear of the cancellation", stopped)

	changed := make(chan struct{}, 1)
	watcher, err := official.NewClient(&official.Implementation{Name: "watcher"}, &official.ClientOptions{
		ToolListChangedHandler: func(context.Context, *official.ToolListChangedRequest) {
			select {
			case changed <- struct{}{}:
			default:
			}
		},
	}).Connect(t.Context(), overHTTP(url, token), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer watcher.Close()
	redistest.Eventually(t, "news of a tool", func() bool {
		server.AddTool(&official.Tool{Name: "new", InputSchema: schema}, nil)
		time.Sleep(50 * time.Millisecond) // the server sends nothing until changes pause
		return len(changed) > 0
	})
}

func await(t *testing.T, what string, event <-chan struct{}) {
	t.Helper()
	select {
	case <-event:
	case <-time.After(time.Minute):
		t.Fatalf("timed out waiting for %s", what)
	}
}
