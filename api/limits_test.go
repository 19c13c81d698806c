package api

import (
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestNothingRunsWithoutAYesOnBadInput(t *testing.T) {
	s := start(t, hub.Config{})
	nested := func(depth int) string {
		return `"args":` + strings.Repeat(`{"a":`, depth) + `1` + strings.Repeat(`}`, depth)
	}
	sized := func(bytes int) string { return `"args":{"a":"` + strings.Repeat("x", bytes-len(`{"a":""}`)) + `"}` }
	long := func(field string, bytes int) string { return fmt.Sprintf(`%q:%q`, field, strings.Repeat("x", bytes)) }
	for _, bad := range []struct {
		fields string
		status int
		cause  string
	}{
		{`"args":{`, 400, "not valid JSON"},
		{`"args":{}} {`, 400, "more after"},
		{`"args":[]`, 400, "must be a JSON object"},
		{`"args":{"a":[{"b":1,"b":2}]}`, 400, `duplicate key "b"`},
		{`"args":{"command":"ls","Command":"rm"}`, 400, "only in case"},
		{`"args":{"path":"a","file_path":"b"}`, 400, "path"},
		{`"args":{"a":"\ud800"}`, 400, "not valid JSON"},
		{`"toolname":"other"`, 400, "only in case"},
		{`"requiresApproval":"false"`, 400, "requiresApproval must be true or false"},
		{`"mode":"yolo"`, 400, "yolo"},
		{`"timeoutMs":-1`, 400, "--max-timeout"},
		{`"timeoutMs":604800001`, 400, "--max-timeout"},
		{`"timeoutMs":9223372036854775807`, 400, "--max-timeout"},
		{nested(65), 400, "more than 64 deep"},
		{sized(1<<20 + 1), 413, "--max-args-bytes"},
		{long("requestId", 257), 400, "--max-label-bytes"},
		{long("runId", 257), 400, "--max-label-bytes"},
		{long("message", 8193), 400, "--max-reason-bytes"},
		{long("workingDir", 4097), 400, "working directory"},
	} {
		s.post(s.agent, "/api/tool-approvals", `{"toolName":"t",`+bad.fields+`}`).fails(bad.status, bad.cause)
	}
	s.post(s.agent, "/api/tool-approvals", ``).fails(400, "toolName")
	s.get(s.admin, "/api/tool-approvals").is(200, `{"pending":[],"history":[]}`)

	for _, fields := range []string{nested(64), sized(1 << 20), long("requestId", 256), long("message", 8192), `"timeoutMs":604800000`} {
		s.ask(fields)
	}
	id := s.ask(`"editable":true`)
	for body, cause := range map[string]string{
		`{`: "not valid JSON", `null`: "object", `{"args":null}`: "object", `{"args":"x"}`: "object", "{" + long("reason", 8193) + "}": "--max-reason-bytes",
		`{"remember":{}}`: "scope", `{"remember":{"scope":"run"}}`: "scope", `{"remember":{"scope":"agent","for":"0s"}}`: "duration",
		`{"remember":{"scope":"session"}}`: "no session",
	} {
		s.decide(id, "approve", body).fails(400, cause)
	}
	s.request(id).is(200, `{"status":"pending","revision":1}`)
}

func TestPendingLimitsHoldExactlyUnderABurst(t *testing.T) {
	onBothStores(t, hub.Config{Limits: hub.Limits{Pending: 15, PendingPerToken: 10}}, func(t *testing.T, s *site) {
		burst := func(token, limit string) int {
			var created atomic.Int32
			var wg sync.WaitGroup
			for range 40 {
				wg.Go(func() {
					if got := s.post(token, "/v1/approvals", `{"tool":"t","message":"m"}`); got.status == 201 {
						created.Add(1)
					} else if got.status != 503 || !strings.Contains(got.body, limit) {
						t.Errorf("%d %s", got.status, got.body)
					}
				})
			}
			wg.Wait()
			return int(created.Load())
		}
		same(t, "from one token", burst(s.agent, "(--max-pending-per-token)"), 10)
		same(t, "from the next", burst(s.admin, "(--max-pending)"), 5)
		same(t, "in another workspace", burst(s.token("bot", "agent", "other"), "(--max-pending-per-token)"), 10)

		s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"rm -rf /data/*"}}`).fails(503, "queue is full")
		s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ls"}}`).is(200, `{"allowed":true}`)
		s.decide(s.get(s.admin, "/api/tool-approvals").text("pending.0.id"), "reject", "").is(200, `{}`)
		s.ask(``)
	})
}

