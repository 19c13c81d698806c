package policy

import (
	"time"

	"github.com/signoff/signoff/hub/policy/internal/glob"
)

// callCount is a call_count condition.
type callCount struct {
	tool    *glob.Glob // nil counts by the policy's own tool patterns
	atLeast int
	window  time.Duration
}

// counter counts the calls that fit a tool pattern, and is named after it, so
// that an agent cannot make up counters.
type counter struct {
	Counter
	tool *glob.Glob
}

// counted lists the patterns whose calls the rule may count.
func (r *rule) counted() globs {
	switch {
	case r.when.count.tool != nil:
		return globs{r.when.count.tool}
	case len(r.policy.tools) > 0:
		return r.policy.tools
	}
	return globs{glob.Text("*")}
}

func countersOf(rules []*rule) (counters []counter) {
	places := map[string]int{}
	for _, r := range rules {
		if r.when.count == nil || r.when.never || r.when.count.atLeast == 0 {
			continue
		}
		for _, tool := range r.counted() {
			at, ok := places[tool.String()]
			if !ok {
				at, places[tool.String()] = len(counters), len(counters)
				counters = append(counters, counter{Counter{Name: tool.String()}, tool})
			}
			c := &counters[at]
			c.Keep, c.Window = max(c.Keep, r.when.count.atLeast), max(c.Window, r.when.count.window)
		}
	}
	return counters
}

// Counters lists the counters that the call adds to, and is nil if no rule counts it.
func (s *Set) Counters(call Call) (list []Counter) {
	if len(s.counters) == 0 {
		return nil
	}
	names := toolNames(composed(call.Tool))
	for _, c := range s.counters {
		if (globs{c.tool}).admit(names) {
			list = append(list, c.Counter)
		}
	}
	return list
}

// AllCounters lists every counter that some rule reads.
func (s *Set) AllCounters() (list []Counter) {
	for _, c := range s.counters {
		list = append(list, c.Counter)
	}
	return list
}

func (j *judgement) countReached(r *rule) (bool, error) {
	count, patterns := r.when.count, r.counted()
	tool := patterns.find(j.texts[fieldTool]...)
	includesThisCall := tool != nil
	if !includesThisCall {
		tool = patterns[0]
	}
	if count.atLeast == 0 || j.env.Reached == nil {
		j.note("call_count on %q sees no call but this one in a dry run", tool.String())
		return count.atLeast == 0 || count.atLeast == 1 && includesThisCall, nil
	}
	return j.env.Reached(tool.String(), count.atLeast, count.window, includesThisCall)
}
