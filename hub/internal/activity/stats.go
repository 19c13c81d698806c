package activity

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/evaluation"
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
	// While the period is open, the archive can take the present hour's sum as it is.
	end := until
	if until.IsZero() {
		until = store.Now()
	} else if until.After(store.Now()) {
		end = time.Time{}
	}
	if since.IsZero() {
		since = until.AddDate(0, 0, -30)
	}
	if err := evaluation.CheckPeriod(since, until); err != nil {
		return Stats{}, err
	}
	if err := l.archive.CheckReach(l.store); err != nil {
		return Stats{}, err
	}
	space, zone := l.store.Space(workspace), cmp.Or(zone, time.UTC)
	p := &period{since: since, until: until, zone: zone, byKey: make(tally.Table[tally.Key]), byDay: make(tally.Table[time.Time])}
	var counted archive.Counted
	var keptSince time.Time
	var err error
	if l.archive != nil {
		counted, err = l.archive.Count(ctx, workspace, since, end, zone, p.add)
	} else {
		counted.Calls, keptSince, err = l.trimmed(ctx, space, since)
	}
	if err == nil {
		err = l.countCalls(ctx, space, counted.Calls, p)
	}
	if err == nil {
		err = l.countRequests(ctx, space, counted.Requests, p)
	}
	if err != nil {
		return Stats{}, err
	}
	stats := p.stats()
	stats.KeptSince = keptSince
	return stats, nil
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

// countGroup is how many items are read at once.
const countGroup = 500

// countCalls counts the calls after a position, also those that move to the archive meanwhile.
func (l *Log) countCalls(ctx context.Context, space store.Space, after int64, p *period) error {
	span, err := store.Evaluations.Span(ctx, space)
	if err != nil {
		return err
	}
	for to, more := span.Last, true; to > after && more; to -= countGroup {
		items, err := l.archive.Items(ctx, space, store.Evaluations, max(to-countGroup, after)+1, to)
		if err != nil {
			return err
		}
		more = false
		for _, item := range items {
			if e, readable := Decode(item); readable {
				tally.Call(&e, p.add)
				more = more || p.reaches(e.Time)
			}
		}
	}
	return nil
}

// countRequests is countCalls for the history.
func (l *Log) countRequests(ctx context.Context, space store.Space, after int64, p *period) error {
	var ids []string
	unread := int64(math.MaxInt64)
	for item, err := range store.History("").Backward(ctx, space, 0, countGroup) {
		if err != nil {
			return err
		}
		settled := store.ParseSettlement(item.Text)
		if item.Position <= after || !p.reaches(settled.At) {
			unread = after
			break
		}
		// An expiry counts at its deadline, which may be long before a hub was there to write it.
		if unread = item.Position - 1; settled.Status == approval.Expired || !settled.At.Add(-clockSkew).After(p.until) {
			ids = append(ids, settled.ID)
		}
	}
	for group := range slices.Chunk(ids, countGroup) {
		records, err := space.Requests(ctx, group, false)
		if err != nil {
			return err
		}
		for _, r := range records {
			tally.Request(&r.Request, p.add)
		}
	}
	if l.archive == nil || unread <= after {
		return nil
	}
	return l.archive.CountRequests(ctx, space.Name(), after+1, unread, p.add)
}

// reaches reports whether a log that was written at this time may be inside the period, or after it.
func (p *period) reaches(at time.Time) bool { return !at.Add(clockSkew).Before(p.since) }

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
