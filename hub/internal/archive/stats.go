package archive

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/tally"
	"github.com/signoff/signoff/hub/policy"
)

// Counted says how far a count went: to these positions of the log of calls and of the history.
type Counted struct{ Calls, Requests int64 }

// Count counts what the archive has of a period; a zero until leaves it open. It reads the table hourly_counts,
// and single rows only for an hour that is split by the period's ends or by a midnight in zone.
func (a *Archive) Count(ctx context.Context, workspace string, since, until time.Time, zone *time.Location, add tally.Adder) (counted Counted, err error) {
	first, last := periodMillis(since, until)
	stretchesOf := make(map[int64][]stretch)
	// The positions come from the same statement, so they are those of the same instant.
	const position = " UNION ALL SELECT coalesce(max(seq), 0), "
	const blanks = ", '', '', 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, '' FROM "
	if err := a.Query(ctx, "SELECT "+hourColumns+" FROM hourly_counts WHERE workspace = ? AND hour_ms BETWEEN ? AND ?"+
		position+"'calls'"+blanks+"calls WHERE workspace = ?"+position+"'requests'"+blanks+"requests WHERE workspace = ?",
		[]any{workspace, startOfHour(first), last, workspace, workspace}, eachHour(func(at hourKey, t *tally.Tally) {
			switch at.By {
			case "calls":
				counted.Calls = at.hour
			case "requests":
				counted.Requests = at.hour
			default:
				if stretchesOf[at.hour] == nil {
					stretchesOf[at.hour] = stretches(at.hour, first, last, zone)
				}
				if stretchesOf[at.hour][0].isHour() {
					add(time.UnixMilli(at.hour), at.Key, t)
				}
			}
		})); err != nil {
		return counted, err
	}
	for _, s := range slices.Concat(slices.Collect(maps.Values(stretchesOf))...) {
		if !s.isHour() {
			if err := a.countStretch(ctx, workspace, s, counted, add); err != nil {
				return counted, err
			}
		}
	}
	return counted, nil
}

// stretch is the milliseconds from first to last.
type stretch struct{ first, last int64 }

func (s stretch) isHour() bool { return s.last-s.first == hourMillis-1 }

// stretches returns the part of an hour that lies between first and last, cut in two if a day starts in it.
func stretches(hour, first, last int64, zone *time.Location) []stretch {
	const minute = 60_000
	s := stretch{max(hour, first), min(hour+hourMillis-1, last)}
	day := func(ms int64) int { return time.UnixMilli(ms).In(zone).Day() }
	if day(s.first) != day(s.last) {
		for midnight := s.first/minute*minute + minute; midnight <= s.last; midnight += minute {
			if day(midnight) != day(s.first) {
				return []stretch{{s.first, midnight - 1}, {midnight, s.last}}
			}
		}
	}
	return []stretch{s}
}

func (a *Archive) countStretch(ctx context.Context, workspace string, s stretch, counted Counted, add tally.Adder) error {
	since, until := time.UnixMilli(s.first), time.UnixMilli(s.last)
	from, to, err := a.bounds(ctx, workspace, store.Evaluations, since, until)
	if err != nil {
		return err
	}
	calls := between(workspace, from, min(to, counted.Calls))
	calls.add("at_ms BETWEEN ? AND ?", s.first, s.last)
	if err := a.countCalls(a.reader(ctx), calls, add); err != nil {
		return err
	}
	if from, to, err = a.bounds(ctx, workspace, store.History(""), since, until); err != nil {
		return err
	}
	requests := between(workspace, from, min(to, counted.Requests))
	requests.add("decided_ms BETWEEN ? AND ?", s.first, s.last)
	return a.countRequests(a.reader(ctx), requests, add)
}

// CountRequests counts the requests at some positions of the history.
func (a *Archive) CountRequests(ctx context.Context, workspace string, from, to int64, add tally.Adder) error {
	return a.countRequests(a.reader(ctx), between(workspace, from, to), add)
}

// reader runs a query, inside a write or outside.
type reader func(query string, args []any, each eachRow) error

func (a *Archive) reader(ctx context.Context) reader {
	return func(query string, args []any, each eachRow) error { return a.Query(ctx, query, args, each) }
}

func (d dialect) countCalls(read reader, w where, add tally.Adder) error {
	return read(`SELECT n, first_ms, kind, agent, verdict, rule, rule_name, prompted FROM (
			SELECT workspace, group_id, count(*) AS n, min(at_ms) AS first_ms FROM `+d.allCalls()+`
			WHERE `+w.String()+` GROUP BY workspace, group_id, at_ms / 3600000
		) counted JOIN call_groups USING (workspace, group_id)`, w.args, func(scan func(...any) error) error {
		var e evaluation.Evaluation
		var n, at int64
		var verdict string
		var prompted bool
		if err := scan(&n, &at, &e.Kind, &e.Agent, &verdict, &e.Rule, &e.RuleName, &prompted); err != nil {
			return err
		}
		e.Time, e.Action = time.UnixMilli(at), policy.Action(verdict)
		tally.Calls(&e, prompted, n, add)
		return nil
	})
}

func (d dialect) countRequests(read reader, w where, add tally.Adder) error {
	return read("SELECT status, agent, rule, rule_name, grant_id, requested_ms, decided_ms FROM "+d.indexed("requests", "requests_by_seq")+" WHERE "+w.String(),
		w.args, func(scan func(...any) error) error {
			var r approval.Request
			var status string
			var requested, decided int64
			if err := scan(&status, &r.Agent, &r.Rule, &r.RuleName, &r.GrantID, &requested, &decided); err != nil {
				return err
			}
			r.Status, r.RequestedAt, r.DecidedAt = approval.Status(status), time.UnixMilli(requested), time.UnixMilli(decided)
			tally.Request(&r, add)
			return nil
		})
}
