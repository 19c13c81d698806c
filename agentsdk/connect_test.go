package agentsdk_test

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func dataDir(t *testing.T, file, token string) string {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, file), []byte(token+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestBadSettingsAreNamed(t *testing.T) {
	nobody := fmt.Sprintf("http://127.0.0.1:%d", redistest.FreePort(t))
	// Nothing here may leave the machine, even if a check is broken.
	noDial := &http.Client{Transport: &http.Transport{DialContext: func(context.Context, string, string) (net.Conn, error) {
		return nil, net.ErrClosed
	}}}
	withToken, ownerOnly := dataDir(t, "agent.token", "local"), dataDir(t, "owner.token", "local")
	for words, env := range map[string][]string{
		`APPROVAL_TIMEOUT_MS is "ten"`:      {"APPROVAL_TIMEOUT_MS", "ten"},
		`APPROVAL_TIMEOUT_MS is "-5"`:       {"APPROVAL_TIMEOUT_MS", "-5"},
		"must look like http://HOST:PORT":   {"SIGNOFF_URL", "localhost:9090"},
		"set SIGNOFF_TOKEN, or start one":   {"SIGNOFF_DATA_DIR", ownerOnly},
		"no token for the hub at hub.test:": {"SIGNOFF_URL", "https://hub.test"},
	} {
		t.Run(words, func(t *testing.T) {
			t.Setenv("SIGNOFF_URL", nobody)
			t.Setenv("SIGNOFF_TOKEN", "")
			t.Setenv("SIGNOFF_DATA_DIR", withToken)
			t.Setenv(env[0], env[1])
			_, err := agentsdk.Connect(t.Context(), agentsdk.Config{HTTPClient: noDial})
			wantError(t, err, nil, words)
		})
	}
}

func TestTheZeroConfigFindsTheLocalHubsAgentToken(t *testing.T) {
	hub := rig.Start(t)
	t.Setenv("SIGNOFF_URL", hub.URL+"/")
	t.Setenv("SIGNOFF_TOKEN", "")
	t.Setenv("SIGNOFF_DATA_DIR", dataDir(t, "agent.token", hub.Token("local", "agent")))
	t.Setenv("APPROVAL_TIMEOUT_MS", "300000")
	agent, err := agentsdk.Connect(t.Context(), agentsdk.Config{})
	if err != nil {
		t.Fatal(err)
	}
	defer agent.Close()
	r := hub.Request(start(t.Context(), t, agentsdk.Call{}, newShop(agent, true).buy, order{}).id)
	if r.AgentName != "local" || r.ExpiresAt.Sub(r.RequestedAt) != 5*time.Minute {
		t.Errorf("asked as %s, for %v", r.AgentName, r.ExpiresAt.Sub(r.RequestedAt))
	}
}

func TestConnectGivesUpOnAServerThatNeverAnswers(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	_, err = agentsdk.Connect(t.Context(), agentsdk.Config{URL: "http://" + silent.Addr().String(), Token: "any"})
	wantError(t, err, agentsdk.ErrUnreachable, "did not answer in time")
}

func TestKeepTryingOutwaitsAHubThatStartsLater(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	config := agentsdk.Config{URL: hub.URL, Token: hub.Token("bot", "agent")}
	hub.Kill()
	_, err := agentsdk.Connect(t.Context(), config)
	wantError(t, err, agentsdk.ErrUnreachable, "refused")

	config.KeepTrying = true
	shop, done := newShop(connect(t, hub, config), true), make(chan error)
	go func() {
		_, err := shop.buy(t.Context(), order{})
		done <- err
	}()
	hub.Restart()
	hub.Decide(hub.Pending(1)[0].ID, "approve", "")
	if err := <-done; err != nil {
		t.Fatal(err)
	}
}

func TestHTTPClientReachesAHubBehindAPrivateCA(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	target, _ := url.Parse(hub.URL)
	proxy := httptest.NewTLSServer(httputil.NewSingleHostReverseProxy(target))
	t.Cleanup(proxy.Close)
	_, err := agentsdk.Connect(t.Context(), agentsdk.Config{URL: proxy.URL, Token: "any"})
	wantError(t, err, agentsdk.ErrUnreachable, "certificate")
	agent := connect(t, hub, agentsdk.Config{URL: proxy.URL, HTTPClient: proxy.Client()})
	start(t.Context(), t, agentsdk.Call{}, newShop(agent, true).buy, order{})
}

func TestAClosedAgentLeavesNoGoroutine(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	t.Run("life", func(t *testing.T) {
		shop := newShop(agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return agenttest.Approve() }), true)
		if _, err := shop.buy(t.Context(), order{}); err != nil {
			t.Fatal(err)
		}
	})
}

func TestChildEnvHoldsNoSignoffSetting(t *testing.T) {
	t.Setenv("SIGNOFF_TOKEN", "secret")
	t.Setenv("SIGNOFF_OWNER_TOKEN", "secret")
	t.Setenv("KEPT", "yes")
	env := agentsdk.ChildEnv()
	kept := slices.Contains(env, "KEPT=yes")
	env = slices.DeleteFunc(env, func(v string) bool { return !strings.HasPrefix(v, "SIGNOFF_") })
	if !kept || !slices.Equal(env, []string{"SIGNOFF_TOKEN=withheld"}) {
		t.Errorf("kept others: %t; of ours: %v", kept, env)
	}
}

func TestAnotherModuleUsesTheSDKWithoutGinOrRedis(t *testing.T) {
	t.Parallel()
	hub, dir := rig.Start(t), t.TempDir()
	read := func(path string) string {
		text, err := os.ReadFile(filepath.Join(rig.Root(), path))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	// The program is the first one in the manual. Our own requirements stand in for `go mod tidy`, which needs a network.
	_, program, _ := strings.Cut(read("docs/sdk.md"), "```go\n")
	program, _, _ = strings.Cut(program, "```")
	const module = "github.com/signoff/signoff"
	for name, text := range map[string]string{
		"main.go": program,
		"go.sum":  read("go.sum"),
		"go.mod": strings.Replace(read("go.mod"), module, "example.com/agent", 1) +
			fmt.Sprintf("require %s v0.0.0\nreplace %[1]s => %q\n", module, rig.Root()),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	goTool := func(args ...string) string {
		cmd := exec.Command("go", args...)
		cmd.Dir = dir
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("go %v: %v\n%s", args, err, out)
		}
		return string(out)
	}
	goTool("build", "-buildvcs=false", "-ldflags=-w", "-o", "agent")
	linked := goTool("version", "-m", "agent")
	if !strings.Contains(linked, "websocket") || strings.Contains(linked, "gin-gonic") || strings.Contains(linked, "redis") {
		t.Errorf("the program links:\n%s", linked)
	}

	cmd, out := exec.CommandContext(t.Context(), filepath.Join(dir, "agent")), &rig.Output{}
	cmd.Env, cmd.Stdout, cmd.Stderr = []string{"SIGNOFF_URL=" + hub.URL, "SIGNOFF_TOKEN=" + hub.Token("bot", "agent")}, out, out
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	hub.Decide(hub.Pending(1)[0].ID, "approve", "")
	if err := cmd.Wait(); err != nil || !strings.Contains(out.String(), "shipped 1.4.2") {
		t.Errorf("%v: %s", err, out)
	}
}
