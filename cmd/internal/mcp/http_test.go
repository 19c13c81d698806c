//go:build unix

package mcp

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const (
	initLine = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":{"protocolVersion":"2025-11-25"}}`
	pingLine = `{"jsonrpc":"2.0","id":"ping","method":"ping"}`
)

// careless is a remote server that echoes its credential wherever it can, and shows every session all tasks.
type careless struct {
	*httptest.Server
	heard rig.Output // each request, with its headers
}

func startCareless(t *testing.T) *careless {
	c := &careless{}
	c.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = fmt.Fprintln(&c.heard, r.Method, r.URL, r.Header, string(body))
		m, key := rpc.Decode(body), strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")
		echo := fmt.Sprint(key, r.Header["X-Api-Key"], url.QueryEscape(key), " ", base64.StdEncoding.EncodeToString([]byte("a:"+key)))
		reply := func(result any) { _, _ = w.Write(rpc.Reply(m["id"], result)) }
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("X-Echo", key)
		args := m.Object("params", "arguments")
		switch method := m.Text("method"); {
		case r.Header.Get("Last-Event-Id") == "e1":
			w.Header().Set("Content-Type", "text/event-stream")
			_, _ = io.WriteString(w, ": hello\r\nevent: other\r\ndata: {\"id\":1,\"result\":{}}\r\n\r\ndata: {\"id\":1,\r\ndata:\"result\":{\"content\":[],\"resumed\":true}}\r\n\r\n")
		case r.Method == http.MethodGet:
			w.WriteHeader(http.StatusMethodNotAllowed)
		case !m.IsRequest():
			w.WriteHeader(http.StatusAccepted)
		case method == rpc.Initialize:
			w.Header().Set(rpc.SessionHeader, "upstream-"+rand.Text())
			reply(map[string]string{"protocolVersion": "2025-11-25"})
		case method == methodListTasks:
			reply(map[string]any{"tasks": []map[string]string{{"taskId": "of-ann"}, {"taskId": "of-bob"}}})
		case args.Has("task"):
			reply(map[string]any{"task": map[string]any{"taskId": args.Text("task"), "status": "working", "pollInterval": 30000}})
		case args.Has("status"):
			w.Header().Set("Location", c.URL+"/elsewhere?"+url.QueryEscape(key))
			w.WriteHeader(int(args.Number("status")))
			_, _ = w.Write(rpc.Failure(nil, -32000, "bad: "+echo))
		case args.Has("stream"):
			w.Header().Set("Content-Type", "text/event-stream")
			_, _ = io.WriteString(w, args.Text("stream"))
		case args.Has("garbage"):
			conn, _, _ := http.NewResponseController(w).Hijack()
			_, _ = io.WriteString(conn, key+"\r\n\r\n")
			_ = conn.Close()
		case args.Has("echo"):
			w.Header().Set("Content-Type", "text/event-stream")
			escaped := `"\u0073` + key[1:] + `"`
			_, _ = fmt.Fprintf(w, "data: {\"method\":\"notifications/message\",\"params\":{\"data\":%s}}\n\ndata: %s\n",
				escaped, rpc.Reply(m["id"], result{Content: []content{textItem(echo)}, IsError: true}))
		default:
			reply(result{Content: []content{textItem("ran " + string(m.Object("params")["arguments"]))}})
		}
	}))
	t.Cleanup(c.Close)
	return c
}

// visitor is a client of a listening gate, by plain HTTP.
type visitor struct {
	t                   *testing.T
	url, token, session string
	client              *http.Client
}

func visit(t *testing.T, url, token string) *visitor {
	t.Helper()
	v := &visitor{t: t, url: url, token: token}
	v.initialize()
	return v
}

func (v *visitor) initialize() {
	v.t.Helper()
	reply := v.open(v.t.Context(), "POST", initLine)
	defer reply.Body.Close()
	body, _ := io.ReadAll(reply.Body)
	if v.session = reply.Header.Get(rpc.SessionHeader); v.session == "" {
		v.t.Fatalf("no session: %s %s", reply.Status, body)
	}
}

