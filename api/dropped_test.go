package api

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub"
)

func TestAGrantNeverCoversWhatWasDropped(t *testing.T) {
	s := start(t, withPolicy(t, "default_action: ask"))
	const refund = `{"tool":"refund","message":"m","url":"https://shop.example/refund","run_id":"r"}`
	for _, key := range []string{"payload", "data", "context", "body", "content"} {
		s.post(s.agent, "/v1/approvals", with(refund, `"`+key+`":{"amount":5}`)).fails(400, `did you mean "params"?`)
	}
	create := func(members string) reply { return s.post(s.agent, "/v1/approvals", with(refund, members)) }
	persist := func(r reply) reply {
		return s.post(s.admin, "/v1/approvals/"+r.is(201, `{}`).text("id")+"/resolve", `{"approved":true,"persist":true}`)
	}
	persist(create(`"amount":5`)).is(200, `{"approved":true,"persisted":false}`)
	persist(create(`"tool_call_id":"a","trace_id":"1"`)).is(200, `{"persisted":true}`)
	create(`"tool_call_id":"b","trace_id":"2"`).is(200, `{"status":"approved"}`)

	create(`"amount":50000`).is(201, `{"status":"pending"}`)
	s.post(s.agent, "/v1/tool/refund", `{"url":"https://shop.example/refund"}`).is(200, `{"allowed":true}`)
	const large = `{"url":"https://shop.example/refund","amount":50000}`
	s.post(s.agent, "/v1/tool/refund", large).is(202, `{"allowed":false}`)
	s.post(s.agent, "/v1/preflight/refund", large).is(200, `{"allowed":false}`)
	const native = `{"toolName":"refund","args":{"url":"https://shop.example/refund"}}`
	s.post(s.agent, "/api/tool-approvals", native).is(200, `{"status":"approved"}`)
	s.post(s.agent, "/api/tool-approvals", with(native, `"amount":50000`)).is(201, `{"status":"pending"}`)
	s.dial(s.agent).says("tool_approval_request", with(native, `"requestId":"s","amount":50000`)).hears("tool_approval_pending", `{}`)

	// An approved run covers any call, whatever it holds.
	s.post(s.admin, "/v1/approvals/bulk-resolve", `{"run_id":"r","action":"approve"}`).is(200, `{"resolved":1}`)
	create(`"amount":7`).is(200, `{"status":"approved"}`)
}

func TestRampartsWorkingDirectoryIsJudged(t *testing.T) {
	s := start(t, withPolicy(t, `
default_action: allow
policies:
  - {name: shadow, match: {tool: read}, rules: [{action: deny, when: {path_matches: /etc/shadow}}]}`))
	const read = `{"tool":"read","message":"m","params":{"path":"shadow"}}`
	for _, key := range []string{"cwd", "workdir", "working_dir", "workingDir"} {
		call := with(read, `"`+key+`":"/etc"`)
		s.post(s.agent, "/v1/tool/read", call).is(403, `{"allowed":false}`)
		s.post(s.agent, "/v1/preflight/read", call).is(200, `{"allowed":false}`)
		s.post(s.agent, "/v1/approvals", call).fails(403, "denies")
	}
	s.post(s.agent, "/v1/tool/read", with(read, `"cwd":"/srv","workdir":"/srv"`)).is(200, `{"allowed":true}`)
	s.post(s.agent, "/v1/tool/read", with(read, `"cwd":"/srv","workdir":"/etc"`)).fails(400, "two working directories")
	s.post(s.agent, "/v1/tool/read", with(read, `"pwd":"/etc"`)).fails(400, `did you mean "workingDir"?`)
}

