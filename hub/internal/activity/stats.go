package activity

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/tally"
)

// Stats counts the calls that were judged in a period, and the requests that were settled in it.
type Stats struct {
	Since, Until time.Time
	// KeptSince is as in Page.
	KeptSince time.Time
	Total     Counts
	// ByRule has the most prompts first, and ByAgent the most calls. ByDay is in order, with the empty days.
	ByRule, ByAgent, ByDay []Counts
}

// Counts are the figures of one rule, agent or day.
type Counts struct {
	// Name is a policy's, an agent's, or a date.
	Name, RuleName string

	Calls, Allowed, Asked, Denied, Prompts                  int64
	Approvals, Rejections, Expiries, Cancellations, Granted int64
	// How long approvals and rejections took.
	MedianWait, P90Wait, MeanWait, MaxWait time.Duration
}

// Stats counts a period. A zero until means now, a zero since 30 days before until, and a nil zone UTC.
func (l *Log) Stats(ctx context.Context, workspace string, since, until time.Time, zone *time.Location) (Stats, error) {
	if until.IsZero() {
		until = store.Now()
	}
	if since.IsZero() {
		since = until.AddDate(0, 0, -30)
	}
	if err := checkPeriod(since, until); err != nil {
		return Stats{}, err
	}
	space := l.store.Space(workspace)
	p := &period{since: since, until: until, zone: cmp.Or(zone, time.UTC), byKey: make(tally.Table[tally.Key]), byDay: make(tally.Table[time.Time])}
	first, keptSince, err := l.oldest(ctx, space, since)
	if err == nil {
		err = p.addLiveCalls(ctx, space, first)
	}
	if err == nil {
		err = p.addLiveRequests(ctx, space)
	}
	if err != nil {
		return Stats{}, err
	}
	stats := p.stats()
	stats.KeptSince = keptSince
	return stats, nil
}

// adder receives part of a count.
type adder func(at time.Time, key tally.Key, t *tally.Tally)

func countCall(e *Evaluation, add adder) {
	if e.Kind != KindCall {
		return
	}
	var t tally.Tally
	switch {
	case e.Action.Grants():
		t.Allowed = 1
	case e.Action.Asks():
		t.Asked = 1
	default:
		t.Denied = 1
	}
	agent, rule := tally.Key{By: tally.ByAgent, Name: e.Agent}, tally.Key{By: tally.ByRule, Name: e.Rule, RuleName: e.RuleName}
	add(e.Time, agent, &t)
	add(e.Time, rule, &t)
	if e.RequestID != "" && e.GrantID == "" {
		if !e.Action.Asks() {
			rule = tally.Key{By: tally.ByRule} // The agent asked, and its request names no rule either.
		}
		prompt := tally.Tally{Prompts: 1}
		add(e.Time, agent, &prompt)
		add(e.Time, rule, &prompt)
	}
}

func countRequest(r *approval.Request, add adder) {
	var t tally.Tally
	switch {
	case r.GrantID != "":
		t.Granted = 1
	case r.Status == approval.Approved:
		t.Approvals = 1
	case r.Status == approval.Rejected:
		t.Rejections = 1
	case r.Status == approval.Expired:
		t.Expiries = 1
	default:
		t.Cancellations = 1
	}
	if t.Approvals+t.Rejections > 0 {
		t.Waited(r.DecidedAt.Sub(r.RequestedAt).Milliseconds())
	}
	add(r.DecidedAt, tally.Key{By: tally.ByAgent, Name: r.Agent}, &t)
	add(r.DecidedAt, tally.Key{By: tally.ByRule, Name: r.Rule, RuleName: r.RuleName}, &t)
}

// period collects the counts of one Stats.
type period struct {
	since, until time.Time
	zone         *time.Location
	byKey        tally.Table[tally.Key]
	byDay        tally.Table[time.Time]
}

// day returns the date in p's zone as a midnight in UTC, where every day has one.
func (p *period) day(t time.Time) time.Time {
	year, month, day := t.In(p.zone).Date()
	return time.Date(year, month, day, 0, 0, 0, 0, time.UTC)
}