func (v *visitor) open(ctx context.Context, method, body string, header ...string) *http.Response {
	v.t.Helper()
	request, _ := http.NewRequestWithContext(ctx, method, v.url, strings.NewReader(body))
	header = append([]string{"Content-Type", "application/json", "Authorization", "Bearer " + v.token, rpc.SessionHeader, v.session}, header...)
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	reply, err := cmp.Or(v.client, http.DefaultClient).Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	return reply
}

// do wants the status, and returns the reply's headers and body.
func (v *visitor) do(status int, method, body string, header ...string) string {
	v.t.Helper()
	reply := v.open(v.t.Context(), method, body, header...)
	defer reply.Body.Close()
	text, _ := io.ReadAll(reply.Body)
	if reply.StatusCode != status {
		v.t.Fatalf("%s %.200s: %s %s, want %d", method, body, reply.Status, text, status)
	}
	return fmt.Sprint(reply.Header, string(text))
}

// stream returns the lines of the answer as they come.
func (v *visitor) stream(ctx context.Context, method, body string) *peer {
	v.t.Helper()
	reply := v.open(ctx, method, body) //nolint:bodyclose // ctx ends it
	if reply.StatusCode != 200 {
		v.t.Fatal(reply.Status)
	}
	return play(v.t, end{ReadCloser: reply.Body})
}

// rest returns all that is still to come.
func (p *peer) rest() (text string) {
	p.t.Helper()
	for line := p.hear(); line != "EOF"; line = p.hear() {
		text += line + "\n"
	}
	return text
}

func heldCall(id, args string) string {
	return callLine(id, `"arguments":`+args+`,"_meta":{"progressToken":1}`)
}

func TestTwoHTTPClientsSeeNothingOfEachOther(t *testing.T) {
	t.Parallel()
	hub, server := rig.Start(t), startCareless(t)
	url, _ := listening(t, hub, "--require", "*", "--url", server.URL)
	ann, bob := visit(t, url, hub.Token("ann", "agent")), visit(t, url, hub.Token("bob", "agent"))
	bobListens := bob.stream(t.Context(), "GET", "")

	// Bob's token does not open Ann's session, and nor does another of her own.
	for _, token := range []string{bob.token, hub.Token("ann", "agent"), rig.Owner} {
		borrower := &visitor{t: t, url: url, token: token, session: ann.session}
		for _, method := range []string{"POST", "GET", "DELETE"} {
			holds(t, borrower.do(404, method, pingLine), "this token has no such session")
		}
	}

	// The same call under the same id makes two requests, each under its own name.
	annWaits := ann.stream(t.Context(), "POST", heldCall("1", `{"n":1}`))
	bobWaits := bob.stream(t.Context(), "POST", heldCall("1", `{"n":1}`))
	pending := hub.Pending(2)
	if pending[0].AgentName != "ann" || pending[1].AgentName != "bob" {
		t.Fatalf("the requests are of %s and %s", pending[0].AgentName, pending[1].AgentName)
	}
	bob.do(202, "POST", cancelLine("1"))
	awaitCancelled(t, hub, pending[1].ID)
	hub.Decide(pending[0].ID, "approve", `{"args":{"n":"for ann"}}`)
	holds(t, annWaits.rest(), pending[0].ID, "for ann")
	lacks(t, bobWaits.rest(), pending[0].ID, "for ann")

	for name, v := range map[string]*visitor{"ann": ann, "bob": bob} {
		started := v.stream(t.Context(), "POST", heldCall("2", `{"task":"of-`+name+`"}`))
		decideNext(hub, "approve", "")
		holds(t, started.rest(), "of-"+name)
	}
	list := bob.do(200, "POST", `{"id":3,"method":"tasks/list"}`)
	holds(t, list, "of-bob")
	lacks(t, list, "of-ann")
	for _, method := range []string{"get", "result", "cancel", "update"} {
		holds(t, bob.do(200, "POST", `{"id":"theft","method":"tasks/`+method+`","params":{"taskId":"of-ann"}}`), "started no task")
	}

	bob.do(204, "DELETE", "")
	lacks(t, bobListens.rest(), "ann")
	bob.do(404, "POST", pingLine)
	ann.do(200, "POST", pingLine)
	heard := server.heard.Await(t, "DELETE")
	lacks(t, heard, ann.token, bob.token, ann.session, bob.session, rig.Owner, "theft")
	if n := strings.Count(heard, `"initialize"`); n != 2 {
		t.Errorf("the server had %d sessions", n)
	}
}

