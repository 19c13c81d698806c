package archive

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

// idEnd is how much of an id's end is indexed, for those who type only that.
const idEnd = 4

// moveRequests copies the requests that depart picks, and then lets them leave the store.
func (a *Archive) moveRequests(ctx context.Context, workspace string, depart func(context.Context, int64) (*store.Departure, error), through int64) (moved bool, err error) {
	d, err := depart(ctx, through)
	if err != nil || d.To < d.From {
		return false, err
	}
	if err := a.write(ctx, func(tx *Tx) error {
		if d.Places == nil {
			return tx.reviseRequests(workspace, d.Records)
		}
		return tx.addRequests(workspace, d)
	}); err != nil {
		return false, err
	}
	// A minute allows for the clocks of other hubs, and for most tools to finish.
	if err := d.Commit(min(time.Minute, a.config.Retention)); err != nil || d.Places == nil || (d.From-1)/evictsEvery == d.To/evictsEvery {
		return true, err
	}
	return true, a.EvictTracks(ctx, workspace, hotTracks)
}

// filed is how the archive has a request.
type filed struct {
	place    store.Place
	status   string
	revision int
}

func (tx *Tx) filed(workspace string, records []*store.Record) (map[string]filed, error) {
	all := make(map[string]filed)
	if len(records) == 0 {
		return all, nil
	}
	ids := make([]string, len(records))
	for i, r := range records {
		ids[i] = r.ID
	}
	w := byID(workspace, ids)
	return all, tx.Query("SELECT id, coalesce(seq, 0), status_seq, status, revision FROM "+tx.requestsByID()+" WHERE "+w.String(), w.args,
		func(scan func(...any) error) error {
			var id string
			var f filed
			err := scan(&id, &f.place.Seq, &f.place.StatusSeq, &f.status, &f.revision)
			all[id] = f
			return err
		})
}

func (d dialect) requestsByID() string { return d.indexed("requests", "sqlite_autoindex_requests_1") }

func byID(workspace string, ids []string) (w where) {
	w.add("workspace = ?", workspace)
	w.among("id", ids)
	return w
}

// addRequests can be repeated, also by a hub that read its records long ago.
func (tx *Tx) addRequests(workspace string, d *store.Departure) error {
	have, err := tx.filed(workspace, d.Records)
	if err != nil {
		return err
	}
	if err := tx.excludeReplaced(workspace, d, have); err != nil {
		return err
	}
	// Another request in one of these places is one that the store has lost. It is still found by its id.
	var lost []string
	if err := tx.Query("SELECT id FROM requests WHERE workspace = ? AND seq BETWEEN ? AND ?", []any{workspace, d.From, d.To}, func(scan func(...any) error) error {
		var id string
		err := scan(&id)
		if _, stays := d.Places[id]; !stays {
			lost = append(lost, id)
		}
		return err
	}); err != nil {
		return err
	}
	if len(lost) > 0 {
		w := byID(workspace, lost)
		if err := tx.Exec("UPDATE requests SET seq = NULL WHERE "+w.String(), w.args...); err != nil {
			return err
		}
	}
	news := slices.DeleteFunc(slices.Clone(d.Records), func(r *store.Record) bool {
		f, found := have[r.ID]
		return found && f.place == d.Places[r.ID] && f.status == string(r.Status) && f.revision >= r.Revision
	})
	if err := tx.putRequests(workspace, news, d.Places); err != nil {
		return err
	}
	if err := tx.includeRequests(workspace, d.From, d.To); err != nil {
		return err
	}
	return tx.notePeriods(workspace, store.History(""), "requests", "decided_ms", d.From, d.To)
}

// reviseRequests brings rows up to date, and adds none: one that is missing has been pruned.
func (tx *Tx) reviseRequests(workspace string, records []*store.Record) error {
	have, err := tx.filed(workspace, records)
	if err != nil {
		return err
	}
	places := make(map[string]store.Place)
	return tx.putRequests(workspace, slices.DeleteFunc(slices.Clone(records), func(r *store.Record) bool {
		f, found := have[r.ID]
		places[r.ID] = f.place
		return !found || f.revision >= r.Revision
	}), places)
}

const (
	requestColumns = `workspace, id, seq, status_seq, id_end, call_key, revision, status, requester, agent, agent_did, tool, rule, rule_name, session, run_id,
		requested_ms, decided_ms, decided_by, approved_by, grant_id, lapses_ms, claimed_ms, withdrawn_ms, outcome`
	textColumns = "workspace, id, args_bytes, record, args"
)