func TestACommandBesideTheArgumentsIsRefused(t *testing.T) {
	s := start(t, withPolicy(t, "default_action: allow"))
	ws := s.dial(s.agent)
	const ask = `{"requestId":"r","toolName":"exec","requiresApproval":false}`
	for _, members := range []string{
		`"args":{"timeout":3},"command":"wipe"`, `"args":{"command":"ls"},"command":"wipe"`, `"args":{"n":1},"file_path":"/etc"`,
		`"action_input":{"a":1}`, `"request":{"a":1}`, `"cmd":{"a":1}`,
	} {
		s.post(s.agent, "/api/tool-approvals", with(ask, members)).fails(400, `did you mean "args"?`)
		ws.says("tool_approval_request", with(ask, members)).hears("error", `{"code":"invalid"}`)
	}
	for _, members := range []string{`"args":{"command":"ls"},"command":"ls"`, `"args":{"n":1},"command":""`} {
		s.post(s.agent, "/api/tool-approvals", with(ask, members)).is(200, `{"status":"allowed"}`)
	}
	s.post(s.agent, "/v1/tool/exec", `{"params":{"timeout":3},"cmd":"wipe"}`).fails(400, `did you mean "params"?`)
	s.post(s.agent, "/v1/tool/exec", `{"command":"ls","cmd":"ls"}`).is(200, `{"allowed":true}`)
}

func TestACallIDUnderAnotherNameMakesOneRequest(t *testing.T) {
	s := start(t, withPolicy(t, "default_action: ask"))
	for _, key := range []string{"toolCallId", "tool_call_id", "callId", "idempotencyKey"} {
		call := fmt.Sprintf(`{"toolName":"t",%q:%[1]q}`, key)
		id := s.post(s.agent, "/api/tool-approvals", call).is(201, `{}`).text("id")
		same(t, key, s.post(s.agent, "/api/tool-approvals", call).text("id"), id)
	}
	for _, key := range []string{"requestId", "request_id", "call_id", "tool_use_id"} {
		call := fmt.Sprintf(`{"params":{},%q:%[1]q}`, key)
		id := s.post(s.agent, "/v1/tool/t", call).is(202, `{}`).text("approval_id")
		same(t, key, s.post(s.agent, "/v1/tool/t", call).text("approval_id"), id)
	}
	s.post(s.agent, "/api/tool-approvals", `{"toolName":"t","idempotencyKey":"turn","callId":7}`).is(201, `{"requestId":"7"}`)
}

func TestALimitOrANoIsNeverDropped(t *testing.T) {
	s := start(t, hub.Config{})
	id := s.ask(`"args":{"n":1}`)
	for _, limit := range []string{`"forMs":60000`, `"for":"8h","minutes":1`, `"maxUses":1`} {
		s.decide(id, "approve", `{"remember":{"scope":"agent",`+limit+`}}`).fails(400, `"for"`)
	}
	for _, query := range []string{"approved=false", "digest=00", "dry_run=1", "args=%7B%7D"} {
		name, _, _ := strings.Cut(query, "=")
		s.decide(id, "approve?"+query, ``).fails(400, name)
		s.post(s.admin, "/v1/approvals/"+id+"/resolve?"+query, `{"approved":true}`).fails(400, name)
		s.post(s.admin, "/api/v1/approvals/"+id+"/decide?"+query, `{"status":"approved"}`).fails(400, name)
	}
	s.decide(id, "approve?approved=true&_=1", ``).is(200, `{}`)
	s.post(owner, "/api/tokens?expiresIn=1h", `{"name":"brief","role":"agent"}`).fails(400, "JSON body")

	for n, members := range []string{`"ids":null`, `"persist":false`, `"scope":"run","remember":false`} {
		run := fmt.Sprintf(`"runId":"r%d"`, n)
		s.ask(run)
		s.post(s.admin, "/v1/approvals/bulk-resolve", fmt.Sprintf(`{"run_id":"r%d","action":"approve",%s}`, n, members)).is(200, `{"resolved":1}`)
		s.request(s.ask(run)).is(200, `{"status":"pending"}`)
	}
	s.post(s.admin, "/v1/approvals/bulk-resolve", `{"run_id":"r0","action":"approve","ids":"a"}`).fails(400, "ids must be an array")
}

