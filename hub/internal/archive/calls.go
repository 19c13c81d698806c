package archive

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/tally"
	"github.com/signoff/signoff/hub/policy"
)

// Nearly all calls share their agent, tool and verdict with many others. Those columns are stored
// once, as a group, and a call has only its group's number. That keeps a call small, and
// lets one index serve every mix of filters on them: a mix that no call has picks no group.

var callKind = &kind{log: store.Evaluations, table: "calls", insert: insertCalls, read: readCalls, forget: forgetCalls}

const (
	callColumns  = "seq, at_ms, masked, cut, id, claimed_agent, session, run_id, working_dir, effects, request_id, grant_id, args"
	groupColumns = "kind, agent, tool, verdict, rule, rule_name, matched, message, waived, paused, needs_person, prompted, partial"
)

// group has the values of groupColumns.
type group struct {
	kind, agent, tool, verdict, rule, ruleName, matched, message string
	waived, paused, needsPerson, prompted, partial               bool
}

func groupOf(e *evaluation.Evaluation) group {
	return group{
		e.Kind, e.Agent, e.Tool, string(e.Action), e.Rule, e.RuleName, store.Encode(e.Matched), e.Message,
		e.Waived, e.Paused, e.NeedsPerson, e.RequestID != "" && e.GrantID == "", e.Partial,
	}
}

func (g *group) values() []any {
	return []any{g.kind, g.agent, g.tool, g.verdict, g.rule, g.ruleName, g.matched, g.message, g.waived, g.paused, g.needsPerson, g.prompted, g.partial}
}

// digest is long enough that no agent can find two groups with the same, and so have a call filed under another verdict.
func (g *group) digest() string {
	sum := sha256.Sum256([]byte(store.Encode(g.values())))
	return hex.EncodeToString(sum[:])
}

// sessionKey stands for a session in the index. It is 0 only for none.
func sessionKey(session string) int32 {
	if session == "" {
		return 0
	}
	return int32(crc32.ChecksumIEEE([]byte(storable(session))) | 1)
}

// insertCalls passes over a damaged call, as lists do.
func insertCalls(tx *Tx, workspace string, items []store.Item) error {
	var rows [][]any
	members, counts := make(map[group][]int), make(hours)
	for _, item := range items {
		e, readable := evaluation.Decode(item)
		if !readable {
			continue
		}
		g := groupOf(&e)
		members[g] = append(members[g], len(rows))
		rows = append(rows, []any{
			nil, workspace, sessionKey(e.Session), item.Position, e.Time.UnixMilli(), e.Masked, e.Cut, e.ID, e.ClaimedAgent,
			e.Session, e.RunID, e.WorkingDir, strings.Join(e.Effects, " "), e.RequestID, e.GrantID, string(e.Args),
		})
		tally.Call(&e, counts.add)
	}
	ids, err := tx.groupIDs(workspace, slices.Collect(maps.Keys(members)))
	if err != nil {
		return err
	}
	for g, indexes := range members {
		for _, i := range indexes {
			rows[i][0] = ids[g]
		}
	}
	if err := tx.Insert("calls", "group_id, workspace, session_key, "+callColumns, rows, ""); err != nil {
		return err
	}
	if err := tx.rollUp(workspace, counts, (*tally.Tally).Add); err != nil {
		return err
	}
	return tx.indexGrams(workspace, items[0].Position, items[len(items)-1].Position)
}

// groupIDs returns the number of each group, and adds those that are new.
func (tx *Tx) groupIDs(workspace string, groups []group) (map[group]int64, error) {
	ids, unknown := make(map[group]int64), make(map[string]group)
	if len(groups) == 0 {
		return ids, nil
	}
	for _, g := range groups {
		unknown[g.digest()] = g
	}
	var w where
	w.add("workspace = ?", workspace)
	w.among("digest", slices.Collect(maps.Keys(unknown)))
	var last int64
	if err := tx.Query("SELECT digest, group_id FROM "+tx.indexed("call_groups", "call_groups_by_digest")+" WHERE "+w.String()+
		" UNION ALL SELECT '', coalesce(max(group_id), 0) FROM call_groups WHERE workspace = ?", append(w.args, workspace), func(scan func(...any) error) error {
		var digest string
		var id int64
		err := scan(&digest, &id)
		if g, found := unknown[digest]; found {
			ids[g] = id
			delete(unknown, digest)
		}
		last = max(last, id)
		return err
	}); err != nil {
		return nil, err
	}
	var rows [][]any
	for digest, g := range unknown {
		last++
		ids[g], rows = last, append(rows, append([]any{workspace, last, digest}, g.values()...))
	}
	return ids, tx.Insert("call_groups", "workspace, group_id, digest, "+groupColumns, rows, "")
}

