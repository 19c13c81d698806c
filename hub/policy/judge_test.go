package policy

import (
	"errors"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestStrongestVerdictWinsAndPriorityPicksTheMessage(t *testing.T) {
	set := parse(t, `
policies:
  - {name: late, priority: 200, rules: [{action: ask, approvers: 3, timeout: 1h, message: late}]}
  - {name: plain, rules: [{action: require_approval, kind: custom, timeout: 2h, message: plain}, {action: deny}]}
  - {name: early, priority: 1, rules: [{action: log}]}
  - {name: off, enabled: false, rules: [{action: deny}]}
  - {name: elsewhere, match: {workspace: other, agent: "*"}, rules: [{action: deny}]}
`)
	want := Verdict{
		Action: RequireApproval, Message: "plain", Policy: "plain", Matched: []string{"early", "plain", "late"}, Effects: []string{"read_only"},
		Kind: "custom", Approvers: 3, Timeout: time.Hour,
	}
	if got := judge(t, set, exec("ls"), Env{}); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v", got)
	}
	if got := judge(t, set, Call{Workspace: "other"}, Env{}); got.Action != Deny || got.Approvers != 0 {
		t.Errorf("in the other workspace: %+v", got)
	}
}

func TestDefaultActionIsDenyUnlessSet(t *testing.T) {
	if v := judge(t, parse(t, "policies: []"), exec("ls"), Env{}); v.Action != Deny {
		t.Errorf("got %+v", v)
	}
	if v := judge(t, parse(t, "default_action: ask"), exec("ls"), Env{}); v.Action != Ask || v.Approvers != 1 || v.Kind != "tool_call" {
		t.Errorf("got %+v", v)
	}
}

func TestRuleEndsAtItsExpiry(t *testing.T) {
	set := parse(t, "policies: [{name: p, rules: [{action: allow, expires_at: 2030-01-02T03:00:00+01:00}, {action: ask}]}]")
	expiry := time.Date(2030, 1, 2, 2, 0, 0, 0, time.UTC)
	before, at := judge(t, set, Call{}, Env{Now: expiry.Add(-1)}), judge(t, set, Call{}, Env{Now: expiry})
	if before.Action != Allow || at.Action != Ask {
		t.Errorf("before: %s, at: %s", before.Action, at.Action)
	}
}

func TestOnceKeyFollowsTheRuleNotItsPlace(t *testing.T) {
	key := func(rules string) string {
		return strings.Join(judge(t, parse(t, "policies: [{name: p, rules: ["+rules+"]}]"), exec("a"), Env{}).Once, " ")
	}
	original := key(`{action: allow, once: true, when: {command_matches: [a, b]}}`)
	moved := key(`{action: deny, when: {command_matches: c}}, {when: {command_matches: [b, a]}, message: m, once: yes, action: Allow}`)
	changed := key(`{action: allow, once: true, when: {command_matches: [a]}}`)
	if original == "" || moved != original || changed == original {
		t.Errorf("original %q, moved %q, changed %q", original, moved, changed)
	}
}

func TestSpentRuleGivesWayToTheNext(t *testing.T) {
	set := parse(t, "policies: [{name: p, rules: [{action: allow, once: true}, {action: ask}]}]")
	if v := judge(t, set, Call{}, Env{Spent: func(string) (bool, error) { return true, nil }}); v.Action != Ask || v.Once != nil {
		t.Errorf("got %+v", v)
	}
}

func TestStoreFailureGivesNoVerdict(t *testing.T) {
	down := errors.New("down")
	env := Env{
		Spent:   func(string) (bool, error) { return false, down },
		Reached: func(string, int, time.Duration, bool) (bool, error) { return false, down },
	}
	for _, rule := range []string{"action: allow, once: true, when: {command_matches: a}", "action: deny, when: {command_matches: a, call_count: {gte: 2, window: 1m}}"} {
		set := parse(t, "{default_action: allow, policies: [{name: p, rules: [{"+rule+"}]}]}")
		if v, err := set.Judge(exec("a"), env); !errors.Is(err, down) || v.Action != "" {
			t.Errorf("%s: %+v, %v", rule, v, err)
		}
		if _, err := set.Judge(exec("a b"), env); err != nil {
			t.Errorf("%s: the store was asked about a rule that cannot hold", rule)
		}
	}
}

