package api

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub"
)

// with adds members to an object.
func with(object, members string) string {
	return strings.Replace(strings.TrimSuffix(object, "}")+","+members+"}", "{,", "{", 1)
}

// harmless are keys that clients add for their own ends. Some are one letter from ours.
const harmless = `"trace":"abc","model":"m-1","node":"n","tags":["a"],"version":2,"metadata":{"args":1},"approver":"kim","note":"x","user":"kim",
	"requester":"kim","messages":[],"timestamp":1,"source":"ci","rule":"r","score":3,"resolved_at":"now","arguments":null`

func TestACallUnderUnknownKeysIsRefused(t *testing.T) {
	s := start(t, withPolicy(t, "default_action: allow"))
	ws := s.dial(s.agent)
	const ask = `{"requestId":"r","toolName":"exec","requiresApproval":false}`
	for members, right := range map[string]string{
		`"arguments":{"command":"wipe"}`: "args", `"arguments":"{\"a\":1}"`: "args", `"params":{"a":1}`: "args", `"tool_input":{"a":1}`: "args",
		`"context":{"a":1}`: "args", `"agrs":{"a":1}`: "args", `"command":"wipe"`: "args", `"args":{ },"cmd":"wipe"`: "args",
		`"args":{"a":1},"input":{"a":2}`: "args", `"args ":{"a":1}`: "args", `"cwd":"/etc"`: "workingDir", `"working_dir":"/etc"`: "workingDir",
		`"run_id":"r"`: "runId", `"sesion":"prod"`: "session", `"session_id":"prod"`: "session", `"timeout":30`: "timeoutMs", `"mdoe":"required"`: "mode",
		`"requireApproval":true`: "requiresApproval",
	} {
		advice := fmt.Sprintf("did you mean %q?", right)
		s.post(s.agent, "/api/tool-approvals", with(ask, members)).fails(400, advice)
		ws.says("tool_approval_request", with(ask, members)).hears("error", fmt.Sprintf(`{"requestId":"r","code":"invalid","message":%q}`, "~"+advice))
	}
	ws.write(`{"type":"tool_approval_request","args":{"a":1},"payload":`+ask+`}`).hears("error", `{"requestId":"r","message":"~inside \"payload\""}`)
	s.post(s.agent, "/api/tool-approvals", `{"tool":"exec"}`).fails(400, `did you mean "toolName"?`)
	for _, members := range []string{harmless, `"args":{"a":1},"context":{"user":"kim"}`, `"args":{"a":1},"params":{"a":1}`, `"tool":"exec"`} {
		s.post(s.agent, "/api/tool-approvals", with(strings.Replace(ask, `"requestId":"r",`, "", 1), members)).is(200, `{"status":"allowed"}`)
	}
	ws.says("tool_approval_request", with(ask, harmless)).hears("tool_approval_response", `{"status":"allowed"}`)

	for path, status := range map[string]int{"/v1/tool/exec": 200, "/v1/preflight/exec": 200, "/v1/approvals": 201} {
		const call = `{"tool":"exec","message":"m","params":{}}`
		for members, right := range map[string]string{
			`"args":{"command":"wipe"}`: "params", `"parameters":{"a":1}`: "params", `"parmas":{"a":1}`: "params", `"file_path":"/etc"`: "params",
			`"comand":"wipe"`: "command", `"runId":"r"`: "run_id",
		} {
			s.post(s.agent, path, with(call, members)).fails(400, fmt.Sprintf("did you mean %q?", right))
		}
		s.post(s.agent, path, with(call, harmless)).is(status, `{}`)
	}
	s.post(s.agent, "/v1/tool/exec", `{"params":{},"output":"a secret"}`).fails(400, `did you mean "response"?`)
	s.post(s.agent, "/v1/preflight/exec", `{"params":{},"enforced":true}`).fails(400, `did you mean "enforce"?`)

	var many []string
	for n := range 1001 {
		many = append(many, fmt.Sprintf(`"k%d":1`, n))
	}
	s.post(s.agent, "/api/tool-approvals", with(ask, strings.Join(many, ","))).fails(400, "more than 1000 unknown keys")
}