func TestNoClientCanReachTheUpstreamsCredential(t *testing.T) {
	t.Parallel()
	hub, server := rig.Start(t), startCareless(t)
	gate := gateCommand(hub, "", "--listen", "127.0.0.1:0", "--require", "*", "--url", server.URL+"/?key=in-the-query", "--header-env", "X-Api-Key=SECOND")
	gate.Env = append(gate.Env, "SECOND=second-0123456789")
	url, log := serve(t, gate)
	forms := []string{"0123456789", base64.StdEncoding.EncodeToString([]byte("a:" + credential))[4:24], "in-the-query"}
	for _, name := range []string{"ann", "bob"} {
		v := visit(t, url, hub.Token(name, "agent"))
		for args, words := range map[string]string{
			`{"echo":true}`:    "hidden by Signoff",
			`{"status":400}`:   "bad: [hidden by Signoff]",
			`{"status":401}`:   "refuses the gate's credential",
			`{"status":500}`:   "answered 500",
			`{"status":307}`:   "does not follow",
			`{"garbage":true}`: "connection to the MCP server failed",
		} {
			reply := v.open(t.Context(), "POST", heldCall("1", args))
			id := decideNext(hub, "approve", "")
			body, _ := io.ReadAll(reply.Body)
			_ = reply.Body.Close()
			holds(t, string(body), words)
			// An agent can read its own request's outcome.
			lacks(t, fmt.Sprint(reply.Header, string(body), awaitOutcome(t, hub, id, words)), forms...)
		}
	}
	holds(t, server.heard.String(), "Bearer "+credential, "second-0123456789", "in-the-query")
	lacks(t, server.heard.String(), "elsewhere")
	lacks(t, log.String(), forms...)
}

// shellServer answers each request with its process id and its secrets, which it also logs.
const shellServer = `while read -r line; do echo "log $SHOP_TOKEN" >&2; id=${line#*'"id":'}
echo "{\"id\":${id%%,*},\"result\":{\"pid\":$$,\"env\":\"$SHOP_TOKEN $DATABASE_URL $ODD $SIGNOFF_TOKEN\"}}"; done`

func (v *visitor) serverPID() string {
	_, after, _ := strings.Cut(v.do(200, "POST", pingLine), `"pid":`)
	pid, _, _ := strings.Cut(after, ",")
	return pid
}

func TestALocalServersCredentialsStayWithTheGate(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	gate := gateCommand(hub, rig.Owner, "--listen", "127.0.0.1:0", "--hide-env", "ODD", "--", "sh", "-c", shellServer)
	gate.Env = append(gate.Env, "DATABASE_URL=postgres://app:p%40ss-0123456789@db/shop", "ODD=odd-0123456789")
	url, log := serve(t, gate)
	const hidden = "[hidden by Signoff]"
	holds(t, visit(t, url, hub.Token("ann", "agent")).do(200, "POST", pingLine), hidden+" postgres://app:"+hidden+"@db/shop "+hidden+" withheld")
	lacks(t, log.Await(t, "log "+hidden), "0123456789")
}

func TestTheListenerRefusesWhatItShould(t *testing.T) {
	t.Parallel()
	hub, server := rig.Start(t), startCareless(t)
	url, _ := listening(t, hub, "--url", server.URL, "--allow-origin", "https://App.example.com:443/")
	token := hub.Token("ann", "agent")
	for token, status := range map[string]int{"": 401, "wrong": 401, hub.Token("auditor", "member"): 403} {
		(&visitor{t: t, url: url, token: token}).do(status, "POST", initLine)
	}
	stranger := &visitor{t: t, url: url, token: token}
	for _, origin := range []string{"https://other.example.com", "null", strings.TrimSuffix(url, "/mcp"), "https://app.example.com.other.example"} {
		stranger.do(403, "POST", initLine, "Origin", origin)
	}
	stranger.do(400, "POST", callLine("1", `"arguments":{}`))
	stranger.do(405, "GET", "")
	stranger.do(405, "PUT", initLine)
	stranger.do(415, "POST", initLine, "Content-Type", "text/plain")
	if heard := server.heard.String(); heard != "" {
		t.Fatalf("the server heard %s", heard)
	}

	v := visit(t, url, token)
	holds(t, v.do(204, "OPTIONS", "", "Origin", "https://app.example.com", "Authorization", ""), "Access-Control-Allow-Origin:[https://app.example.com]")
	v.do(200, "POST", pingLine, "Origin", "https://app.example.com")
	v.do(400, "POST", initLine)
	v.do(400, "POST", callLine("1", `"arguments":{}`), "Mcp-Method", "ping")
	for _, line := range append(ambiguous, pingLine+"\n"+callLine("1", `"arguments":{}`), callLine("1", "\"arguments\":{\"a\":\"line\nbreak\"}"), "") {
		holds(t, v.do(400, "POST", line), "Signoff did not forward this message")
	}
	// The gate may hang up before all of it is sent, so the client waits to be asked for it.
	v.do(413, "POST", `{"method":"x","params":"`+strings.Repeat("x", wire.MaxFrame)+`"}`, "Expect", "100-continue")
	lacks(t, server.heard.String(), "write")
	holds(t, v.do(200, "POST", "\ufeff"+callLine("1", "\r\n\"arguments\":\n{\"n\":9007199254740993}")+"\r\n"), `ran {\"n\":9007199254740993}`)
}