func TestCountersAreNamedByThePolicy(t *testing.T) {
	set := parse(t, `
policies:
  - {name: web, match: {tool: [fetch, "search_*"]}, rules: [{action: ask, when: {call_count: {gte: 5, window: 1h}}}]}
  - {name: after, match: {tool: exec}, rules: [{action: deny, when: {call_count: {tool: fetch, gte: 9, window: 1m}}}]}
`)
	fetch, search := Counter{"fetch", 9, time.Hour}, Counter{"search_*", 5, time.Hour}
	for tool, want := range map[string][]Counter{"WebFetch": {fetch}, "search_x": {search}, "exec": nil} {
		if got := set.Counters(Call{Tool: tool}); !slices.Equal(got, want) {
			t.Errorf("%s: %v", tool, got)
		}
	}
	if got := set.AllCounters(); !slices.Equal(got, []Counter{fetch, search}) {
		t.Errorf("all: %v", got)
	}

	type question struct {
		Counter
		includes bool
	}
	for tool, want := range map[string]question{"search_x": {search, true}, "Bash": {Counter{"fetch", 9, time.Minute}, false}} {
		var got question
		v := judge(t, set, Call{Tool: tool}, Env{Reached: func(name string, n int, window time.Duration, includes bool) (bool, error) {
			got = question{Counter{name, n, window}, includes}
			return true, nil
		}})
		if got != want || v.Policy == "" {
			t.Errorf("%s: asked %v, verdict %+v", tool, got, v)
		}
	}
}

func TestWebhookDecidesOnlyForItsOwnPolicy(t *testing.T) {
	set := parse(t, `
policies:
  - name: hook
    rules:
      - {action: webhook, when: {command_matches: "ship *"}, webhook: {url: "https://hook.example/secret"}}
      - {action: webhook, when: {command_matches: "try *"}, webhook: {url: "https://hook.example", fail_open: true}}
  - {name: other, rules: [{action: ask, when: {command_contains: live}}, {action: deny, when: {command_contains: wipe}}]}
`)
	down := &url.Error{Op: "Post", URL: "https://hook.example/secret", Err: errors.New("refused")}
	for _, c := range []struct {
		command string
		allow   bool
		err     error
		want    Action
		calls   int
	}{
		{"ship it; ls", true, nil, Allow, 1},
		{"ship it", false, nil, Deny, 1},
		{"ship it", true, down, Deny, 1},
		{"try it", false, down, Allow, 1},
		{"try it", false, nil, Deny, 1},
		{"ship live", true, nil, Ask, 1},
		{"ship wipe", true, nil, Deny, 0},
	} {
		calls := 0
		v := judge(t, set, exec(c.command), Env{Webhook: func(hook Webhook) (bool, string, error) {
			if hook.Policy == "hook" && hook.Timeout == 5*time.Second {
				calls++
			}
			return c.allow, "", c.err
		}})
		if v.Action != c.want || calls != c.calls || strings.Contains(v.Message, "secret") {
			t.Errorf("%+v: %+v after %d calls", c, v, calls)
		}
	}
	if v := judge(t, set, exec("ship it"), Env{}); v.Action != Ask {
		t.Errorf("in a dry run: %+v", v)
	}
}

func TestOutputIsRedactedOnlyByRestrictingRules(t *testing.T) {
	set := parse(t, `
default_action: allow
policies:
  - {name: keys, match: {tool: read}, rules: [{action: ask, when: {response_matches: 'KEY-\d+', response_not_matches: sample}}]}
  - {name: names, rules: [{action: watch, when: {response_matches: Acme, command_matches: other}}]}
`)
	for response, want := range map[string]Action{"Acme's KEY-1": Deny, "sample KEY-1": "", "Acme": Watch, "": ""} {
		if v, redact := set.Scan(Call{Tool: "Read"}, response); v.Action != want || redact != (want == Deny) {
			t.Errorf("%q: %+v, redact %v", response, v, redact)
		}
	}
	if _, redact := set.Scan(Call{Tool: "exec"}, "KEY-1"); redact {
		t.Error("redacted for a tool that the policy does not match")
	}
	if v := judge(t, set, Call{Tool: "read"}, Env{}); v.Action != Allow {
		t.Errorf("in the first pass: %+v", v)
	}
}

func TestClaimedNameOnlyRestricts(t *testing.T) {
	for _, c := range []struct{ fallback, rule, want Action }{
		{Allow, Deny, Deny}, {Allow, Ask, Ask}, {Ask, Allow, Ask}, {Deny, Watch, Deny}, {Deny, Ask, Deny},
	} {
		set := parse(t, "{default_action: "+string(c.fallback)+", policies: [{name: p, match: {agent: intern}, rules: [{action: "+string(c.rule)+"}]}]}")
		if v := judge(t, set, Call{Tool: "x", Agent: "token", ClaimedAgent: "intern"}, Env{}); v.Action != c.want {
			t.Errorf("%+v: got %s", c, v.Action)
		}
	}
}

func TestVerdictNamesItsRuleAndAnyAskCanForbidRemembering(t *testing.T) {
	set := parse(t, `policies:
- {name: a, rules: [{name: first, action: ask}]}
- {name: b, match: {tool: pay}, rules: [{action: ask, remember: false}]}`)
	for tool, want := range map[string]bool{"pay": true, "other": false} {
		if v := judge(t, set, Call{Tool: tool}, Env{}); v.Rule != "first" || v.NoRemember != want {
			t.Errorf("%s: %+v", tool, v)
		}
	}
}
