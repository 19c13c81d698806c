package policy

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"testing"
)

// failer is what testing.TB and rapid.T share.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func parse(t failer, text string) *Set {
	t.Helper()
	set, err := Parse("p.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	return set
}

// oneRule makes a set whose only policy is named "p".
func oneRule(t failer, action Action, when string) *Set {
	t.Helper()
	return parse(t, fmt.Sprintf("policies: [{name: p, rules: [{action: %s, when: {%s}}]}]", action, when))
}

func judge(t failer, set *Set, call Call, env Env) Verdict {
	t.Helper()
	v, err := set.Judge(call, env)
	if err != nil {
		t.Fatalf("%s: %v", call.Params, err)
	}
	return v
}

func quote(text string) string {
	quoted, _ := json.Marshal(text)
	return string(quoted)
}

func callOf(tool, params string) Call { return Call{Tool: tool, Params: []byte(params)} }

func exec(command string) Call { return callOf("exec", `{"command":`+quote(command)+`}`) }

func write(t *testing.T, path, text string) string {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// ruleCase lists what a rule holds for, and what it does not.
type ruleCase struct {
	name    string
	action  Action
	when    string
	yes, no []string
}

func checkRules(t *testing.T, call func(string) Call, cases []ruleCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			set := oneRule(t, c.action, c.when)
			for want, texts := range map[bool][]string{true: c.yes, false: c.no} {
				for _, text := range texts {
					if got := judge(t, set, call(text), Env{}).Policy == "p"; got != want {
						t.Errorf("%q: holds = %v", text, got)
					}
				}
			}
		})
	}
}