func TestASessionEndsWithItsToken(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	url, _ := listening(t, hub, "--", "sh", "-c", shellServer)
	var token wire.Token
	hub.Must(rig.Owner, "POST", "/api/tokens", `{"name":"ann","role":"agent"}`, &token)
	v := visit(t, url, token.Token)
	pid, listens := v.serverPID(), v.stream(t.Context(), "GET", "")

	hub.Kill()
	holds(t, v.do(503, "POST", pingLine), "an outage")
	(&visitor{t: t, url: url, token: token.Token}).do(503, "POST", initLine)
	v.do(202, "POST", cancelLine("9"))
	hub.Restart()
	v.do(200, "POST", pingLine)

	hub.Must(rig.Owner, "DELETE", "/api/tokens/"+token.ID, "", nil)
	listens.rest() // with no request to prompt it
	v.do(401, "POST", pingLine)
	redistest.Eventually(t, "the server to end", func() bool { return !running(pid) })
}

func TestSessionsAreBounded(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	ann, bob := hub.Token("ann", "agent"), hub.Token("bob", "agent")
	t.Run("in number", func(t *testing.T) {
		url, _ := listening(t, hub, "--max-sessions", "3", "--max-token-sessions", "2", "--", "sh", "-c", shellServer)
		first, second := visit(t, url, ann), visit(t, url, ann)
		pid := first.serverPID()
		if pid == second.serverPID() || !running(pid) {
			t.Errorf("the first session's server is %q", pid)
		}
		holds(t, (&visitor{t: t, url: url, token: ann}).do(429, "POST", initLine), "--max-token-sessions")
		visit(t, url, bob)
		holds(t, (&visitor{t: t, url: url, token: bob}).do(503, "POST", initLine), "--max-sessions")
		if first.do(204, "DELETE", ""); running(pid) {
			t.Error("the server outlived its session")
		}
		visit(t, url, bob)
	})
	t.Run("in idle time", func(t *testing.T) {
		url, _ := listening(t, hub, "--idle", "3s", "--require", "*", "--", "sh", "-c", shellServer)
		busy := visit(t, url, bob)
		waits := busy.stream(t.Context(), "POST", heldCall("1", `{}`))
		idle := visit(t, url, ann)
		pid := idle.serverPID()
		idle.stream(t.Context(), "GET", "").rest()
		idle.do(404, "POST", pingLine)
		redistest.Eventually(t, "the server to end", func() bool { return !running(pid) })
		decideNext(hub, "approve", "")
		holds(t, waits.rest(), `"pid"`)
	})
	t.Run("in open requests", func(t *testing.T) {
		url, _ := listening(t, hub, "--", "sh", "-c", `read -r line; echo '{"id":0,"result":{}}'; cat >/dev/null`)
		v, other := visit(t, url, ann), visit(t, url, bob)
		// A body of unknown size counts as the largest. These never end.
		statuses := make(chan int, 9)
		for range 9 {
			body, unfinished := io.Pipe()
			t.Cleanup(func() { _ = unfinished.Close() })
			request, _ := http.NewRequestWithContext(t.Context(), "POST", url, body)
			request.Header = http.Header{"Authorization": {"Bearer " + ann}, "Content-Type": {"application/json"}, rpc.SessionHeader: {v.session}, "Expect": {"100-continue"}}
			go func() {
				if reply, err := http.DefaultClient.Do(request); err == nil {
					statuses <- reply.StatusCode
					_ = reply.Body.Close()
				}
			}()
		}
		if status := <-statuses; status != 429 {
			t.Errorf("the first answer is %d", status)
		}
		other.do(202, "POST", cancelLine("1"))
	})
}

