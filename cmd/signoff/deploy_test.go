package main

import (
	"encoding/json"
	"errors"
	"net"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestAPublicPathThatIsAlsoOursIsLeftToTheProxy(t *testing.T) {
	t.Parallel()
	h := rig.Start(t, "--public-url", "https://example.com/api")
	h.Must(rig.Owner, "GET", "/api/tool-approvals", "", nil)
	h.Log.Await(t, "the proxy must take it off")
}

func TestUnderAPathTheOpenAPIDescriptionNamesIt(t *testing.T) {
	t.Parallel()
	var description struct{ Servers []struct{ URL string } }
	_, text := rig.Start(t, "--public-url", "https://example.com/signoff").Do("", "GET", "/signoff/openapi.json", "")
	if err := json.Unmarshal([]byte(text), &description); err != nil || len(description.Servers) != 1 || description.Servers[0].URL != "/signoff" {
		t.Errorf("%+v, %v", description, err)
	}
}

func TestAPathThatTheHubWasNotToldOfIsNamed(t *testing.T) {
	t.Parallel()
	h := rig.Start(t)
	for path, hint := range map[string]string{
		"/signoff/api/tool-approvals": "--public-url", "/signoff/readyz": "--public-url", "/api/v1/nothing": "/openapi.json", "/api/api/agents/ws": "must not end in /api",
	} {
		if _, text := h.Do(rig.Owner, "GET", path, ""); !strings.Contains(text, hint) {
			t.Errorf("%s: %s", path, text)
		}
	}
	_, err := agentsdk.Connect(t.Context(), agentsdk.Config{URL: h.URL + "/signof", Token: rig.Owner})
	if !errors.Is(err, agentsdk.ErrUnreachable) || strings.Contains(err.Error(), "outage") {
		t.Error(err)
	}
}

func TestOneNameHoldsOnlySoManyConnections(t *testing.T) {
	t.Parallel()
	h := rig.Start(t, "--max-connections-per-token", "2")
	admin := h.Token("ops", "admin")
	socket := h.Dial(admin)
	poll := "/api/tool-approvals/" + socket.Ask("one") + "?wait=1ms"
	for range 3 {
		h.Must(admin, "GET", poll, "", nil)
	}
	stream := h.Stream(admin, "/api/events")

	_, err := wire.Dial(t.Context(), nil, h.URL, admin)
	if err == nil || !strings.Contains(err.Error(), "--max-connections-per-token") {
		t.Errorf("a third socket: %v", err)
	}
	h.Log.Await(t, "--max-connections-per-token")
	for _, path := range []string{poll, "/api/events", "/v1/events/stream"} {
		reply := h.Open(admin, "GET", path, "")
		if _ = reply.Body.Close(); reply.StatusCode != 429 {
			t.Errorf("%s answered %d", path, reply.StatusCode)
		}
	}
	h.Must(admin, "GET", "/api/tool-approvals", "", nil)
	h.Dial(h.Token("other", "agent")).Ask("two")

	socket.Conn.Abort()
	_ = stream.Close()
	for range 2 {
		redistest.Eventually(t, "a place to come free", func() bool {
			conn, err := wire.Dial(t.Context(), nil, h.URL, admin)
			if err == nil {
				t.Cleanup(conn.Abort)
			}
			return err == nil
		})
	}
}

func TestRunningOutOfFileDescriptorsIsLogged(t *testing.T) {
	t.Parallel()
	prlimit, h := redistest.Need(t, "prlimit"), rig.Start(t)
	if out, err := exec.Command(prlimit, "--pid", strconv.Itoa(h.Process().Pid), "--nofile=48").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	for range 48 {
		conn, err := net.Dial("tcp", strings.TrimPrefix(h.URL, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
	}
	h.Log.Await(t, "out of file descriptors")
}

func TestLabelledMetricsStartAtZero(t *testing.T) {
	t.Parallel()
	_, text := rig.Start(t).Do(rig.Owner, "GET", "/metrics", "")
	for _, series := range []string{
		`verdicts_total{action="deny"}`, `settled_requests_total{status="expired"}`, `deliveries_total{result="refused"}`,
		`http_request_duration_seconds_count{route="POST /api/tool-approvals/:id/approve",status="503"}`,
	} {
		if !strings.Contains(text, "\nsignoff_"+series+" 0\n") {
			t.Errorf("no %s at zero", series)
		}
	}
}
