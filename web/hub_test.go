package web_test

import (
	"crypto/rand"
	"encoding/json"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const policy = `
default_action: allow
policies:
  - name: protect-backups
    match: {tool: exec}
    rules:
      - action: deny
        when: {command_contains: /var/backups}
        message: Backups are never touched
  - name: production-changes
    match: {tool: exec}
    rules:
      - action: ask
        kind: target_environment
        when: {command_contains: production}
        message: Changes to production need a person
  - name: production-manifests
    match: {tool: edit}
    rules:
      - action: ask
        kind: target_environment
        when: {path_matches: "**/production/**"}
        message: Production manifests need a review
  - name: schema
    match: {tool: migrate}
    rules:
      - action: ask
        reviewers: [group:dba]
        escalate: {after: 5m, to: [group:oncall]}
        message: Schema changes need a database administrator
  - name: access-review
    match: {tool: migrate}
    rules:
      - {action: ask, reviewers: [group:security]}
  - name: failover
    match: {tool: failover}
    rules:
      - {action: ask, reviewers: [group:dba], escalate: {after: 1s, to: [group:oncall]}}
  - name: payments
    match: {tool: refund}
    rules:
      - action: ask
        kind: cost_threshold
        approvers: 2
        message: Refunds need two people
`

// hub is a real hub with one agent.
type hub struct {
	*rig.Hub
	t     testing.TB
	agent string
}

func startHub(t testing.TB, flags ...string) *hub {
	t.Helper()
	browser(t) // Without one, skip before building anything.
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	h := rig.Start(t, append(flags, "--policy", rig.Policy(t, policy))...)
	return &hub{h, t, h.Token("release-agent", "agent")}
}

// raise sends ask as an agent and returns the request's id.
func (h *hub) raise(token string, ask wire.Ask) string {
	h.t.Helper()
	ask.RequestID = rand.Text()
	body, err := wire.Marshal(ask)
	if err != nil {
		h.t.Fatal(err)
	}
	var request wire.Request
	h.Must(token, "POST", "/api/tool-approvals", string(body), &request)
	return request.ID
}

func call(tool, args string) wire.Ask {
	return wire.Ask{ToolName: tool, Args: json.RawMessage(args), Editable: true}
}

func (h *hub) ask(tool, args string) string {
	h.t.Helper()
	return h.raise(h.agent, call(tool, args))
}

func command(text string) wire.Ask { return call("system_command", script(`{"command":%s}`, text)) }

func (h *hub) command(text string) string {
	h.t.Helper()
	return h.raise(h.agent, command(text))
}

// offer sends commands that only policy answers.
func (h *hub) offer(token string, commands ...string) {
	h.t.Helper()
	for _, text := range commands {
		if status, reply := h.Do(token, "POST", "/api/tool-approvals", script(`{"toolName":"Bash","args":{"command":%s},"requiresApproval":false}`, text)); status != 200 && status != 403 {
			h.t.Fatalf("%s: %d %s", text, status, reply)
		}
	}
}

func (h *hub) inRun(token, runID, text string) string {
	h.t.Helper()
	ask := command(text)
	ask.RunID = runID
	return h.raise(token, ask)
}

// ran claims an approved request and reports its outcome.
func (h *hub) ran(id, outcome string) {
	h.t.Helper()
	h.Must(h.agent, "POST", "/api/tool-approvals/"+id+"/claim", `{"claimId":"only"}`, nil)
	h.Must(h.agent, "POST", "/api/tool-approvals/"+id+"/outcome", outcome, nil)
}

// settled waits for a request to be settled, and checks how.
func (h *hub) settled(id, status string) wire.Request {
	h.t.Helper()
	var request wire.Request
	redistest.Eventually(h.t, "a decision", func() bool {
		request = h.Request(id)
		return request.Status != wire.StatusPending
	})
	equal(h.t, "status", request.Status, status)
	return request
}

func (h *hub) stillPending(id string) {
	h.t.Helper()
	equal(h.t, "status", h.Request(id).Status, wire.StatusPending)
}

func (h *hub) loginLink(token string) string {
	h.t.Helper()
	var link wire.LoginLink
	h.Must(token, "POST", "/api/login-links", "", &link)
	return h.URL + "/#login=" + link.Code
}

// open returns a tab that is logged in with token and has read the queue.
func (h *hub) open(token string) *tab {
	h.t.Helper()
	p := newTab(h.t)
	p.visit(h.loginLink(token))
	p.sees("#state", "Live")
	return p
}

// show opens one request.
func (p *tab) show(id string) {
	p.t.Helper()
	p.goTo("#request=" + id)
	p.sees(".facts", id)
}

// movesOnFrom waits until the page has heard of its own decision and left the
// request. The hub knows sooner, and a click made in between races with that move.
func (p *tab) movesOnFrom(id string) {
	p.t.Helper()
	p.until(script(`!location.hash.includes(%[1]s) && ![...document.querySelectorAll('.facts')].some((e) => e.textContent.includes(%[1]s))`, id))
}

func row(id string) string { return `.row[href$="` + id + `"]` }

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %#v, want %#v", what, got, want)
	}
}
