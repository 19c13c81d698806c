package archive

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// A page's work is counted in calls looked at, and not in time, so that a busy hub gives the same pages as an idle one.
const (
	pageWork  = 20_000
	queryWork = 100 // what starting a query costs, in calls
	maxStep   = 4096
)

// Calls lists up to limit of the calls before a position, or of all for 0, newest first. next is the position before which
// the rest are, and 0 at the end. A search for words that the index cannot rule out may return fewer, or none.
func (a *Archive) Calls(ctx context.Context, workspace string, search *evaluation.Search, before int64, limit int) (found []evaluation.Evaluation, next int64, err error) {
	from, to, err := a.bounds(ctx, workspace, store.Evaluations, search.Since, search.Until)
	if err != nil {
		return nil, 0, err
	}
	var newest int64
	if _, err := a.row(ctx, "SELECT coalesce(max(seq), 0) FROM calls WHERE workspace = ?", []any{workspace}, &newest); err != nil {
		return nil, 0, err
	}
	if to = min(to, newest); before > 0 {
		to = min(to, before-1)
	}
	q, sieve := a.newCallQuery(workspace, search), a.newSieve(workspace, slices.Concat(search.Fragments()...))
	for work, step := 0, max(limit+1, gramBlock); to >= from; step = min(2*step, maxStep) {
		if work >= pageWork {
			return found, to + 1, nil
		}
		low, high, err := sieve.next(ctx, from, to)
		if err != nil || low > high {
			return found, 0, err
		}
		picked, err := q.narrow(ctx, low, high, step)
		if err != nil {
			return nil, 0, err
		}
		if to, work = picked.from-1, work+picked.work+queryWork; picked.work == 0 {
			continue
		}
		// One more than is wanted shows whether there is a next page.
		left := limit - len(found) + 1
		if err := a.eachCall(ctx, picked.source, picked.String()+" ORDER BY seq DESC LIMIT "+strconv.Itoa(left), picked.args, func(seq int64, e *evaluation.Evaluation) {
			if left--; left == 0 {
				to = seq - 1
			}
			if fits := search.Picks(e); fits && len(found) < limit {
				found = append(found, *e)
			} else if fits {
				next = seq + 1
			}
		}); err != nil || next > 0 {
			return found, next, err
		}
	}
	return found, 0, nil
}

// callQuery is a search as SQL. It picks all that the search does and perhaps more, so the search has the last word.
type callQuery struct {
	*Archive
	// groups has the conditions on a call's group, and rest those on the call.
	groups, rest where
	session      int32
	started      bool
}

func (a *Archive) newCallQuery(workspace string, search *evaluation.Search) *callQuery {
	q := &callQuery{Archive: a, session: sessionKey(search.Session)}
	q.groups.add("workspace = ?", workspace)
	for _, filter := range [][2]string{{"kind", search.Kind}, {"agent", search.Agent}, {"tool", search.Tool}} {
		if filter[1] != "" {
			q.groups.add(filter[0]+" = ?", filter[1])
		}
	}
	if search.Rule != "" {
		both := search.Rule
		if both == evaluation.NoRule {
			both = "/"
		}
		q.groups.add("(rule = ? OR rule_name = ? OR rule || '/' || rule_name = ?)", search.Rule, search.Rule, both)
	}
	if search.Action.Asks() {
		q.groups.among("verdict", []string{string(policy.Ask), string(policy.RequireApproval)})
	} else if search.Action != "" {
		q.groups.add("verdict = ?", string(search.Action))
	}
	first, last := periodMillis(search.Since, search.Until)
	if q.rest.add("at_ms BETWEEN ? AND ?", first, last); q.session != 0 {
		q.rest.add("session_key + 0 = ?", q.session) // The sum keeps PostgreSQL on the index of positions.
	}
	for _, fragments := range search.Fragments() {
		q.rest.add(callText+a.pick(" LIKE ?", ` COLLATE "C" ILIKE ?`), likePattern(fragments))
	}
	return q
}