func TestAReasonUnderAnotherNameIsKept(t *testing.T) {
	s := start(t, hub.Config{})
	for path, no := range map[string]string{
		"/api/tool-approvals/ID/reject": `{}`, "/api/tool-approvals/ID/cancel": `{}`, "/v1/approvals/ID/resolve": `{"approved":false}`,
		"/api/v1/approvals/ID/decide": `{"status":"denied"}`, "/api/v1/approvals/ID/cancel": `{}`,
	} {
		for _, key := range []string{"reason", "comment", "message", "note", "raeson"} {
			id := s.ask(``)
			s.post(s.admin, strings.Replace(path, "ID", id, 1), with(no, `"`+key+`":"not now","command":"ls"`)).is(200, `{}`)
			s.request(id).is(200, `{"reason":"not now"}`)
		}
	}
	id := s.ask(``)
	s.decide(id, "reject", `{"comment":"`+strings.Repeat("é", 6000)+`"}`).is(200, `{}`)
	same(t, "a reason over the limit", s.request(id).text("reason"), strings.Repeat("é", 3000))

	id = s.ask(``)
	s.decide(id, "approve", `{"note":"fine"}`).is(200, `{}`)
	s.decide(id, "withdraw", `{"comment":"wrong row"}`).is(200, `{}`)
	s.request(id).is(200, `{"reason":"fine","withdrawReason":"wrong row"}`)
	s.decide(id, "approve", ``).fails(409, "was withdrawn")
	s.post(s.admin, "/v1/approvals/"+id+"/resolve", `{"approved":true}`).fails(410, "was withdrawn")
}

func TestAFilterIsAppliedOrRefused(t *testing.T) {
	s := start(t, hub.Config{})
	id := s.ask(`"runId":"r"`)
	s.ask(`"runId":"other"`)
	for path, cause := range map[string]string{
		"/api/v1/journal?type=approval.denied": "entry_type", "/v1/audit/events?since=1h": `filtered by "since"`, "/v1/approvals?status=denied": "only pending",
		"/api/v1/journal?approval_id=" + id[28:]: "whole id", "/api/tool-approvals?session=s": `"session"`, "/api/v1/approvals?agent_id=a": `"agent_id"`,
	} {
		s.get(s.admin, path).fails(400, cause)
	}
	for path, list := range map[string]string{
		"/v1/approvals?run_id=r&status=pending": "approvals", "/api/tool-approvals?idSuffix=" + strings.ToUpper(id): "pending",
	} {
		same(t, path, strings.Join(s.get(s.admin, path).column(list, "id"), " "), id)
	}
	s.get(s.admin, "/api/v1/journal?approval_id="+strings.ToUpper(id)).is(200, `{"count":1}`)
}

func TestALifetimeMayBeADate(t *testing.T) {
	s := start(t, hub.Config{})
	day := time.Now().UTC().AddDate(0, 0, 3).Format(time.DateOnly)
	s.post(owner, "/api/tokens", `{"name":"brief","role":"agent","expiresIn":"`+day+`"}`).is(201, `{"expiresAt":"~`+day+`T23:59"}`)
	s.post(owner, "/api/tokens", `{"name":"brief","role":"agent","expiresIn":"2001-01-31"}`).fails(400, "still to come")
	s.decide(s.ask(`"args":{"n":1}`), "approve", `{"remember":{"scope":"agent","for":"`+day+`"}}`).is(200, `{}`)
	end, err := time.Parse(time.RFC3339, s.get(s.admin, "/api/grants").text("grants.0.expiresAt"))
	same(t, "the error", err, nil)
	same(t, "the grant's last day", end.Add(-time.Hour).UTC().Format(time.DateOnly), day)
}

func TestATokenMayHaveQuotesOrAByteOrderMark(t *testing.T) {
	s := start(t, hub.Config{})
	for _, form := range []string{"\ufeff%s", `"%s"`, "\ufeff'%s'"} {
		s.get(fmt.Sprintf(form, s.admin), "/api/me").is(200, `{"name":"reviewer"}`)
		s.get(fmt.Sprintf(form, s.admin+"x"), "/api/me").fails(401, "wrong")
	}
}