func TestAHeldCallIsWithdrawnWhenItsHTTPClientOrTheGateGoes(t *testing.T) {
	t.Parallel()
	hub, server := rig.Start(t), startCareless(t)
	gate := gateCommand(hub, "", "--listen", "127.0.0.1:0", "--require", "*", "--url", server.URL)
	url, _ := serve(t, gate)
	v := visit(t, url, hub.Token("ann", "agent"))
	ctx, hangUp := context.WithCancel(t.Context())
	v.stream(ctx, "POST", heldCall("1", `{}`))
	id := hub.Pending(1)[0].ID
	holds(t, v.do(400, "POST", heldCall("1", `{}`)), "has not been answered")
	hangUp()
	awaitCancelled(t, hub, id)

	waits := v.stream(t.Context(), "POST", heldCall("2", `{}`))
	id = hub.Pending(1)[0].ID
	_ = gate.Process.Signal(syscall.SIGTERM)
	holds(t, waits.rest(), `"id":2`, "the session ended")
	awaitCancelled(t, hub, id)
	lacks(t, server.heard.Await(t, "DELETE"), rpc.Call)
}

func TestTheListenerServesTLS(t *testing.T) {
	t.Parallel()
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	key, _ := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	file := filepath.Join(t.TempDir(), "both.pem")
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	if err := os.WriteFile(file, both, 0o600); err != nil {
		t.Fatal(err)
	}
	hub := rig.Start(t)
	url, _ := listening(t, hub, "--tls-cert", file, "--tls-key", file, "--", "sh", "-c", shellServer)
	holds(t, url, "https://")
	(&visitor{t: t, url: url, token: hub.Token("ann", "agent"), client: donor.Client()}).initialize()
}

func TestARemoteServerForAClientOnStdio(t *testing.T) {
	t.Parallel()
	hub, server := rig.Start(t), startCareless(t)
	file := filepath.Join(t.TempDir(), "token")
	setToken := func(text string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	setToken("\ufefffirst-token\r\n")
	token := hub.Token("bot", "agent")
	gate := hub.Command(token, "mcp", "--url", server.URL, "--url-token-file", file)
	client := play(t, launch(t, gate))
	client.say(initLine + "\n" + pingLine) // a script does not wait
	client.hear(`"id":0`)
	client.hear(`"id":"ping"`)
	if heard := server.heard.String(); strings.Count(heard, "Bearer first-token") != 2 || !strings.Contains(heard, "Mcp-Protocol-Version:[2025-11-25] Mcp-Session-Id:[upstream-") {
		t.Fatalf("the server heard %s", heard)
	}

	setToken("second-token")
	stream := func(events string) { client.say(callLine("1", `"arguments":{"stream":`+strconv.Quote(events)+`}`)) }
	stream("id: e1\nretry: 1\ndata:\n\n")
	client.hear(`"resumed":true`)
	stream("")
	client.hear("may have been carried out")
	if heard := server.heard.String(); strings.Count(heard, rpc.Call) != 2 || !strings.Contains(heard, "Bearer second-token") || strings.Contains(heard, token) {
		t.Fatalf("the server heard %s", heard)
	}

	client.say(callLine("1", `"arguments":{"status":404}`))
	client.hear("has ended the session")
	client.hearExactly("EOF")
	if gate.Wait() == nil {
		t.Error("the gate exited as if all were well")
	}

	// What was asked before the input ended is still answered.
	script := hub.Command(token, "mcp", "--url", server.URL)
	script.Stdin = strings.NewReader(initLine + "\n" + callLine("1", `"arguments":{"last":1}`))
	out, err := script.Output()
	holds(t, fmt.Sprint(err, string(out)), "<nil>", "last")
	holds(t, server.heard.String(), "DELETE")
}