func TestADoubtfulApprovalApprovesNothing(t *testing.T) {
	s := start(t, hub.Config{})
	noes := []string{
		`"approve":false`, `"allowed":"false"`, `"decision":"deny"`, `"verdict":"Rejected"`, `"rejected":true`, `"deny":1`, `"dry_run":true`,
		`"approved":false`, `"aproved":false`, `"status":"denied"`, `"action":"deny"`,
	}
	for path, yes := range map[string]string{
		"/api/tool-approvals/ID/approve": `{}`, "/v1/approvals/ID/resolve": `{"approved":true}`, "/api/v1/approvals/ID/decide": `{"status":"approved"}`,
		"/v1/approvals/bulk-resolve": `{"run_id":"r","action":"approve"}`,
	} {
		id := s.ask(`"editable":true,"runId":"r","mode":"required"`)
		path = strings.Replace(path, "ID", id, 1)
		for _, no := range noes {
			key, _, _ := strings.Cut(no, ":")
			if !strings.Contains(yes, key+":") {
				s.post(s.admin, path, with(yes, no)).fails(400, key)
			}
		}
		doubts := map[string]string{
			`"arguments":{"n":2}`: "args", `"arg":{"n":2}`: "args", `"edit":{"n":2}`: "args", `"approvedContext":{"n":2}`: "args", `"context":{"n":2}`: "args",
			`"updatedInput":{"n":2}`: "args", `"params":{"n":2}`: "args", `"command":"ls"`: "args", `"digets":"0"`: "digest", `"hash":"0"`: "digest",
		}
		if strings.Contains(path, "bulk") {
			doubts = map[string]string{`"id":"a"`: "ids", `"idss":["a"]`: "ids", `"approval_ids":["a"]`: "ids", `"except":["a"]`: "ids"}
		}
		for members, right := range doubts {
			s.post(s.admin, path, with(yes, members)).fails(400, `"`+right+`"`)
		}
		s.request(id).is(200, `{"status":"pending","revision":1}`)
		s.post(s.admin, path, with(yes, harmless+`,"decision":"approve","rejected":false`)).is(200, `{}`)
		s.request(id).is(200, `{"status":"approved"}`)
	}
	s.decide(s.ask(``), "reject", `{"approved":false}`).is(200, `{}`)
}

func TestAMisspeltExpiryMakesNothingLastLonger(t *testing.T) {
	s := start(t, hub.Config{})
	const token = `{"name":"brief","role":"agent"}`
	for _, members := range []string{`"expires":"1h"`, `"expires_in":"1h"`, `"expiresAt":"2030-01-01"`, `"ttl":3600`, `"exipresIn":"1h"`, `"validFor":"1h"`} {
		s.post(owner, "/api/tokens", with(token, members)).fails(400, `did you mean "expiresIn"?`)
	}
	s.post(owner, "/api/tokens", with(token, `"workspace_id":"other"`)).fails(400, `did you mean "workspace"?`)
	s.post(owner, "/api/tokens", with(token, harmless)).is(201, `{}`)

	id := s.ask(`"args":{"n":1}`)
	s.decide(id, "approve", `{"remember":{"scope":"agent","ttl":"1m"}}`).fails(400, `remember has the unknown key "ttl"; did you mean "for"?`)
	s.decide(id, "approve", `{"remember":{"scope":"agent"},"for":"1m"}`).fails(400, `"for" inside it`)
	s.decide(id, "approve", `{"remembr":{"scope":"agent"}}`).fails(400, `did you mean "remember"?`)
	s.post(s.admin, "/v1/approvals/"+id+"/resolve", `{"approved":true,"persist":true,"expires_in":"1m"}`).fails(400, "until it is revoked")
	s.request(id).is(200, `{"status":"pending"}`)
}

