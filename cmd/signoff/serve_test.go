package main_test

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestABadStartNamesItsCauseAndTheWayOut(t *testing.T) {
	t.Parallel()
	running, file := rig.Start(t), rig.Policy(t, "policies:\n  - name: p\n    rules: [{action: alow}]\n")
	busy := running.URL[strings.LastIndex(running.URL, ":")+1:]
	for _, bad := range []struct{ flags, env, says string }{
		{"--port " + busy, "", "already in use.*--port"},
		{"--data-dir " + running.DataDir, "", "locked by another hub.*--data-dir"},
		{"--data-dir " + file + "/below", "", "cannot write to the data directory.*--data-dir"},
		{fmt.Sprint("--redis redis://:hunter2@127.0.0.1:", redistest.FreePort(t)), "", "cannot reach Redis at 127.0.0.1.*--redis"},
		{"--redis-wait-replicas 1", "", "no replicas"},
		{"", "APPROVAL_TIMEOUT_MS=ten", `APPROVAL_TIMEOUT_MS is "ten".*milliseconds`},
		{"", "SIGNOFF_OWNER_TOKEN=hunter2", "at least 16"},
		{"", "SIGNOFF_MAX_PENDING=0", "above zero"},
		{"--approval-timeout 8d", "", "--max-timeout"},
		{"--max-args-bytes 1MB", "", "such as .*MiB"},
		{"--config " + file, "", `policy.yaml:3.*"allow"`},
		{"--webhook hunter2", "", "--webhook: .*http or https"},
		{"--webhook-secret hunter2", "", "whsec_"},
		{"--public-url signoff.example.com", "", "scheme and a host"},
		{"--public-url https://example.com/a/../b", "", "plain path"},
		{"--public-url https://example.com/signoff?key=hunter2", "", "plain path"},
		{"--tls-cert " + file, "", "--tls-key"},
	} {
		cmd := rig.Command(t, append([]string{"serve"}, strings.Fields(bad.flags)...)...)
		cmd.Env = append(cmd.Env, strings.Fields("SIGNOFF_PORT=0 "+bad.env)...)
		out, err := cmd.CombinedOutput()
		if err == nil || !regexp.MustCompile(bad.says).Match(out) || strings.Contains(string(out), "goroutine") || strings.Contains(string(out), "hunter2") {
			t.Errorf("%s %s: %v\n%s", bad.env, bad.flags, err, out)
		}
	}
}

// serveIn starts a hub with nothing but a home directory, and returns its URL.
func serveIn(t *testing.T, home string, flags ...string) string {
	cmd, log := rig.Command(t, append([]string{"serve", "--port", "0"}, flags...)...), &rig.Output{}
	cmd.Env, cmd.Stderr = append(cmd.Env, "HOME="+home, "USERPROFILE="+home, "SIGNOFF_ADDR=", "SIGNOFF_SIGN=", "SIGNOFF_MODE="), log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	if strings.Contains(log.Await(t, "version="), "beyond this machine") {
		t.Error("an empty SIGNOFF_ADDR opened the hub to the network")
	}
	return regexp.MustCompile(`url=(\S+)`).FindStringSubmatch(log.Await(t, "version="))[1]
}

func TestTheOwnersTokenFileServesOnlyAHubOnThisMachine(t *testing.T) {
	t.Parallel()
	home := t.TempDir()
	for url, want := range map[string]string{serveIn(t, home): "Nothing waits", "http://hub.invalid": "set SIGNOFF_TOKEN"} {
		cmd := rig.Command(t, "pending", "--url", url)
		cmd.Env = append(cmd.Env, "HOME="+home, "USERPROFILE="+home)
		if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), want) {
			t.Errorf("%s: %s", url, out)
		}
	}
}

func TestTheAPIAndTheSocketWorkOverTLS(t *testing.T) {
	t.Parallel()
	cert, key := redistest.Certificate(t)
	home := t.TempDir()
	url := serveIn(t, home, "--tls-cert", cert, "--tls-key", key)
	pem, _ := os.ReadFile(cert)
	token, _ := os.ReadFile(filepath.Join(home, ".signoff", "agent.token"))
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(pem)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, ForceAttemptHTTP2: true}}
	reply, err := client.Get(url + "/readyz")
	if err != nil || reply.Body.Close() != nil || reply.StatusCode != 200 || reply.ProtoMajor != 2 {
		t.Fatalf("%+v, %v", reply, err)
	}
	conn, err := wire.Dial(t.Context(), client, url, strings.TrimSpace(string(token)))
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Abort()
	if frame, err := conn.Read(); !strings.Contains(string(frame), wire.TypeWelcome) {
		t.Errorf("%s, %v", frame, err)
	}
}

