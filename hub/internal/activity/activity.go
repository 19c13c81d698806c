// Package activity logs every call that is judged, whatever its verdict. The log
// holds no secret that masking knows, and is bounded in count and in size.
package activity

import (
	"context"
	"encoding/json"
	"strconv"
	"time"

	jsonv2 "github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/counter"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// maxArgsBytes bounds the arguments in one evaluation, and with them the whole log.
const maxArgsBytes = 2048

// Evaluation is the record of one call being judged. Its JSON names are the stored format.
type Evaluation struct {
	ID      string    `json:"id,omitzero"`
	Time    time.Time `json:"at"`
	Agent   string    `json:"agent"`
	Session string    `json:"session,omitzero"`
	Tool    string    `json:"tool"`
	// Args have their secrets masked and their long values cut.
	Args     json.RawMessage `json:"args"`
	Action   policy.Action   `json:"action"`
	Matched  []string        `json:"matched,omitempty"`
	RuleName string          `json:"ruleName,omitzero"`
	Effects  []string        `json:"effects,omitempty"`
	Message  string          `json:"message,omitzero"`
	// Waived means that the verdict did not count, because the hub only monitors.
	Waived bool `json:"waived,omitzero"`
	// RequestID is set if the call became a request.
	RequestID string `json:"requestId,omitzero"`
}

// Log is the evaluations of all workspaces.
type Log struct {
	store    *store.Store
	mask     mask.Masker
	keep     int
	grown    *background.Worklist
	verdicts counter.ByWord
}

// New returns the log in a store, which keeps so many evaluations for each workspace.
func New(s *store.Store, masker mask.Masker, keep int) *Log {
	return &Log{store: s, mask: masker, keep: keep, grown: background.NewWorklist()}
}

// Start starts trimming.
func (l *Log) Start(run *background.Runner) {
	run.Work(l.grown, 250*time.Millisecond, func(ctx context.Context, workspace string, _ []string) error {
		return store.RetryOnConflict(func() error { return l.trim(ctx, workspace) })
	})
}

// Wake has this hub trim what it has added to.
func (l *Log) Wake(w store.Wake) {
	if w.Own && w.Evaluations {
		l.grown.Add(w.Workspace, "")
	}
}

// Verdicts returns how many evaluations this hub has appended, by action.
func (l *Log) Verdicts() map[string]int64 { return l.verdicts.Read() }

// Append masks and cuts e, adds it to tx, and returns it as it is stored.
func (l *Log) Append(tx *store.Tx, e Evaluation) []byte {
	e.Time, e.Session, e.Tool = store.Now(), l.mask.Text(e.Session), l.mask.Text(e.Tool)
	e.Args, e.Message = l.mask.JSON(e.Args, maxArgsBytes), mask.Cut(l.mask.Text(e.Message), 1024)
	text := store.Encode(&e)
	store.Evaluations.Append(tx, string(text))
	l.verdicts.Add(string(e.Action))
	return text
}

// Filter picks evaluations. An empty field picks all.
type Filter struct {
	Tool, Agent, Session string
	Action               policy.Action
}

// List lists a workspace's evaluations, newest first.
func (l *Log) List(ctx context.Context, workspace string, f Filter, limit int) ([]Evaluation, error) {
	var found []Evaluation
	left := l.keep
	for item, err := range store.Evaluations.Backward(ctx, l.store.Space(workspace), 0, limit) {
		if err != nil {
			return nil, err
		}
		e, readable := Decode(item)
		if readable && (f.Tool == "" || f.Tool == e.Tool) && (f.Agent == "" || f.Agent == e.Agent) &&
			(f.Session == "" || f.Session == e.Session) && (f.Action == "" || f.Action == e.Action || f.Action.Asks() && e.Action.Asks()) {
			found = append(found, e)
		}
		if left--; left == 0 || len(found) == limit {
			break
		}
	}
	return found, nil
}

// Decode reports false for a damaged evaluation.
func Decode(item store.Item) (e Evaluation, readable bool) {
	e.ID = "evl_" + strconv.FormatInt(item.Position, 10) // Format 1 stored none.
	readable = jsonv2.Unmarshal([]byte(item.Text), &e) == nil
	return e, readable
}

func (l *Log) trim(ctx context.Context, workspace string) error {
	space := l.store.Space(workspace)
	span, err := store.Evaluations.Span(ctx, space)
	if err != nil {
		return err
	}
	tx := space.Begin()
	if extra := span.Last - span.First + 1 - int64(l.keep); extra > 0 {
		span.Trim(tx, extra)
	}
	return tx.Commit()
}
