package journal

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/archive"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/internal/words"
)

// Filter picks entries. An empty field picks all.
type Filter struct {
	Types, Severities                                 []string
	ActorType, AgentID, CrewID, MissionID, ApprovalID string
	Since, Until                                      time.Time // both inclusive
	ExcludeTypes                                      []string
	RunID                                             string
	// Text is words, or phrases in quotes. Each is looked for, in any letter case, in the summary, the comment and the approvers.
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
	mentioned := func() bool {
		return words.AllIn(strings.ToLower(strings.Join(append([]string{e.Summary, e.Payload.Comment}, e.Payload.ApprovedBy...), "\n")), words.Split(f.Text))
	}
	is := func(want, got string) bool { return want == "" || want == got }
	return (f.Types == nil || slices.Contains(f.Types, e.Type)) && (f.Severities == nil || slices.Contains(f.Severities, e.Severity)) &&
		is(f.ActorType, e.ActorType) && is(f.AgentID, e.AgentID) && is(f.CrewID, e.CrewID) && is(f.MissionID, e.MissionID) &&
		is(f.ApprovalID, e.Payload.ApprovalID) && !e.Time.Before(f.Since) && (f.Until.IsZero() || !e.Time.After(f.Until)) &&
		is(f.RunID, e.Payload.RunID) && !slices.Contains(f.ExcludeTypes, e.Type) && (f.Text == "" || mentioned())
}

// texts returns groups of texts, of each of which an entry's JSON must hold one. That saves decoding most of those that Matches would refuse.
func (f *Filter) texts() (groups [][]string) {
	for _, values := range [][]string{f.Types, f.Severities, {f.ActorType}, {f.AgentID}, {f.CrewID}, {f.MissionID}, {f.ApprovalID}, {f.RunID}} {
		if len(values) > 0 && values[0] != "" {
			var quoted []string
			for _, value := range distinct(values) {
				quoted = append(quoted, store.Encode(value))
			}
			groups = append(groups, quoted)
		}
	}
	return groups
}

func distinct(values []string) []string { return slices.Compact(slices.Sorted(slices.Values(values))) }

func holdsOneOfEach(text string, groups [][]string) bool {
	return !slices.ContainsFunc(groups, func(quoted []string) bool {
		return !slices.ContainsFunc(quoted, func(q string) bool { return strings.Contains(text, q) })
	})
}

// clockSkew is how far out of order the times in a log may be, when several hubs write it.
const clockSkew = time.Minute

// listing fills a page from entries that come newest first.
type listing struct {
	filter  *Filter
	limit   int
	until   time.Time
	entries []Entry
	next    string
}

// take reports whether the page wants more. At a checkpoint it may end for lack of time.
func (l *listing) take(e *Entry, readable, checkpoint bool) bool {
	picked := readable && l.filter.Matches(e)
	if picked && len(l.entries) == l.limit || checkpoint && time.Now().After(l.until) {
		l.next = strconv.FormatInt(e.Seq+1, 10)
		return false
	}
	if picked {
		l.entries = append(l.entries, *e)
	}
	return true
}

// List lists entries, newest first. next is the cursor for the rest, and empty only at the end.
func (j *Journal) List(ctx context.Context, workspace string, f Filter, cursor string, limit int) (entries []Entry, next string, err error) {
	if err := j.archive.CheckReach(j.store); err != nil {
		return nil, "", err
	}
	before, err := store.ParseCursor(cursor)
	if err := cmp.Or(err, f.check()); err != nil {
		return nil, "", err
	}
	oldest := f.Since
	if made := store.MadeAt(f.ApprovalID); made.After(oldest) {
		oldest = made
	}
	l, texts := listing{filter: &f, limit: limit, until: time.Now().Add(store.MaxScanTime)}, f.texts()
	for item, err := range store.Journal.Backward(ctx, j.store.Space(workspace), before, limit+1) {
		if err != nil {
			return nil, "", err
		}
		checkpoint := item.Position%1024 == 0
		if before = item.Position; !checkpoint && !holdsOneOfEach(item.Text, texts) {
			continue
		}
		if e, readable := Decode(item); readable && e.Time.Add(clockSkew).Before(oldest) || !l.take(&e, readable, checkpoint) {
			return l.entries, l.next, nil
		}
	}
	if j.archive == nil || before == 1 {
		return l.entries, "", nil
	}
	narrowed := archive.EntryFilter{Types: distinct(f.Types), ApprovalID: f.ApprovalID, Since: f.Since, Until: f.Until, Texts: texts, Words: words.Split(f.Text)}
	err = j.archive.EachEntry(ctx, workspace, narrowed, before, limit+1, func(item store.Item) bool {
		e, readable := Decode(item)
		before = item.Position
		return l.take(&e, readable, true)
	})
	if err != nil && len(l.entries) > 0 {
		// The newest can be read while the archive is down. The next page says what is wrong.
		return l.entries, strconv.FormatInt(before, 10), nil
	}
	return l.entries, l.next, err
}
