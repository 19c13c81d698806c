package policy

import (
	"cmp"
	"fmt"
	"math"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/glob"
)

const defaultPriority = 100

func (l *loader) top(n *node) {
	l.keys(n, "the file", "policies", "default_action", "version", "notify", "tests", "extends", "disable")
	l.extends(n)
	if version := n.Get("version"); !absent(version) && strings.TrimSuffix(strings.TrimSpace(l.text(version)), ".0") != "1" {
		l.fail(version, `unknown version %q; write "1"`, version.Text)
	}
	if len(n.Items) == 0 {
		l.fail(n, `the file is empty; start it with "extends: builtin"`)
	}

	switch action := l.action(n.Get("default_action")); {
	case l.set.defaultAction == "":
		l.set.defaultAction = action
	case action != "" && action != l.set.defaultAction && !l.builtin:
		l.warn(n.Get("default_action"), "default_action is ignored; an earlier file set it to %s", l.set.defaultAction)
	}
	for _, item := range list(n.Get("policies")) {
		l.policy(item)
	}
	for _, item := range list(n.Get("tests")) {
		l.test(item)
	}
	l.notify(n.Get("notify"))
}

// action reads an action that a verdict can carry, or one of the others given.
func (l *loader) action(n *node, others ...string) Action {
	word := l.word(n, "action", append([]string{"allow", "watch", "ask", "require_approval", "deny", "log"}, others...)...)
	if word == "log" {
		return Watch
	}
	return Action(word)
}

func (l *loader) policy(n *node) {
	l.keys(n, "a policy", "name", "description", "priority", "enabled", "match", "rules")
	l.require(n, "the policy", "name")
	l.text(n.Get("description"))
	p := &policy{
		name:     strings.TrimSpace(l.text(n.Get("name"))),
		priority: cmp.Or(l.integer(n.Get("priority"), math.MinInt32, math.MaxInt32), defaultPriority),
	}
	if l.builtin && l.turnedOff(p.name) {
		return
	}
	if earlier, taken := l.names[p.name]; taken && l.builtin && l.err == nil {
		l.err = fmt.Errorf("%s: %s has a policy %q too; rename yours, or list the name under disable to replace it", earlier, l.file, p.name)
	} else if taken {
		l.fail(n, "policy %q is already defined at %s; rename one", p.name, earlier)
	}
	l.names[p.name] = l.position(n)

	l.match(p, n.Get("match"))
	for _, item := range list(n.Get("rules")) {
		p.rules = append(p.rules, l.rule(p, item))
	}
	if len(p.rules) == 0 {
		l.warn(n, "policy %q has no rules", p.name)
	}
	if enabled := n.Get("enabled"); absent(enabled) || l.boolean(enabled) {
		l.set.policies = append(l.set.policies, p)
	}
}

func (l *loader) match(p *policy, n *node) {
	l.keys(n, "match", "tool", "agent", "session", "workspace")
	read := func(key string, compile func(string) *glob.Glob) globs {
		value := n.Get(key)
		if value != nil && len(list(value)) == 0 {
			l.fail(value, "%s is empty; name one, or remove the key to match all", key)
		}
		return l.globs(value, compile)
	}
	l.warnOfMistakes(n, "tool", "agent", "session", "workspace")
	p.tools = read("tool", toolGlob)
	p.agents = read("agent", glob.Text)
	p.sessions = read("session", glob.Text)
	p.workspaces = read("workspace", glob.Text)

	for _, item := range list(n.Get("tool")) {
		if item.Text == "mcp-destructive" || item.Text == "mcp-dangerous" {
			l.warn(item, `no MCP tool is classed as %q; match its name instead, as in "*delete*"`, item.Text)
		}
	}
}
