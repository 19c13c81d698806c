package learn

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/hub/policy"
)

// Report is what a draft would change. Its JSON is that of signoff policy replay --json.
type Report struct {
	// Rejected is each call that a person refused, at any time, and that the draft would not ask about or deny.
	Rejected []Rejected `json:"rejected"`
	// Changes come in order of risk: what would newly run is first.
	Changes []Change `json:"changes"`

	Calls    int `json:"calls"`
	Replayed int `json:"replayed"`
	Changed  int `json:"changed"`
	Skipped  struct {
		Masked int `json:"masked"`
		Cut    int `json:"cut"`
		Paused int `json:"paused"`
	} `json:"skipped"`
	Prompts struct {
		Before int `json:"before"`
		After  int `json:"after"`
	} `json:"prompts"`

	Stateful         int       `json:"stateful"` // calls that met call_count or once
	Webhook          int       `json:"webhook"`  // calls that a webhook would decide
	WithoutDirectory int       `json:"withoutDirectory"`
	KeptSince        time.Time `json:"keptSince,omitzero"`
}

// Rejected is a refused call that the draft would let run, or leave to a webhook.
type Rejected struct {
	ID      string    `json:"id"`
	Time    time.Time `json:"time"`
	Agent   string    `json:"agent"`
	Tool    string    `json:"tool"`
	Subject string    `json:"subject"`
	How     string    `json:"how"` // rejected, edited or withdrawn
	By      string    `json:"by"`
	Reason  string    `json:"reason,omitzero"`
	Verdict string    `json:"verdict"`
	Rule    string    `json:"rule"`
}

// Change is the calls that one rule of the draft takes from one outcome to another.
type Change struct {
	From     Outcome   `json:"from"`
	To       Outcome   `json:"to"`
	Rule     string    `json:"rule"`
	Calls    int       `json:"calls"`
	Examples []Example `json:"examples"` // the commonest
}

// Example is a command, path, URL or arguments, and how many calls had it.
type Example struct {
	Tool    string `json:"tool"`
	Subject string `json:"subject"`
	Calls   int    `json:"calls"`
}

// Outcome is a verdict, and for an ask what it takes, if that is known.
type Outcome struct {
	Verdict   string `json:"verdict"` // allow, watch, webhook, ask or deny
	Approvers int    `json:"approvers,omitzero"`
	Reviewers string `json:"reviewers,omitzero"`
}

const (
	allowed   = string(policy.Allow)
	watched   = string(policy.Watch)
	byWebhook = "webhook"
	asked     = string(policy.Ask)
	denied    = string(policy.Deny)
)

func outcomeOf(action policy.Action, needsPerson bool, approvers int, reviewers []string) Outcome {
	switch {
	case action.Asks():
		return Outcome{asked, approvers, strings.Join(slices.Compact(slices.Sorted(slices.Values(reviewers))), ", ")}
	case needsPerson && action.Grants():
		return Outcome{Verdict: asked, Approvers: 1}
	}
	return Outcome{Verdict: string(action)}
}

func reviewersOf(r *wire.Request) (names []string) {
	for _, demand := range r.Demands {
		names = append(names, demand.Reviewers...)
	}
	return names
}

func reviewersIn(v policy.Verdict) (names []string) {
	for _, demand := range v.Demands {
		names = append(names, demand.Reviewers...)
	}
	return names
}

func (o Outcome) runs() bool { return o.Verdict == allowed || o.Verdict == watched }

// ruling is an outcome under the draft, and the rule that gives it.
type ruling struct {
	Outcome
	rule string
}

type groupKey struct {
	from Outcome
	to   ruling
}

type group struct {
	calls    int
	examples map[Example]int
}

const (
	maxCounted  = 1000 // different examples in a group
	maxExamples = 5
	maxSubject  = 300
)

func (r *Replay) record(p *pastCall, now ruling) {
	subject := cli.Shorten(p.shown, maxSubject)
	if no := p.refusal; no != nil && (now.runs() || now.Verdict == byWebhook) {
		r.report.Rejected = append(r.report.Rejected, Rejected{p.ApprovalID, p.Time, p.Agent, p.Tool, subject, no.how, no.by, no.reason, now.Verdict, now.rule})
	}
	if p.outside {
		return
	}
	was := outcomeOf(policy.Action(p.Verdict), p.NeedsPerson, p.approvers, p.reviewers)
	r.report.Replayed++
	if was.Verdict == asked {
		r.report.Prompts.Before++
	}
	switch now.Verdict {
	case asked:
		r.report.Prompts.After++
	case byWebhook:
		r.report.Webhook++
	}
	if was == now.Outcome || was.Verdict == now.Verdict && was.Approvers == 0 {
		return
	}
	r.report.Changed++
	g := r.groups[groupKey{was, now}]
	if g == nil {
		g = &group{examples: map[Example]int{}}
		r.groups[groupKey{was, now}] = g
	}
	g.calls++
	if example := (Example{Tool: p.Tool, Subject: subject}); len(g.examples) < maxCounted || g.examples[example] > 0 {
		g.examples[example]++
	}
}

func (r *Replay) finish() Report {
	report := r.report
	report.Rejected, report.Changes = append([]Rejected{}, report.Rejected...), []Change{}
	slices.SortFunc(report.Rejected, func(a, b Rejected) int { return cmp.Or(b.Time.Compare(a.Time), cmp.Compare(a.ID, b.ID)) })
	for key, g := range r.groups {
		examples := slices.SortedFunc(maps.Keys(g.examples), func(a, b Example) int {
			return cmp.Or(g.examples[b]-g.examples[a], cmp.Compare(a.Subject, b.Subject), cmp.Compare(a.Tool, b.Tool))
		})
		examples = examples[:min(len(examples), maxExamples)]
		for i, example := range examples {
			examples[i].Calls = g.examples[example]
		}
		report.Changes = append(report.Changes, Change{key.from, key.to.Outcome, key.to.rule, g.calls, examples})
	}
	slices.SortFunc(report.Changes, func(a, b Change) int {
		return cmp.Or(cmp.Compare(a.section(), b.section()), b.Calls-a.Calls, cmp.Compare(a.heading(), b.heading()))
	})
	return report
}
