package policy

import (
	"encoding/base64"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// Finding the parts that ask judges a call many times, so the work has bounds.
const (
	maxChainBytes  = 32 << 10
	maxChainParts  = 100
	maxChainTrials = 2 << 20 // in bytes of arguments; after that, no more parts are marked
)

// Part is one step of a chained command, such as "make && " in "make && make install".
type Part struct {
	Text string
	// Asks marks a part that makes the deciding rule ask, alone or with other marked parts.
	Asks bool
	// Effects are those of the call's effects that this part has by itself.
	Effects []string
}

// Parts judges the call in a dry run, and cuts its command at the outermost
// operators. The texts add up to the command exactly. There are no parts unless
// the command is one Bash string of 2 to 100 steps and at most 32 KiB.
func (s *Set) Parts(call Call) (Verdict, []Part) {
	c := chain{set: s, call: call, budget: maxChainTrials}
	if !c.read() {
		return Verdict{}, nil
	}
	parts := make([]Part, len(c.steps))
	for i, step := range c.steps {
		parts[i].Text = step.Text
	}
	if c.whole.Action.Asks() {
		c.mark(parts)
	}
	for i, step := range c.steps {
		parts[i].Effects = slices.DeleteFunc(c.judge(step.Command).Effects, func(name string) bool { return !slices.Contains(c.whole.Effects, name) })
	}
	return c.whole, parts
}

// chain is a call whose command is tried with steps left out.
type chain struct {
	set       *Set
	call      Call
	arguments arguments
	tools     []string
	steps     []shell.Step
	whole     Verdict
	budget    int
}

func (c *chain) read() bool {
	var err error
	if c.arguments, err = readArguments(c.call); err != nil || strings.EqualFold(c.call.Tool, "PowerShell") {
		return false
	}
	c.tools = toolNames(c.call.Tool)
	found, err := readSubjects(c.tools, c.arguments)
	text := found.one[theCommand]
	if err != nil || len(text) > maxChainBytes || Subject(c.with("true")) != "true" {
		return false
	}
	if _, err := shell.Read(text, shell.Bash); err != nil {
		return false
	}
	if c.steps = shell.Steps(text); len(c.steps) < 2 || len(c.steps) > maxChainParts {
		return false
	}
	c.whole, err = c.set.Judge(c.call, Env{})
	return err == nil
}

// mark finds a smallest set of steps that still asks, takes it out, and looks again.
// Later steps are dropped first, so that each is tried after the cd that it followed.
func (c *chain) mark(parts []Part) {
	rest := slices.Repeat([]bool{true}, len(parts))
	for c.asks(shell.Join(c.steps, rest)) {
		needed := slices.Clone(rest)
		for i := range slices.Backward(needed) {
			if needed[i] {
				needed[i] = false
				needed[i] = !c.asks(shell.Join(c.steps, needed))
			}
		}
		if c.budget < 0 {
			return
		}
		for i := range needed {
			if needed[i] {
				parts[i].Asks, rest[i] = true, false
			}
		}
	}
	if !slices.Contains(rest, true) && c.asks("true") { // The rule asks whatever the command is.
		for i := range parts {
			parts[i].Asks = false
		}
	}
}

func (c *chain) asks(command string) bool {
	if command == "" {
		return false
	}
	v := c.judge(command)
	return v.Action.Asks() && v.Policy == c.whole.Policy && v.Rule == c.whole.Rule && v.Message == c.whole.Message
}

func (c *chain) judge(command string) Verdict {
	if c.budget -= len(c.call.Params); c.budget < 0 {
		return Verdict{}
	}
	v, _ := c.set.Judge(c.with(command), Env{}) // A call that cannot be judged does not ask.
	return v
}

// with returns the call with another command in each of its own string arguments that holds one.
func (c *chain) with(command string) Call {
	params := []byte{'{'}
	for _, a := range c.arguments {
		if a.source != inParams {
			continue
		}
		if len(params) > 1 {
			params = append(params, ',')
		}
		params, _ = jsontext.AppendQuote(params, a.name) // These fail only on invalid UTF-8, which they replace.
		params = append(params, ':')
		name := folded(a.name)
		switch r, ok := roleOf(name, c.tools); {
		case !ok || r != theCommand || a.value.Kind() != '"':
			params = append(params, a.value...)
		case name == "command_b64":
			params, _ = jsontext.AppendQuote(params, base64.StdEncoding.EncodeToString([]byte(command)))
		default:
			params, _ = jsontext.AppendQuote(params, command)
		}
	}
	params = append(params, '}')
	call := c.call
	call.Params = params
	return call
}