func TestCurlListsApprovesAndRejects(t *testing.T) {
	t.Parallel()
	path := redistest.Need(t, "curl")
	rig.BothStores(t, func(t *testing.T, store ...string) {
		hub := rig.Start(t, store...)
		curl := func(route string, args ...string) string {
			out, err := exec.Command(path, append(args, "-sS", "--noproxy", "*", "-H", "Authorization: Bearer "+rig.Owner, hub.URL+"/api/tool-approvals"+route)...).Output()
			if err != nil {
				t.Fatal(err)
			}
			return strings.TrimSpace(string(out))
		}
		for range 2 {
			curl("", "-d", `{"toolName":"system_command","args":{"command":"a && b"}}`)
		}
		if list := curl(""); !strings.Contains(list, `"context":{"command":"a && b"}`) || !strings.Contains(list, `"history":[]`) {
			t.Errorf("list: %s", list)
		}
		pending := hub.Pending(2)
		approved, rejected := curl("/"+pending[0].ID+"/approve", "-X", "POST"), curl("/"+pending[1].ID+"/reject", "-d", `{"reason":"50% too wide"}`)
		if approved != `{"success":true}` || rejected != approved || hub.Request(pending[1].ID).Reason != "50% too wide" {
			t.Errorf("%s, %s, %+v", approved, rejected, hub.Request(pending[1].ID))
		}
	})
}

func TestMigrateBringsTheQueueHistoryAndTokensIntoRedis(t *testing.T) {
	t.Parallel()
	redis, old := redistest.Start(t), rig.Start(t)
	agent := old.Token("bot", "agent")
	for _, key := range []string{"used", "waiting"} {
		old.Must(agent, "POST", "/api/tool-approvals", `{"requestId":"`+key+`","toolName":"t","args":{"n":1.10}}`, nil)
	}
	requests := old.Pending(2)
	old.Decide(requests[0].ID, "approve", "")
	old.Must(agent, "POST", "/api/tool-approvals/"+requests[0].ID+"/claim", `{"claimId":"a"}`, nil)
	_, before := old.Do(rig.Owner, "GET", "/api/tool-approvals", "")

	migrate := func(want string) {
		t.Helper()
		if out, _ := rig.Command(t, "migrate", "--data-dir", old.DataDir, "--redis", redis.URL).CombinedOutput(); !strings.Contains(string(out), want) {
			t.Fatalf("want %q: %s", want, out)
		}
	}
	migrate("locked by another hub")
	old.Kill()
	migrate("Copied")
	// A move that was cut short before its last step is made again, and doubles nothing.
	redis.Client.HSet(t.Context(), "signoff:{default}:meta", "format", "moving")
	migrate("Copied")
	migrate("already holds")

	moved := rig.Start(t, "--redis", redis.URL)
	_, after := moved.Do(rig.Owner, "GET", "/api/tool-approvals", "")
	_, claim := moved.Do(agent, "POST", "/api/tool-approvals/"+requests[0].ID+"/claim", `{"claimId":"b"}`)
	ttl := redis.Client.TTL(t.Context(), "signoff:{default}:pending:"+requests[1].ID).Val()
	if after != before || !strings.Contains(claim, `"used"`) || ttl <= 0 {
		t.Errorf("before: %s\nafter: %s\nclaim: %s\nTTL: %s", before, after, claim, ttl)
	}
	moved.Decide(requests[1].ID, "reject", "")
	if out, err := moved.Command(rig.Owner, "journal", "verify").CombinedOutput(); err != nil {
		t.Errorf("%v: %s", err, out)
	}
}

func TestADeliveryThatWasDueAtAKillIsSentAfterTheRestart(t *testing.T) {
	t.Parallel()
	rig.BothStores(t, func(t *testing.T, store ...string) {
		var up atomic.Bool
		heard := &rig.Output{}
		receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !up.Load() {
				w.WriteHeader(http.StatusServiceUnavailable)
				return
			}
			_, _ = io.Copy(heard, r.Body)
		}))
		defer receiver.Close()
		hub := rig.Start(t, append(store, "--webhook", "default="+receiver.URL+"/?a=1,2")...)
		hub.Must(rig.Owner, "POST", "/api/tool-approvals", `{"toolName":"t"}`, nil)
		hub.Log.Await(t, "will be sent again")
		id := hub.Pending(1)[0].ID
		hub.Kill()
		up.Store(true)
		hub.Restart()
		heard.Await(t, id)
	})
}

func TestARetentionUnderADayIsWarnedOf(t *testing.T) {
	for retention, warned := range map[string]bool{"3m": true, "1d": false} {
		h := rig.Start(t, "--retention", retention)
		if h.Log.Await(t, "listening"); strings.Contains(h.Log.String(), "three months is 90d") != warned {
			t.Errorf("--retention %s: %s", retention, h.Log)
		}
	}
}