func (p *period) add(at time.Time, key tally.Key, t *tally.Tally) {
	if at.Before(p.since) || at.After(p.until) {
		return
	}
	if p.byKey.Add(key, t); key.By == tally.ByAgent {
		p.byDay.Add(p.day(at), t)
	}
}

// addLiveCalls counts the live log from a position on.
func (p *period) addLiveCalls(ctx context.Context, space store.Space, first int64) error {
	for item, err := range store.Evaluations.Backward(ctx, space, 0, 256) {
		if err != nil {
			return err
		}
		e, readable := Decode(item)
		if item.Position < first || readable && e.Time.Add(clockSkew).Before(p.since) {
			break
		}
		if readable {
			countCall(&e, p.add)
		}
	}
	return nil
}

func (p *period) addLiveRequests(ctx context.Context, space store.Space) error {
	var ids []string
	for item, err := range store.History("").Backward(ctx, space, 0, 256) {
		if err != nil {
			return err
		}
		settled := store.ParseSettlement(item.Text)
		if settled.At.Add(clockSkew).Before(p.since) {
			break
		}
		// An expiry counts at its deadline, which may be long before a hub was there to write it.
		if settled.Status == approval.Expired || !settled.At.Add(-clockSkew).After(p.until) {
			ids = append(ids, settled.ID)
		}
	}
	for group := range slices.Chunk(ids, 500) {
		records, err := space.Requests(ctx, group, false)
		if err != nil {
			return err
		}
		for _, r := range records {
			countRequest(&r.Request, p.add)
		}
	}
	return nil
}

func (p *period) stats() Stats {
	s := Stats{Since: p.since, Until: p.until}
	var total tally.Tally
	for key, t := range p.byKey {
		if key.By == tally.ByRule {
			s.ByRule = append(s.ByRule, countsOf(key, t))
		} else {
			s.ByAgent = append(s.ByAgent, countsOf(key, t))
			total.Add(t)
		}
	}
	s.Total = countsOf(tally.Key{}, &total)
	mostCalls := func(a, b Counts) int {
		return cmp.Or(cmp.Compare(b.Calls, a.Calls), cmp.Compare(a.Name, b.Name), cmp.Compare(a.RuleName, b.RuleName))
	}
	slices.SortFunc(s.ByAgent, mostCalls)
	slices.SortFunc(s.ByRule, func(a, b Counts) int { return cmp.Or(cmp.Compare(b.Prompts, a.Prompts), mostCalls(a, b)) })

	// Days to come, and empty ones over a year before the last, would only make the reply long.
	last := slices.MinFunc([]time.Time{p.day(p.until), p.day(store.Now())}, time.Time.Compare)
	days := []time.Time{slices.MaxFunc([]time.Time{p.day(p.since), last.AddDate(-1, 0, 0)}, time.Time.Compare)}
	for day := range p.byDay {
		if days = append(days, day); day.After(last) {
			last = day
		}
	}
	for day := slices.MinFunc(days, time.Time.Compare); !day.After(last); day = day.AddDate(0, 0, 1) {
		s.ByDay = append(s.ByDay, countsOf(tally.Key{Name: day.Format(time.DateOnly)}, cmp.Or(p.byDay[day], new(tally.Tally))))
	}
	return s
}

func countsOf(key tally.Key, t *tally.Tally) Counts {
	const ms = time.Millisecond
	return Counts{
		Name: key.Name, RuleName: key.RuleName,
		Calls: t.Allowed + t.Asked + t.Denied, Allowed: t.Allowed, Asked: t.Asked, Denied: t.Denied, Prompts: t.Prompts,
		Approvals: t.Approvals, Rejections: t.Rejections, Expiries: t.Expiries, Cancellations: t.Cancellations, Granted: t.Granted,
		MedianWait: time.Duration(t.Percentile(50)) * ms, P90Wait: time.Duration(t.Percentile(90)) * ms,
		MeanWait: time.Duration(t.WaitMs/max(t.Approvals+t.Rejections, 1)) * ms, MaxWait: time.Duration(t.MaxWaitMs) * ms,
	}
}
