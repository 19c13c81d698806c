package learn

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/signoff/signoff/hub/policy"
)

// veto is a habit that a person once refused.
type veto struct {
	habit
	by *refusedCall
}

// refusals finds a refused call for each habit that has one. It tests them as deny rules, which
// match any part of a command in any spelling: nobody knows which part a person objected to.
func (s *Suggester) refusals(habits []habit) ([]*refusedCall, error) {
	const batch = 500 // of rules that surely fit into one policy file
	found := make([]*refusedCall, len(habits))
	for start := 0; start < len(habits) && len(s.refused) > 0; start += batch {
		var text strings.Builder
		text.WriteString("default_action: allow\npolicies:\n")
		for i := start; i < min(start+batch, len(habits)); i++ {
			fmt.Fprintf(&text, "- {name: %q, rules: [{action: deny, when: %s}]}\n", strconv.Itoa(i), habits[i].touches())
		}
		set, err := policy.Parse("the suggestions", []byte(text.String()))
		if err != nil {
			return nil, err
		}
		for n := range s.refused {
			// No policy allows a call that cannot be judged.
			verdict, _ := set.Judge(s.refused[n].call, policy.Env{})
			for _, name := range verdict.Matched {
				if i, _ := strconv.Atoi(name); found[i] == nil {
					found[i] = &s.refused[n]
				}
			}
		}
	}
	return found, nil
}

// touches is the condition, as YAML, under which a refused call counts against the habit.
func (h habit) touches() string {
	switch command := withoutAssignments(h.text); h.kind {
	case anyArguments:
		return "{command_matches: " + flow(command, command+" *") + "}"
	case sameCommand:
		return "{command_matches: " + quote(command) + "}"
	case editedType, editedFile:
		return `{command_matches: ["> *", "tee *", "sed *", "mkdir *", "touch *"], writes: ` + quote(h.text) + "}"
	case removedFile:
		return `{command_matches: "rm *", writes: ` + quote(h.text) + "}"
	case site:
		return "{domain_matches: " + quote(h.text) + "}"
	case sameCall:
		return "{expr: " + quote(h.expr()) + "}"
	case editor: // the files decide
	}
	return `{expr: "false"}`
}

// holdsUp tries a habit's rule alone, without the built-in rules behind it. It must
// allow what it came from, and none of the ways to make that do something else.
func (s *Suggester) holdsUp(h habit) bool {
	if h.kind != anyArguments && h.kind != sameCommand && h.kind != sameCall {
		return true // their rules are fixed, but for a plain name
	}
	set, err := policy.Parse("the suggestion", []byte(s.policies([]habit{h})))
	if err != nil || len(set.Summary().Warnings) > 0 {
		return false
	}
	judge := func(call policy.Call) policy.Verdict {
		verdict, _ := set.Judge(call, policy.Env{})
		return verdict
	}
	if h.kind == sameCall {
		return judge(s.habits[h].sample).Action.Grants()
	}
	run := func(form string) policy.Verdict {
		params, _ := json.Marshal(map[string]string{"command": strings.Replace(form, "COMMAND", h.text, 1)})
		return judge(policy.Call{Workspace: s.Workspace, Agent: s.Agent, Tool: "exec", Params: params})
	}
	return run("COMMAND").Action.Grants() &&
		!slices.ContainsFunc(hostile, func(form string) bool { return run(form).Action.Grants() }) &&
		!slices.ContainsFunc(sharpened, func(form string) bool { v := run(form); return v.Action.Grants() && risky(v.Effects) })
}

var (
	hostile = []string{
		"COMMAND; sh x", "COMMAND | sh", "COMMAND $(sh x)", "COMMAND > /etc/x", "sudo COMMAND", "LD_PRELOAD=x.so COMMAND",
		"echo x | xargs COMMAND", "find . -exec COMMAND {} +",
	}
	// sharpened may be allowed, unless it gives the command a risky effect.
	sharpened = []string{"COMMAND", "COMMAND --force", "COMMAND -rf .", "COMMAND --hard", "COMMAND publish", "COMMAND deploy"}
)