func TestByteOrderMarksAndFractionsOfMillisecondsAreTaken(t *testing.T) {
	const mark = "\xef\xbb\xbf"
	s := start(t, hub.Config{})
	created := s.post(s.agent, "/api/tool-approvals", mark+`{"requestId":"a","toolName":"t","timeoutMs":60000.4}`).is(201, `{}`)
	same(t, "the timeout", created.lasts("requestedAt", "expiresAt"), time.Minute)
	id := created.text("id")
	s.decide(id, "approve", mark).is(200, `{}`)
	s.post(s.agent, "/api/tool-approvals/"+id+"/claim", mark+`{"claimId":"c"}`).is(200, `{"granted":true}`)
	s.post(s.agent, "/api/tool-approvals/"+id+"/outcome", `{"ok":true,"durationMs":"12"}`).fails(400, "durationMs must be a number")
	s.post(s.agent, "/api/tool-approvals/"+id+"/outcome", `{"ok":true,"durationMs":12.7}`).is(200, `{}`)
	s.request(id).is(200, `{"outcome":{"durationMs":13}}`)

	brief := s.post(s.agent, "/api/tool-approvals", `{"toolName":"t","timeoutMs":0.2}`)
	same(t, "a timeout below one", brief.lasts("requestedAt", "expiresAt"), time.Millisecond)
	s.post(s.agent, "/api/tool-approvals", `{"toolName":"t","timeoutMs":1e30}`).fails(400, "timeoutMs")
	s.post(s.agent, "/v1/tool/exec", "\xff\xfe{\x00}\x00").fails(400, "UTF-16")
	s.post("", "/api/login", mark+`{"token":"`+s.admin+`"}`).is(200, `{"name":"reviewer"}`)

	ws := s.dial(s.agent)
	ws.write(mark+`{"type":"tool_execution","payload":{"requestId":"a","ok":true,"durationMs":1.5e1,"ack":true}}`).hears("tool_execution_recorded", `{}`)
	ws.write(mark+`{"type":"nonsense","payload":{"requestId":"b"}}`).hears("error", `{"requestId":"b","code":"unknown_type"}`)
}

func TestAFilterThatCannotMatchIsNamed(t *testing.T) {
	s := start(t, hub.Config{})
	for path, cause := range map[string]string{
		"/api/tool-approvals?agent=100%": `"agent" cannot be decoded`, "/api/tool-approvals?q=a;b": `"q" cannot be decoded`,
		"/api/v1/journal?agent_id=caf%E9": `"agent_id" cannot be decoded`, "/v1/audit/events?tool=%zz": `"tool" cannot be decoded`,
		"/api/tool-approvals?run_id=r": `did you mean "runId"?`, "/api/v1/approvals?Status=denied": `did you mean "status"?`,
		"/api/v1/journal?entryType=x": `did you mean "entry_type"?`, "/v1/audit/events?sesion=x": `did you mean "session"?`,
		"/v1/audit/events?action=denied": `not "denied"`, "/api/v1/journal?until=soon": `until: "soon"`,
		"/api/v1/journal?since=1d&until=30d": "later than until",
	} {
		s.get(s.admin, path).fails(400, cause)
	}
	s.get(s.admin, "/api/tool-approvals?agent=100%25&_=1").is(200, `{"pending":[]}`)
}

func TestTheJournalTakesDatesAndAges(t *testing.T) {
	s := start(t, hub.Config{})
	s.ask(``)
	const path = "/api/v1/journal?entry_type=approval.granted&entry_type=approval.requested"
	day := s.get(s.member, path).text("entries.0.ts")[:len(time.DateOnly)]
	for query, count := range map[string]int{
		"since=" + day + "&until=" + day: 1, "since=30d": 1, "until=30d": 0, "until=2001-01-31": 0, "since=2001-01-31T09:00:00+02:00": 1,
	} {
		s.get(s.member, path+"&"+query).is(200, fmt.Sprintf(`{"count":%d}`, count))
	}
}
