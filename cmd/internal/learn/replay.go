package learn

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/policy"
)

// Replay judges past calls under a draft. Give it the calls of a period, then
// the requests of all time, and then call Report.
type Replay struct {
	draft     *policy.Set
	workspace string
	report    Report
	groups    map[groupKey]*group

	// requested holds the calls that became requests, until the request brings its whole arguments and its decision.
	requested map[string]loggedCall
	// stateful holds the calls whose verdict depends on earlier ones, which have not been seen yet.
	stateful []pastCall
	counted  map[string][]moment // by counter
}

// loggedCall is a call, and how many newer ones the log has.
type loggedCall struct {
	wire.Call
	newer int
}

// moment orders calls, also within one tick of the hub's clock.
type moment struct {
	time  time.Time
	newer int
}

func (c *loggedCall) moment() moment { return moment{c.Time, c.newer} }

func (m moment) compare(other moment) int {
	return cmp.Or(m.time.Compare(other.time), other.newer-m.newer)
}

// pastCall is a call, and what came of it then.
type pastCall struct {
	loggedCall
	shown     string   // its arguments, masked if the log has them
	approvers int      // zero if not known
	reviewers []string // whom its rules named
	refusal   *refusal
	outside   bool // of the period, and replayed only because a person refused it
}

// NewReplay starts a replay of one workspace's calls.
func NewReplay(draft *policy.Set, workspace string) *Replay {
	return &Replay{
		draft: draft, workspace: workspace,
		groups: map[groupKey]*group{}, requested: map[string]loggedCall{}, counted: map[string][]moment{},
	}
}

// AddCall takes a call from the activity log, which lists the newest first.
func (r *Replay) AddCall(call wire.Call) {
	c := loggedCall{call, r.report.Calls}
	if c.Kind != wire.KindCall {
		return
	}
	if r.report.Calls++; c.Paused {
		r.report.Skipped.Paused++
		return
	}
	for _, counter := range r.draft.Counters(r.call(&call)) {
		r.counted[counter.Name] = append(r.counted[counter.Name], c.moment())
	}
	if c.ApprovalID != "" {
		r.requested[c.ApprovalID] = c
		return
	}
	r.addLogged(c)
}

// addLogged replays a call of which only the log knows.
func (r *Replay) addLogged(c loggedCall) {
	switch {
	case c.Masked:
		r.report.Skipped.Masked++
	case c.Cut:
		r.report.Skipped.Cut++
	default:
		if c.Partial {
			r.report.WithoutDirectory++
		}
		r.add(pastCall{loggedCall: c, shown: r.subject(&c.Call)})
	}
}

// AddRequest takes a request. One that is no call of the period counts only if a person refused it.
func (r *Replay) AddRequest(request *wire.Request) {
	logged, inPeriod := r.requested[request.ID]
	delete(r.requested, request.ID)
	no, refused := refusalOf(request)
	if !inPeriod && !refused {
		return
	}
	p := pastCall{loggedCall: logged, approvers: request.Required, reviewers: reviewersOf(request), outside: !inPeriod}
	if !inPeriod {
		p.Call = wire.Call{
			Time: request.RequestedAt, Agent: request.AgentName, Args: request.Context, Tool: request.Tool, ApprovalID: request.ID,
			Verdict: string(policy.Ask), NeedsPerson: request.Rule == "" && !askedByDefault(request),
		}
	}
	if p.shown = r.subject(&p.Call); p.Waived {
		p.approvers = 0
	}
	p.Tool, p.Args, p.Session, p.WorkingDir = request.Tool, request.Context, request.Session, request.WorkingDir
	if refused {
		p.refusal = &no
	}
	r.add(p)
}

func (r *Replay) call(c *wire.Call) policy.Call {
	return policy.Call{
		Workspace: r.workspace, Tool: c.Tool, Agent: c.Agent, ClaimedAgent: c.ClaimedAgent, Session: c.Session, WorkingDir: c.WorkingDir, Params: c.Args,
	}
}

func (r *Replay) subject(c *wire.Call) string {
	return cmp.Or(policy.Subject(r.call(c)), string(c.Args))
}

// add judges the call now, unless the draft turns out to ask about earlier ones.
func (r *Replay) add(p pastCall) {
	waits := false
	now, _ := r.judge(&p, policy.Env{
		Reached: func(string, int, time.Duration, bool) (bool, error) { waits = true; return false, nil },
		Spent:   func(string) (bool, error) { waits = true; return false, nil },
	})
	if waits {
		r.stateful = append(r.stateful, p)
		return
	}
	r.record(&p, now)
}

// judge returns what the draft does with the call, and the once rules that this uses up.
func (r *Replay) judge(p *pastCall, env policy.Env) (now ruling, once []string) {
	webhook := ""
	env.Webhook = func(hook policy.Webhook) (allow bool, reason string, err error) {
		webhook = hook.Policy
		return true, "", nil // to learn what the other policies say
	}
	v, err := r.draft.Judge(r.call(&p.Call), env)
	if err != nil {
		return ruling{Outcome{Verdict: denied}, "a call that cannot be read"}, nil
	}
	now = ruling{outcomeOf(v.Action, p.NeedsPerson, v.Approvers, reviewersIn(v)), cmp.Or(v.Policy, "the default action")}
	switch {
	case webhook != "" && now.runs():
		now = ruling{Outcome{Verdict: byWebhook}, webhook}
	case v.Rule != "":
		now.rule += "/" + v.Rule
	}
	return now, v.Once
}

// Report judges what had to wait, and returns the result.
func (r *Replay) Report() Report {
	for _, c := range r.requested {
		r.addLogged(c) // its request has outlived retention
	}
	for _, moments := range r.counted {
		slices.SortFunc(moments, moment.compare)
	}
	slices.SortFunc(r.stateful, func(a, b pastCall) int { return a.moment().compare(b.moment()) })
	spent := map[string]bool{}
	for i := range r.stateful {
		p := &r.stateful[i]
		now, once := r.judge(p, policy.Env{
			Reached: func(counter string, n int, window time.Duration, includesThisCall bool) (bool, error) {
				if p.outside && includesThisCall {
					n--
				}
				return within(r.counted[counter], window, p.moment()) >= n, nil
			},
			// The next call could be the refused one, whichever came first in the past.
			Spent: func(key string) (bool, error) { return spent[key] && p.refusal == nil, nil },
		})
		if r.record(p, now); !p.outside {
			r.report.Stateful++
			for _, key := range once {
				spent[key] = true
			}
		}
	}
	return r.finish()
}

// within counts the sorted moments in the window that ends with end.
func within(moments []moment, window time.Duration, end moment) int {
	upTo := func(m moment) int {
		return sort.Search(len(moments), func(i int) bool { return moments[i].compare(m) > 0 })
	}
	return upTo(end) - upTo(moment{time: end.time.Add(-window)})
}