func (d dialect) allCalls() string { return d.indexed("calls", "sqlite_autoindex_calls_1") }

// withGroups has calls drive the join, since it is always their positions that are given.
// Until it has statistics, PostgreSQL would otherwise read every call of every group.
func (d dialect) withGroups(calls string) string {
	return calls + d.pick(" CROSS JOIN call_groups USING (workspace, group_id)",
		" CROSS JOIN LATERAL (SELECT "+groupColumns+" FROM call_groups g WHERE g.workspace = calls.workspace AND g.group_id = calls.group_id OFFSET 0) g")
}

// eachCall visits the calls that a condition picks. The condition may end in an order and a limit.
func (a *Archive) eachCall(ctx context.Context, source, condition string, args []any, visit func(seq int64, e *evaluation.Evaluation)) error {
	return a.Query(ctx, "SELECT "+callColumns+", "+groupColumns+" FROM "+a.withGroups(source)+" WHERE "+condition, args, func(scan func(...any) error) error {
		var e evaluation.Evaluation
		var seq, at int64
		var effects, verdict string
		var args, matched []byte
		if err := scan(
			&seq, &at, &e.Masked, &e.Cut, &e.ID, &e.ClaimedAgent, &e.Session, &e.RunID, &e.WorkingDir, &effects, &e.RequestID, &e.GrantID, &args,
			&e.Kind, &e.Agent, &e.Tool, &verdict, &e.Rule, &e.RuleName, &matched, &e.Message, &e.Waived, &e.Paused, &e.NeedsPerson, new(bool), &e.Partial,
		); err != nil {
			return err
		}
		if e.Time, e.Action, e.Args = time.UnixMilli(at).UTC(), policy.Action(verdict), args; effects != "" {
			e.Effects = strings.Fields(effects)
		}
		if !jsontext.Value(args).IsValid() || string(matched) != "[]" && json.Unmarshal(matched, &e.Matched) != nil {
			return fmt.Errorf("the archive's table calls has a damaged row at seq %d", seq)
		}
		visit(seq, &e)
		return nil
	})
}

func readCalls(ctx context.Context, a *Archive, workspace string, from, to int64) (items []store.Item, err error) {
	err = a.eachCall(ctx, a.allCalls(), "workspace = ? AND seq BETWEEN ? AND ? ORDER BY seq", []any{workspace, from, to}, func(seq int64, e *evaluation.Evaluation) {
		items = append(items, store.Item{Position: seq, Text: evaluation.Encode(e)})
	})
	return items, err
}

// forgetCalls takes calls out of the counts and the index, and drops the groups that have no others.
func forgetCalls(tx *Tx, workspace string, from, to int64) error {
	counts := make(hours)
	if err := tx.countCalls(tx.Query, between(workspace, from, to), counts.add); err != nil {
		return err
	}
	if err := tx.rollUp(workspace, counts, (*tally.Tally).Remove); err != nil {
		return err
	}
	if err := tx.forgetGrams(workspace, from, to); err != nil {
		return err
	}
	none := " AND NOT EXISTS (SELECT 1 FROM " + tx.indexed("calls", "calls_by_group") +
		" WHERE calls.workspace = call_groups.workspace AND calls.group_id = call_groups.group_id AND seq "
	return tx.Exec("DELETE FROM call_groups WHERE workspace = ? AND group_id IN (SELECT group_id FROM calls WHERE workspace = ? AND seq BETWEEN ? AND ?)"+
		none+"> ?)"+none+"< ?)", workspace, workspace, from, to, to, from)
}

func between(workspace string, from, to int64) where {
	return where{[]string{"workspace = ? AND seq BETWEEN ? AND ?"}, []any{workspace, from, to}}
}
