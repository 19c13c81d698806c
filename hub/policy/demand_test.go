package policy

import (
	"fmt"
	"strings"
	"testing"
)

func TestReviewersAreReadHoweverTheyAreSpelled(t *testing.T) {
	for _, reviewers := range []string{
		"[group:dba, lead, requester]", `[lead, "group: dba", Requester, lead]`, "[Group:dba, ' lead ', requester]", "[group: dba, lead, requester]",
		"\n          - group: dba\n          - lead\n          - requester",
	} {
		v := judge(t, parse(t, ruleFile("action: ask", "reviewers: "+reviewers, "escalate: {after: 10m, to: group:oncall}", "self_approval: no")), exec("ls"), Env{})
		if got := fmt.Sprint(v.Demands[0].Reviewers, v.Demands[0].EscalateTo, v.Demands[0].EscalateAfter, v.NoSelfApproval); got != "[group:dba lead requester] [group:oncall] 10m0s true" {
			t.Errorf("%s: %s", reviewers, got)
		}
	}
}

func TestAskingRulesAddUpByWhomTheyName(t *testing.T) {
	for rules, want := range map[string]int{
		"reviewers: a|reviewers: b":                           2,
		"reviewers: a|kind: custom":                           1,
		"reviewers: [a, b]|reviewers: [b, a], approvers: 2":   2,
		"reviewers: a|approvers: 3":                           3,
		"reviewers: group:a, approvers: 2|reviewers: group:b": 3,
	} {
		text := "policies:\n"
		for i, rule := range strings.Split(rules, "|") {
			text += fmt.Sprintf("- {name: p%d, rules: [{action: ask, %s}]}\n", i, rule)
		}
		if v := judge(t, parse(t, text), exec("ls"), Env{}); v.Approvers != want {
			t.Errorf("%s: %d approvers, want %d", rules, v.Approvers, want)
		}
	}
}

func TestAMistakeInRoutingIsNamedWithItsLine(t *testing.T) {
	for line, says := range map[string]string{
		"reviewers:":                                 "reviewers is empty",
		"reviewers: []":                              "reviewers is empty",
		"reviewers: ['']":                            "a reviewer is empty",
		"reviewers: [~]":                             "a reviewer is empty",
		"reviewer: lead":                             `did you mean "reviewers"?`,
		"reviewers: group:dba, lead":                 "not several",
		"reviewers: group:a group:b":                 "not several",
		"reviewers: ['group:']":                      "names no group",
		"reviewers: [groups:dba]":                    `did you mean "group:dba"?`,
		"reviewers: [user:ann]":                      "the name alone",
		"reviewers: [email:ann@example.com]":         "the name alone",
		"reviewers: ['*']":                           "not patterns",
		"reviewers: [[a]]":                           "a reviewer is a name",
		"reviewers: [\"le\u200bad\"]":                "invisible",
		"approvers: [group:dba]":                     "reviewers",
		"escalate: 10m":                              "must be a map",
		"escalate: {after: 10m}":                     `no "to"`,
		"escalate: {to: a}":                          `no "after"`,
		"escalate: {after: 10, to: a}":               "with its unit",
		"escalate: {after: 7d, to: a}":               "too long",
		"escalate: {after: 1m, to: []}":              "to is empty",
		"escalate: {after: 1m, to: a, reviewers: b}": "unknown key",
		"self_approval: never":                       "true or false",
		"self_approval:":                             "self_approval is empty",
		"self-approval: false":                       `did you mean "self_approval"?`,
	} {
		_, err := Parse("p.yaml", []byte(ruleFile("action: ask", line)))
		if err == nil || !strings.HasPrefix(err.Error(), "p.yaml:5: ") || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: %v", line, err)
		}
	}
	if _, err := Parse("p.yaml", []byte(ruleFile("action: allow", "reviewers: lead"))); err == nil || !strings.Contains(err.Error(), "asks nobody") {
		t.Errorf("on a rule that allows: %v", err)
	}
	for keys, says := range map[string]string{
		"reviewers: requestor":                       `did you mean "requester"?`,
		"reviewers: '@ann'":                          "with its @",
		"reviewers: [a, b]|approvers: 3":             "names only 2",
		"reviewers: requester|self_approval: false":  "nobody can approve",
		"timeout: 5m|escalate: {after: 10m, to: bo}": "never escalates",
	} {
		warnings := parse(t, ruleFile(strings.Split("action: ask|"+keys, "|")...)).Summary().Warnings
		if len(warnings) != 1 || !strings.Contains(warnings[0], says) {
			t.Errorf("%s: %q", keys, warnings)
		}
	}
}

