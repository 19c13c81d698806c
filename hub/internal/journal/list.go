package journal

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// Filter picks entries. An empty field picks all.
type Filter struct {
	Types, Severities                                 []string
	ActorType, AgentID, CrewID, MissionID, ApprovalID string
	Since, Until                                      time.Time // both inclusive
	ExcludeTypes                                      []string
	RunID                                             string
	// Text is looked for, in any letter case, in the summary and the comment.
	Text string
}

// check refuses a filter that could match nothing, whose empty list would pass for "that never happened".
func (f *Filter) check() error {
	if !f.Until.IsZero() && f.Until.Before(f.Since) {
		return refusal.New(refusal.ErrInvalid, "until is before since, so no entry can match")
	}
	return cmp.Or(checkAmong("entry type", types, f.Types...), checkAmong("severity", severities, f.Severities...), checkAmong("actor type", actorTypes, f.ActorType))
}

func checkAmong(what string, known []string, values ...string) error {
	for _, value := range values {
		if value != "" && !slices.Contains(known, value) {
			return refusal.New(refusal.ErrInvalid, "no entry has the %s %.80q; choose from %s", what, value, strings.Join(known, ", "))
		}
	}
	return nil
}

// Matches reports whether the filter picks e.
func (f *Filter) Matches(e *Entry) bool {
	has := func(text string) bool { return strings.Contains(strings.ToLower(text), strings.ToLower(f.Text)) }
	is := func(want, got string) bool { return want == "" || want == got }
	return (f.Types == nil || slices.Contains(f.Types, e.Type)) && (f.Severities == nil || slices.Contains(f.Severities, e.Severity)) &&
		is(f.ActorType, e.ActorType) && is(f.AgentID, e.AgentID) && is(f.CrewID, e.CrewID) && is(f.MissionID, e.MissionID) &&
		is(f.ApprovalID, e.Payload.ApprovalID) && !e.Time.Before(f.Since) && (f.Until.IsZero() || !e.Time.After(f.Until)) &&
		is(f.RunID, e.Payload.RunID) && !slices.Contains(f.ExcludeTypes, e.Type) && (f.Text == "" || has(e.Summary) || has(e.Payload.Comment))
}

// mayPick is a test on an entry's text that saves decoding most of those that Matches would refuse.
func (f *Filter) mayPick() func(text string) bool {
	var groups [][]string
	for _, values := range [][]string{f.Types, f.Severities, {f.ActorType}, {f.AgentID}, {f.CrewID}, {f.MissionID}, {f.ApprovalID}, {f.RunID}} {
		if len(values) > 0 && values[0] != "" {
			quoted := make([]string, len(values))
			for i, value := range values {
				quoted[i] = string(store.Encode(value))
			}
			groups = append(groups, quoted)
		}
	}
	return func(text string) bool {
		return !slices.ContainsFunc(groups, func(quoted []string) bool {
			return !slices.ContainsFunc(quoted, func(q string) bool { return strings.Contains(text, q) })
		})
	}
}

// clockSkew is how far out of order the times in a log may be, when several hubs write it.
const clockSkew = time.Minute

// List lists entries, newest first. next is the cursor for the rest, and empty only at the end.
func (j *Journal) List(ctx context.Context, workspace string, f Filter, cursor string, limit int) (entries []Entry, next string, err error) {
	before, err := store.ParseCursor(cursor)
	if err := cmp.Or(err, f.check()); err != nil {
		return nil, "", err
	}
	oldest := f.Since
	if made := store.MadeAt(f.ApprovalID); made.After(oldest) {
		oldest = made
	}
	mayPick, until := f.mayPick(), time.Now().Add(store.MaxScanTime)
	for item, err := range store.Journal.Backward(ctx, j.store.Space(workspace), before, limit+1) {
		if err != nil {
			return nil, "", err
		}
		checkpoint := item.Position%1024 == 0
		if !checkpoint && !mayPick(item.Text) {
			continue
		}
		e, readable := Decode(item)
		if readable && e.Time.Add(clockSkew).Before(oldest) {
			break
		}
		picked := readable && f.Matches(&e)
		if picked && len(entries) == limit || checkpoint && time.Now().After(until) {
			return entries, strconv.FormatInt(item.Position+1, 10), nil
		}
		if picked {
			entries = append(entries, e)
		}
	}
	return entries, "", nil
}
