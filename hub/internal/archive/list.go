package archive

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// RequestFilter narrows history down to the requests that are worth reading. An empty field picks all.
type RequestFilter struct {
	Status approval.Status
	// Agent is a name or a DID.
	Agent, Tool, RunID, IDSuffix string
	// Words are in lower case.
	Words        []string
	Since, Until time.Time
	// Before is a position in all of history, and BeforeInStatus one in that of Status.
	Before, BeforeInStatus int64
}

// requestQuery is a RequestFilter as SQL.
type requestQuery struct {
	where
	index string
	// words has what the filter asks for and a request's text would hold.
	words []string
}

// narrow takes the filters from the broadest to the narrowest, so that the last index is the best.
func (a *Archive) narrow(ctx context.Context, workspace string, f RequestFilter) (q requestQuery, err error) {
	q.index, q.words = "requests_by_seq", slices.Clone(f.Words)
	q.add("workspace = ?", workspace)
	by := func(index, condition, value string) {
		if value != "" {
			q.index = index
			q.add(condition, label(value))
		}
	}
	var named int
	if strings.HasPrefix(f.Agent, "did:") {
		// An admin can ask under any name, even one that looks like a DID.
		_, err = a.row(ctx, "SELECT 1 FROM "+a.indexed("requests", "requests_by_agent")+" WHERE workspace = ? AND agent = ? LIMIT 1", []any{workspace, label(f.Agent)}, &named)
	}
	by("requests_by_status", "status = ?", string(f.Status))
	by("requests_by_tool", "tool = ?", f.Tool)
	switch {
	case !strings.HasPrefix(f.Agent, "did:"):
		by("requests_by_agent", "agent = ?", f.Agent)
		q.words = append(q.words, strings.ToLower(f.Agent))
	case named == 0:
		by("requests_by_did", "agent_did = ?", f.Agent)
	default:
		q.add("? IN (agent, agent_did)", label(f.Agent))
	}
	by("requests_by_run", "run_id <> '' AND run_id = ?", f.RunID)
	if len(f.IDSuffix) >= idEnd {
		by("requests_by_id_end", "id_end = ?", f.IDSuffix[len(f.IDSuffix)-idEnd:])
	}
	if f.IDSuffix != "" {
		q.add("substr(id, length(id) + 1 - ?) = ?", len(f.IDSuffix), f.IDSuffix)
	}
	if first, last := periodMillis(f.Since, f.Until); !f.Since.IsZero() || !f.Until.IsZero() {
		q.add("decided_ms BETWEEN ? AND ?", first, last)
	}
	q.words = slices.DeleteFunc(append(q.words, strings.ToLower(f.Tool), strings.ToLower(f.RunID)), func(word string) bool { return word == "" })
	return q, err
}

type listed struct {
	id  string
	seq int64
}

func (a *Archive) list(ctx context.Context, index string, w where, limit int) (rows []listed, err error) {
	err = a.Query(ctx, "SELECT id, seq FROM "+a.indexed("requests", index)+" WHERE "+w.String()+" ORDER BY seq DESC LIMIT ?", append(w.args, limit),
		func(scan func(...any) error) error {
			rows = append(rows, listed{})
			return scan(&rows[len(rows)-1].id, &rows[len(rows)-1].seq)
		})
	return rows, err
}

// EachRequest visits the requests that may fit f, the most recently settled first, until visit returns false.
// From time to time it also passes the id "", to say that nothing from that position on is left to see.
func (a *Archive) EachRequest(ctx context.Context, workspace string, f RequestFilter, expected int, visit func(id string, position int64) bool) error {
	from, to, err := a.boundsBefore(ctx, workspace, store.History(""), f.Since, f.Until, f.Before)
	if err != nil || to < from {
		return err
	}
	if f.BeforeInStatus > 0 {
		if found, err := a.row(ctx, "SELECT seq FROM "+a.indexed("requests", "requests_by_status")+
			" WHERE workspace = ? AND status = ? AND seq <= ? AND status_seq < ? ORDER BY seq DESC LIMIT 1", []any{workspace, string(f.Status), to, f.BeforeInStatus}, &to); !found {
			return err
		}
	}
	q, err := a.narrow(ctx, workspace, f)
	if err != nil {
		return err
	}
	if len(f.Words) > 0 {
		return a.eachMentioning(ctx, workspace, q, from, to, visit)
	}
	for limit := max(expected, 16); to >= from; limit = min(2*limit, batchSize) {
		part := q.clone()
		part.add("seq BETWEEN ? AND ?", from, to)
		rows, err := a.list(ctx, q.index, part, limit)
		for _, row := range rows {
			if err != nil || !visit(row.id, row.seq) {
				break
			}
			to = row.seq - 1
		}
		if err != nil || len(rows) < limit || to != rows[limit-1].seq-1 {
			return err
		}
	}
	return nil
}

func (a *Archive) eachMentioning(ctx context.Context, workspace string, q requestQuery, from, to int64, visit func(id string, position int64) bool) error {
	s := newSearch(q.words)
	for window := int64(2048); to >= from; window = min(2*window, 32768) {
		low := max(from, to-window+1)
		found, err := a.find(ctx, workspace, s, low, to)
		if err != nil {
			return err
		}
		for positions := range slices.Chunk(found, 200) {
			part := q.clone()
			part.add("seq IN "+marks(len(positions)), positions...)
			rows, err := a.list(ctx, "requests_by_seq", part, len(positions))
			if err != nil || slices.ContainsFunc(rows, func(row listed) bool { return !visit(row.id, row.seq) }) {
				return err
			}
		}
		if to = low - 1; to >= from && !visit("", low) {
			break
		}
	}
	return nil
}

// NewestIDs returns the ids of the most recently made requests of one status, or of all for "".
func (a *Archive) NewestIDs(ctx context.Context, workspace string, status approval.Status, limit int) (ids []string, err error) {
	if err := a.EachRequest(ctx, workspace, RequestFilter{Status: status}, 2*limit, func(id string, _ int64) bool {
		ids = append(ids, id)
		return len(ids) < 2*limit
	}); err != nil || len(ids) < 2*limit || limit == 0 {
		return ids, err
	}
	// Nothing that was decided before the oldest candidate was made can be newer than it.
	slices.Sort(ids)
	from, to, err := a.boundsBefore(ctx, workspace, store.History(""), store.MadeAt(ids[len(ids)-limit]).Add(-time.Minute), time.Time{}, 0)
	if err != nil {
		return nil, err
	}
	q, err := a.narrow(ctx, workspace, RequestFilter{Status: status})
	if err != nil {
		return nil, err
	}
	q.add("seq BETWEEN ? AND ? AND id >= ?", from, to, ids[len(ids)-limit])
	var newest []string
	err = a.Query(ctx, "SELECT id FROM "+a.indexed("requests", q.index)+" WHERE "+q.String()+" ORDER BY id DESC LIMIT ?", append(q.args, limit), collectTexts(&newest))
	return newest, err
}