func TestAFullEmbeddedStoreRefusesRequestsButNotDecisions(t *testing.T) {
	s := start(t, hub.Config{Limits: hub.Limits{StoreBytes: 100 << 10}})
	body := `{"toolName":"t","args":{"a":"` + strings.Repeat("x", 20<<10) + `"}}`
	var id string
	for _, token := range []string{s.agent, s.token("elsewhere", "agent", "other")} {
		for range 2 {
			if created := s.post(token, "/api/tool-approvals", body).is(201, `{}`); id == "" {
				id = created.text("id")
			}
		}
		s.post(token, "/api/tool-approvals", body).fails(503, "--max-store-bytes")
	}
	s.post(s.admin, "/api/tool-approvals", body).fails(503, "the embedded store holds")
	s.decide(id, "approve", "").is(200, `{}`)
}

func TestReasonsCountTowardsTheEmbeddedStoresSize(t *testing.T) {
	s := start(t, hub.Config{Limits: hub.Limits{StoreBytes: 128 << 10}})
	s.post(s.agent, "/api/tool-approvals/"+s.ask(``)+"/cancel", `{"reason":"`+strings.Repeat(`\u0001`, 8192)+`"}`).is(200, `{}`)
	s.post(s.agent, "/api/tool-approvals", `{"toolName":"t"}`).fails(503, "--max-store-bytes")
}

func TestAPageOfHugeRequestsStopsEarlyAndGoesOn(t *testing.T) {
	s := start(t, hub.Config{})
	for range 18 {
		s.ask(`"args":{"a":"` + strings.Repeat("x", 1<<20-20) + `"}`)
	}
	first := s.get(s.admin, "/api/tool-approvals")
	rest := s.get(s.admin, "/api/tool-approvals?cursor="+first.text("nextCursor")).is(200, `{"nextCursor":"-"}`)
	same(t, "requests on each page", []int{len(first.column("pending", "id")), len(rest.column("pending", "id"))}, []int{17, 1})
}

func TestWithoutAnArchiveTheEvaluationLogKeepsTheNewest(t *testing.T) {
	s := start(t, hub.Config{RedisURL: redistest.Start(t).URL, Limits: hub.Limits{Evaluations: 3}})
	for i := range 5 {
		s.post(s.agent, fmt.Sprint("/v1/preflight/t", i), `{"params":{}}`)
	}
	same(t, "tools", s.get(s.admin, "/v1/audit/events").column("events", "tool"), []string{"t4", "t3", "t2"})
	oldest := s.get(s.member, "/api/activity").text("calls.2.time")
	s.get(s.member, "/api/stats").is(200, `{"keptSince":"`+oldest+`"}`)
}

func TestNothingRunsWithoutAYesWhileTheStoreIsDown(t *testing.T) {
	redis := redistest.Start(t)
	s := start(t, hub.Config{RedisURL: redis.URL})
	id, ws := s.ask(`"requestId":"r"`), s.dial(s.agent)
	s.get(s.member, "/metrics")
	redis.Kill()

	s.get("", "/healthz").is(200, `{"status":"ok"}`)
	s.get("", "/readyz").fails(503, "store is unavailable")
	s.decide(id, "approve", "").is(503, `{"code":"unavailable"}`)
	s.get(s.member, "/api/v1/approvals").fails(503, "store is unavailable")
	s.post(s.agent, "/v1/tool/exec", `{"params":{"command":"ls"}}`).fails(503, "store is unavailable")
	for _, token := range []string{s.agent, "never seen"} {
		s.post(token, "/v1/preflight/exec", `{"params":{"command":"ls"}}`).is(200, `{"allowed":false,"decision":"deny","message":"~store is unavailable"}`)
	}
	ws.says("tool_approval_claim", `{"requestId":"r","claimId":"c"}`).hears("error", `{"code":"unavailable"}`)

	redistest.Eventually(t, "cached tokens to be dropped", func() bool { return s.get(s.member, "/api/me").status == 503 })
	if got := s.get(s.member, "/metrics"); !strings.Contains(got.body, "signoff_store_up 0") || s.get("other", "/metrics").status != 503 {
		t.Errorf("metrics in the outage: %d", got.status)
	}

	redis.Restart()
	redistest.Eventually(t, "the hub to recover", func() bool { return s.get("", "/readyz").status == 200 })
	s.decide(id, "approve", "").is(200, `{}`)
}