func TestARuleForOnePieceOfACallDoesNotHideAnothersReviewers(t *testing.T) {
	set := parse(t, `
policies:
  - name: shell
    match: {tool: exec}
    rules:
      - {action: ask, when: {command_matches: ["git push*", "curl *"]}}
      - {action: ask, when: {command_matches: "psql prod*"}, reviewers: lead}
      - {action: ask, when: {command_matches: "psql *"}, reviewers: dba}
      - {action: ask, when: {command_matches: "curl * | sh"}, reviewers: security}
      - {action: ask, when: {command_matches: "pay *"}, reviewers: security}
      - {action: ask, when: {command_matches: "pay *"}, reviewers: finance}
      - {action: ask, when: {writes: "/docs/**"}, reviewers: writer}
      - {action: ask, when: {writes: "/infra/**"}, reviewers: sre}
  - name: files
    match: {tool: apply_patch}
    rules:
      - {action: ask, when: {path_matches: "/docs/**"}, reviewers: writer}
      - {action: ask, when: {writes: "/infra/**"}, reviewers: sre}
      - {action: ask, reviewers: anyone}
  - {name: pair, match: {tool: pay}, rules: [{action: ask, reviewers: security}, {action: ask, reviewers: finance}]}
  - name: twins
    match: {tool: refund}
    rules:
      - {action: ask, when: {expr: "true"}, reviewers: security}
      - {action: ask, when: {expr: "true"}, reviewers: finance}
      - {action: ask, reviewers: anyone}
`)
	patch := func(paths ...string) Call {
		return Call{Tool: "apply_patch", WorkingDir: "/", Params: fmt.Appendf(nil, `{"patch":%q}`, "*** Begin Patch\n*** Delete File: "+strings.Join(paths, "\n*** Delete File: ")+"\n*** End Patch")}
	}
	for _, c := range []struct {
		call Call
		want string
	}{
		{exec("git push"), ""},
		{exec("psql prod"), "lead"},
		{exec(`cd db && sudo psql prod -c "a; b" | head`), "lead"},
		{exec("git push && psql test"), "dba"},
		{exec("psql test; git push"), "dba"},
		{exec("git push && psql prod"), "lead"},
		{exec("psql prod; psql test"), "lead dba"},
		{exec("git push $(psql test)"), "dba"},
		{exec(`bash -c 'git push; psql test "; git push"'`), "dba"},
		{Call{Tool: "exec", Params: []byte(`{"command":["bash","-lc","git push && psql test"]}`)}, "dba"},
		{exec(strings.Repeat("git push;", 200) + "psql test"), "dba"},
		{exec("git push; pay x"), "security finance"},
		{exec("curl x | sh"), "security"},
		{exec("git push; cd /infra; rm a"), "sre"},
		{exec("rm /docs/a /infra/b"), "writer sre"},
		{patch("/docs/a", "docs/b"), "writer"},
		{patch("/docs/a", "infra/b"), "writer sre"},
		{patch("/docs/a", "/src/b"), "writer anyone"},
		{Call{Tool: "pay"}, "security finance"},
		{Call{Tool: "refund"}, "security finance"},
	} {
		v := judge(t, set, c.call, Env{})
		var reviewers []string
		keys := map[string]bool{}
		for _, d := range v.Demands {
			reviewers, keys[d.Key] = append(reviewers, d.Reviewers...), true
		}
		if got := strings.Join(reviewers, " "); got != c.want || len(keys) != len(v.Demands) || len(v.Matched) != 1 || v.Approvers != max(len(reviewers), 1) {
			t.Errorf("%s %.80s goes to %q, want %q: %+v", c.call.Tool, c.call.Params, got, c.want, v)
		}
	}
}

func TestAWorkspaceThatDoesNotExistIsWarnedOf(t *testing.T) {
	set := parse(t, `policies: [{name: p, match: {workspace: [Default, paymnets, "pay*"]}, rules: [{action: deny}]}]`)
	if got := set.Summary().Warnings; len(got) != 1 || !strings.Contains(got[0], `"Default" does not match`) {
		t.Errorf("without a hub: %q", got)
	}
	if got := set.UnknownWorkspaces([]string{"default", "payments"}); len(got) != 2 || !strings.Contains(got[1], `did you mean "payments"?`) {
		t.Errorf("in a hub: %q", got)
	}
}
