// Package activity logs every call that is judged, whatever its verdict. The log
// holds no secret that masking knows. With an archive it reads both tiers as one, and
// leaves the trimming to the archive; without one it keeps a number of the newest calls.
package activity

import (
	"cmp"
	"context"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/counter"
	"github.com/signoff/signoff/hub/internal/evaluation"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
)

// Evaluation is the record of one call being judged.
type Evaluation = evaluation.Evaluation

// Filter picks evaluations.
type Filter = evaluation.Filter

// Decode reports false for a damaged evaluation.
func Decode(item store.Item) (e Evaluation, readable bool) { return evaluation.Decode(item) }

// Log is the evaluations of all workspaces.
type Log struct {
	store    *store.Store
	archive  *archive.Archive // nil without one
	mask     mask.Masker
	keep     int
	grown    *background.Worklist
	verdicts counter.ByWord
}

// New returns the log in a store and an archive. Without an archive, it keeps so many evaluations for each workspace.
func New(s *store.Store, a *archive.Archive, masker mask.Masker, keep int) *Log {
	return &Log{store: s, archive: a, mask: masker, keep: keep, grown: background.NewWorklist()}
}

// Start starts trimming.
func (l *Log) Start(run *background.Runner) {
	run.Work(l.grown, 250*time.Millisecond, func(ctx context.Context, workspace string, _ []string) error {
		return store.RetryOnConflict(func() error { return l.trim(ctx, workspace) })
	})
}

// Wake has this hub trim what it has added to.
func (l *Log) Wake(w store.Wake) {
	if w.Own && w.Evaluations && l.archive == nil {
		l.grown.Add(w.Workspace, "")
	}
}

// Verdicts returns how many evaluations this hub has appended, by action.
func (l *Log) Verdicts() map[string]int64 { return l.verdicts.Read() }

// Append masks and cuts e, adds it to tx, and returns it as it is stored.
func (l *Log) Append(tx *store.Tx, e Evaluation) string {
	e.Time, e.Kind = store.Now(), cmp.Or(e.Kind, evaluation.KindCall)
	evaluation.Conceal(&e, l.mask)
	text := evaluation.Encode(&e)
	store.Evaluations.Append(tx, text)
	l.verdicts.Add(string(e.Action))
	return text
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
