//go:build unix

package faults

import (
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// storeRoutes need the store even when the hub knows the token. Each is a method, a path and perhaps a body.
var storeRoutes = []string{
	`GET /readyz`,
	`GET /api/tool-approvals`,
	`POST /api/tool-approvals {"toolName":"pay"}`,
	`GET /api/tool-approvals/ID`,
	`GET /api/tool-approvals/ID?wait=1m`,
	`POST /api/tool-approvals/ID/approve`,
	`POST /api/tool-approvals/ID/reject`,
	`POST /api/tool-approvals/ID/cancel`,
	`GET /api/tool-approvals/ID/parts`,
	`POST /api/tool-approvals/ID/claim {"claimId":"c"}`,
	`POST /api/tool-approvals/ID/outcome {"ok":true}`,
	`GET /api/activity`,
	`GET /api/stats`,
	`GET /api/events`,
	`GET /api/agents`,
	`POST /api/agents/nobody/pause`,
	`POST /api/resume`,
	`POST /api/tool-approvals/reject {"agent":"nobody"}`,
	`POST /api/tool-approvals/ID/withdraw`,
	`POST /v1/rules/learn {"tool":"exec","args":"make","decision":"allow"}`,
	`GET /api/v1/journal/count`,
	`GET /api/v1/journal/stream`,
	`GET /api/v1/journal/jrn_1`,
	`GET /api/v1/admin/journal/verify`,
	`GET /api/grants`,
	`DELETE /api/grants/any`,
	`GET /api/tokens`,
	`POST /api/tokens {"name":"new","role":"agent"}`,
	`DELETE /api/tokens/any`,
	`POST /api/keys/challenge {"purpose":"token","did":"` + anyKey + `"}`,
	`POST /api/keys/token {"workspace":"default","challenge":"9000000000000000000.a.b","did":"` + anyKey + `"}`,
	`POST /api/enrolments {"workspace":"default","challenge":"9000000000000000000.a.b","did":"` + anyKey + `"}`,
	`POST /api/enrolments/status {"workspace":"default","ticket":"any"}`,
	`GET /api/enrolments`,
	`POST /api/enrolments/any/accept`,
	`POST /api/enrolments/any/reject`,
	`POST /api/login {"token":"` + rig.Owner + `"}`,
	`POST /api/login-links`,
	`POST /api/chat-links`,
	`GET /api/chat-links`,
	`DELETE /api/chat-links/any`,
	`GET /api/people`,
	`PUT /api/people/new {"role":"admin"}`,
	`DELETE /api/people/any`,
	`POST /api/people/new/invite {"role":"admin"}`,
	`POST /api/people/any/join {"from":"other"}`,
	`GET /api/me`,
	`GET /api/me/tokens`,
	`POST /api/me/tokens`,
	`DELETE /api/me/tokens/any`,
	`POST /v1/tool/exec {"command":"ls"}`,
	`POST /v1/tool/exec {"command":"ls","response":"a.txt"}`,
	`GET /v1/approvals`,
	`POST /v1/approvals {"tool":"exec","command":"ls","message":"why"}`,
	`GET /v1/approvals/ID`,
	`POST /v1/approvals/ID/resolve {"approved":true}`,
	`POST /v1/approvals/bulk-resolve {"run_id":"r","action":"approve"}`,
	`GET /v1/events/stream`,
	`GET /v1/audit/events`,
	`GET /api/v1/approvals`,
	`GET /api/v1/approvals/ID`,
	`POST /api/v1/approvals/ID/decide {"status":"approved"}`,
	`POST /api/v1/approvals/ID/cancel`,
	`POST /api/v1/approvals/reset-auto-tuning {"tool":"pay"}`,
	`GET /api/v1/journal`,
	`GET /api/v1/journal/export`,
	preflight,
}

const preflight = `POST /v1/preflight/exec {"command":"ls"}`

const anyKey = "did:key:z6MkiTBz1ymuepAQ4HEHYSF1H8quG5GLVVQR3djdX3mDooWp"

func TestEveryRouteRefusesWithin5sWhileRedisIsDownAndRecovers(t *testing.T) {
	for name, begin := range map[string]func(*redistest.Server) (heal func()){
		"killed": func(s *redistest.Server) func() { s.Kill(); return s.Restart },
		"paused": func(s *redistest.Server) func() {
			s.Signal(syscall.SIGSTOP)
			return func() { s.Signal(syscall.SIGCONT) }
		},
	} {
		t.Run(name, func(t *testing.T) {
			redis := redistest.Start(t)
			h := rig.Start(t, "--redis", redis.URL, "--enroll")
			agent := h.Dial(rig.Owner)
			// A paused Redis wakes with a refused write in its buffer, so the probes get a request of their own.
			id, probed, client := agent.Ask("waiting"), agent.Ask("probed"), newReviewers(t, h.URL, rig.Owner)
			h.Request(id) // Now the hub knows the token, and each route gets as far as its own work.

			heal := begin(redis)
			var probes sync.WaitGroup
			for _, route := range storeRoutes {
				probes.Go(func() {
					words, began := strings.SplitN(strings.Replace(route, "ID", probed, 1)+" ", " ", 3), time.Now()
					status, reply, err := client.do(words[0], words[1], words[2])
					refused := status == 503
					if route == preflight {
						refused = status == 200 && strings.Contains(string(reply), `"allowed":false,"decision":"deny"`)
					}
					if took := time.Since(began); !refused || took > 5*time.Second {
						t.Errorf("%s: %d %s %v after %s", route, status, reply, err, took)
					}
				})
			}
			probes.Wait()
			if status, _ := h.Do("", "GET", "/healthz", ""); status != 200 {
				t.Errorf("/healthz answered %d, which would get a sound hub restarted", status)
			}

			heal()
			client.get("/readyz")
			if h.Decide(id, "approve", ""); agent.Answer("waiting").Status != wire.StatusApproved {
				t.Errorf("the agent that waited through the outage heard %+v", agent.Answer("waiting"))
			}
		})
	}
}

func TestDecisionLeftInDoubtIsSafeToRepeat(t *testing.T) {
	parallel(t)
	redis := redistest.Start(t)
	h := rig.Start(t, "--redis", redis.URL)
	agent, client := h.Dial(rig.Owner), newReviewers(t, h.URL, rig.Owner)
	id := agent.Ask("waiting")
	reject := func() (int, string) {
		return h.Do(rig.Owner, "POST", "/api/tool-approvals/"+id+"/reject", `{"reason":"not today"}`)
	}

	redis.Signal(syscall.SIGSTOP)
	if status, reply := reject(); status != 503 {
		t.Errorf("while Redis is paused: %d %s", status, reply)
	}
	redis.Signal(syscall.SIGCONT)
	client.get("/readyz")

	if status, reply := reject(); status != 200 && (status != 409 || !strings.Contains(reply, "already rejected")) {
		t.Errorf("the repeat: %d %s", status, reply)
	}
	if got := agent.Answer("waiting"); got.Status != wire.StatusRejected || got.Reason != "not today" {
		t.Errorf("the agent heard %+v", got)
	}
	if journal, _ := journalled(t, client); !slices.Equal(journal[id], []string{hub.EntryRequested, hub.EntryDenied}) {
		t.Errorf("the journal has %v", journal[id])
	}
}

// Among other requests, its second round trip would fail early together with theirs.
func TestLoneExportWaitsOutOnlyOneTimeout(t *testing.T) {
	parallel(t)
	redis := redistest.Start(t)
	h := rig.Start(t, "--redis", redis.URL)
	h.Must(rig.Owner, "GET", "/api/v1/journal/export", "", nil)
	redis.Signal(syscall.SIGSTOP)
	began := time.Now()
	if status, _ := h.Do(rig.Owner, "GET", "/api/v1/journal/export", ""); status != 503 || time.Since(began) > 5*time.Second {
		t.Errorf("%d after %s", status, time.Since(began))
	}
}