// likePattern matches all text that holds fragments in any letter case, though SQL folds only ASCII.
func likePattern(fragments []string) string {
	const most = 64 // Matching is slow for long patterns, and their start says enough.
	text := strings.Join(fragments, " ")
	pieces := strings.FieldsFunc(text[:min(len(text), most)], func(r rune) bool { return r == ' ' || r == '%' || r > unicode.MaxASCII })
	for i, piece := range pieces {
		// İ and the Kelvin sign have these as their lower case.
		pieces[i] = strings.Trim(strings.NewReplacer("i", "_", "k", "_").Replace(piece), "_")
	}
	pieces = slices.DeleteFunc(pieces, func(piece string) bool { return piece == "" })
	return "%" + strings.Join(pieces[:min(len(pieces), 3)], "%") + "%"
}

// callRange is the calls from a position on that may fit a search: a table to read, and conditions.
type callRange struct {
	source string
	where
	from int64
	work int
}

// narrow returns about step calls to look at, which are the newest that may fit between two positions.
func (q *callQuery) narrow(ctx context.Context, low, high int64, step int) (callRange, error) {
	r := callRange{source: q.allCalls(), from: low, where: where{slices.Concat(q.groups.conditions, q.rest.conditions), slices.Concat(q.groups.args, q.rest.args)}}
	// Reading a few calls is quicker than looking up each group, and the newest few often fill the page.
	const few = 4 * gramBlock
	if unfiltered := len(q.groups.conditions) == 1 && q.session == 0; unfiltered || high-low < few || !q.started {
		r.from, q.started = max(low, high-int64(step+few)+1), true
		r.add("seq BETWEEN ? AND ?", r.from, high)
		r.work = int(high - r.from + 1)
		return r, nil
	}
	var seqs []int64
	err := q.Query(ctx, q.newestInGroups(low, high, step), q.groups.args, func(scan func(...any) error) error {
		seqs = append(seqs, 0)
		return scan(&seqs[len(seqs)-1])
	})
	if r.work = 2 * len(seqs); len(seqs) == step {
		r.from = seqs[step-1]
	}
	if q.postgres {
		// Given a list and no statistics, it would walk through the whole workspace. That is the first parameter.
		r.source = "unnest(ARRAY[" + strings.Trim(numbers(seqs), "()") + "]) picked CROSS JOIN LATERAL (SELECT * FROM calls WHERE workspace = $1 AND seq = picked OFFSET 0) calls"
	} else {
		r.add("seq IN " + numbers(seqs))
	}
	return r, err
}

// newestInGroups reads only an index, and only the newest end of each group in it. SQLite sees that by itself.
func (q *callQuery) newestInGroups(low, high int64, limit int) string {
	index, session := "calls_by_group", ""
	if q.session != 0 {
		index, session = "calls_by_session", fmt.Sprintf(" AND session_key = %d AND session_key <> 0", q.session)
	}
	if q.postgres {
		// This order leaves the planner no other index, with statistics or without.
		start := fmt.Sprintf("(c.workspace, c.group_id, seq) <= (g.workspace, g.group_id, %d)", high)
		if q.session != 0 {
			start = fmt.Sprintf("c.workspace = g.workspace%s AND c.group_id >= g.group_id AND (c.group_id, seq) <= (g.group_id, %d)", session, high)
		}
		return fmt.Sprintf(`SELECT seq FROM call_groups g CROSS JOIN LATERAL (
				SELECT seq, c.workspace = g.workspace AND c.group_id = g.group_id AS member FROM calls c WHERE %s
				ORDER BY c.workspace DESC, c.group_id DESC, seq DESC LIMIT %d
			) newest WHERE member AND seq >= %d AND %s ORDER BY seq DESC LIMIT %[2]d`, start, limit, low, q.groups)
	}
	return fmt.Sprintf(`SELECT seq FROM calls INDEXED BY %s WHERE workspace = ?1%s AND seq BETWEEN %d AND %d
		AND group_id IN (SELECT group_id FROM call_groups WHERE %s) ORDER BY seq DESC LIMIT %d`,
		index, session, low, high, strings.Replace(q.groups.String(), "?", "?1", 1), limit)
}

// numbers returns "(1, 2, …)".
func numbers(values []int64) string {
	list := []byte{'('}
	for i, value := range values {
		if i > 0 {
			list = append(list, ',')
		}
		list = strconv.AppendInt(list, value, 10)
	}
	return string(append(list, ')'))
}
