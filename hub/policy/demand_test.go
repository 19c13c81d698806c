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