func (tx *Tx) putRequests(workspace string, records []*store.Record, places map[string]store.Place) error {
	var rows, texts [][]any
	for _, r := range records {
		rows = append(rows, requestRow(workspace, &r.Request, places[r.ID]))
		texts = append(texts, []any{workspace, r.ID, len(r.Args), store.Encode(&r.Request), string(r.Args)})
	}
	if err := tx.Insert("requests", requestColumns, rows, replacing("id, workspace", requestColumns)); err != nil {
		return err
	}
	if err := tx.Insert("request_texts", textColumns, texts, replacing("id, workspace", textColumns)); err != nil {
		return err
	}
	return tx.putWords(workspace, records, places)
}

func requestRow(workspace string, r *approval.Request, place store.Place) []any {
	var seq, key, lapses any
	if place.Seq > 0 {
		seq = place.Seq
	}
	if r.CallID != "" {
		key = int64(store.KeyOfCall(r.Requester, r.CallID))
	}
	if r.Claimable(r.DecidedAt) {
		lapses = r.LapsesAt().UnixMilli()
	}
	outcome := ""
	if r.Outcome != nil {
		if outcome = "failed"; r.Outcome.OK {
			outcome = "ok"
		}
	}
	return []any{
		workspace, r.ID, seq, place.StatusSeq, r.ID[max(0, len(r.ID)-idEnd):], key, r.Revision, string(r.Status), r.Requester, label(r.Agent), label(r.AgentDID),
		label(r.Tool), r.Rule, r.RuleName, r.Session, label(r.RunID), r.RequestedAt.UnixMilli(), r.DecidedAt.UnixMilli(), r.DecidedBy,
		store.Encode(r.ApprovedBy), r.GrantID, lapses, millisOrNull(r.ClaimedAt), millisOrNull(r.WithdrawnAt), outcome,
	}
}

func millisOrNull(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.UnixMilli()
}

func (a *Archive) eachText(ctx context.Context, workspace string, ids []string, columns string, each eachRow) error {
	for ids := range slices.Chunk(ids, 500) {
		w := byID(workspace, ids)
		if err := a.Query(ctx, "SELECT "+columns+" FROM request_texts WHERE "+w.String(), w.args, each); err != nil {
			return err
		}
	}
	return nil
}

// Records is for the store: see store.Archive.
func (a *Archive) Records(ctx context.Context, workspace string, ids []string) (records []*store.Record, err error) {
	err = a.eachText(ctx, workspace, ids, "id, args_bytes, record", func(scan func(...any) error) error {
		var id string
		var text []byte
		r := &store.Record{}
		if err := scan(&id, &r.ArgsSize, &text); err != nil {
			return err
		}
		if err := json.Unmarshal(text, &r.Request); err != nil || r.ID != id || r.Status == approval.Pending {
			return fmt.Errorf("the archive's table request_texts has a damaged record of %s", id)
		}
		records = append(records, r)
		return nil
	})
	return records, err
}

// Args is for the store: see store.Archive.
func (a *Archive) Args(ctx context.Context, workspace string, ids []string) (map[string]string, error) {
	all := make(map[string]string, len(ids))
	return all, a.eachText(ctx, workspace, ids, "id, args", func(scan func(...any) error) error {
		var id, args string
		err := scan(&id, &args)
		all[id] = args
		return err
	})
}

// IDOfCall is for the store: see store.Archive.
func (a *Archive) IDOfCall(ctx context.Context, workspace, requester, callID string) (string, error) {
	var ids []string
	if err := a.Query(ctx, "SELECT id FROM "+a.indexed("requests", "requests_by_call")+" WHERE call_key = ? AND workspace = ?",
		[]any{int64(store.KeyOfCall(requester, callID)), workspace}, collectTexts(&ids)); err != nil {
		return "", err
	}
	records, err := a.Records(ctx, workspace, ids)
	var newest string
	for _, r := range records {
		if r.Requester == requester && r.CallID == callID {
			newest = max(newest, r.ID)
		}
	}
	return newest, err
}

func collectTexts(texts *[]string) eachRow {
	return func(scan func(...any) error) error {
		*texts = append(*texts, "")
		return scan(&(*texts)[len(*texts)-1])
	}
}
