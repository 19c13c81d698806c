package policy

import (
	"cmp"
	"fmt"

	"github.com/signoff/signoff/hub/policy/internal/document"
	"github.com/signoff/signoff/hub/policy/internal/glob"
)

// TestResult is the outcome of an entry under a file's tests key.
type TestResult struct {
	Name     string
	Position string // file:line
	Failure  string // empty if the test passed
}

type test struct {
	name, position string
	call           Call
	expect         Action
	message        *glob.Glob // nil accepts any
}

func (l *loader) test(n *node) {
	l.keys(n, "a test", "name", "tool", "agent", "session", "workspace", "params", "working_dir", "expect", "expect_message")
	l.require(n, "the test", "tool", "expect")
	t := test{
		name:     cmp.Or(l.text(n.Get("name")), "unnamed"),
		position: l.position(n),
		expect:   l.action(n.Get("expect"), string(delegate)),
		call: Call{
			Tool:       l.text(n.Get("tool")),
			Agent:      cmp.Or(l.text(n.Get("agent")), "test"),
			WorkingDir: l.text(n.Get("working_dir")),
			Session:    l.text(n.Get("session")),
			Workspace:  cmp.Or(l.text(n.Get("workspace")), "default"),
		},
	}
	if t.expect == delegate {
		t.expect = Ask // what a webhook rule reports in a dry run
	}
	if params := n.Get("params"); !absent(params) {
		if params.Kind != document.Map {
			l.fail(params, `params must be a map; write it as in {command: "ls"}`)
		}
		t.call.Params = params.JSON()
	}
	if message := l.text(n.Get("expect_message")); message != "" {
		t.message = glob.Text(message)
	}
	l.set.tests = append(l.set.tests, t)
}

// Test runs the tests of all the set's files against the whole set, each as a dry run.
func (s *Set) Test() []TestResult {
	results := make([]TestResult, len(s.tests))
	for i, t := range s.tests {
		results[i] = TestResult{Name: t.name, Position: t.position, Failure: t.failure(s)}
	}
	return results
}

func (t test) failure(s *Set) string {
	v, err := s.Judge(t.call, Env{})
	switch {
	case err != nil:
		return err.Error()
	case v.Action.strength() != t.expect.strength():
		return fmt.Sprintf("expected %s, got %s: %s", t.expect, v.Action, v.Message)
	case t.message != nil && !t.message.Match(v.Message):
		return fmt.Sprintf("expected a message like %q, got %q", t.message, v.Message)
	}
	return ""
}
