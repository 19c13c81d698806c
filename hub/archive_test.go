package hub

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// still opens a hub in which nothing moves until the test says so.
func still(t testing.TB, config Config) fixture {
	f := open(t, config)
	f.run.Stop()
	return f
}

// move moves all that can move to the archive, if there is one.
func (f fixture) move() {
	f.t.Helper()
	if err := errors.Join(f.journal.Seal(f.t.Context(), DefaultWorkspace), f.archive.Move(f.t.Context())); err != nil {
		f.t.Fatal(err)
	}
}

func (f fixture) inStore(id string) bool {
	return len(must(f.space(f.who).LiveRequests(f.t.Context(), []string{id}, false))) == 1
}

// finish approves a request, and runs it.
func (f fixture) finish(id string) *approval.Request {
	f.decide(id, approval.Approved)
	must(f.Claim(f.who, id, "run"))
	must(0, f.Report(f.who, id, approval.Outcome{OK: true}))
	return must(f.Request(f.who, id))
}

// listAll follows the cursors to the end, and calls between after each page.
func (f fixture) listAll(status approval.Status, filter Filter, limit int, between func()) (ids []string) {
	for cursor, more := "", true; more; between() {
		page := must(f.History(f.t.Context(), f.who, status, filter, cursor, limit))
		for _, r := range page.Requests {
			ids = append(ids, r.ID)
		}
		cursor, more = page.Next, page.Next != ""
	}
	return ids
}

func (f fixture) listEntries(filter JournalFilter, limit int) (all []int64) {
	for cursor, more := "", true; more; {
		entries, next, err := f.Journal(f.t.Context(), f.who, filter, cursor, limit)
		for _, e := range must(entries, err) {
			all = append(all, e.Seq)
		}
		cursor, more = next, next != ""
	}
	return all
}

// fill settles requests of many kinds, and returns them oldest first.
func (f fixture) fill(from, to int) (all []*approval.Request) {
	for i := from; i < to; i++ {
		ask := Ask{
			Tool: fmt.Sprint("tool", i%3), Agent: fmt.Sprint("agent", i%2), CallID: fmt.Sprint("call\x00", i), NeedsPerson: true, Message: fmt.Sprintf("Ticket OPS-%d!", i),
			Args: json.RawMessage(fmt.Sprintf(`{"path":"C:\\dir%d","note":"\u00c9t\u00e9 \u0000 100%%%s"}`, i%4, strings.Repeat(" long", i%7/6*600))),
		}
		ask.RunID = fmt.Sprint("run", i%5)
		id := must(f.Submit(f.t.Context(), f.who, ask)).Request.ID
		switch i % 4 {
		case 0:
			all = append(all, f.decide(id, approval.Approved))
		case 1:
			all = append(all, f.finish(id))
		default:
			all = append(all, must(f.Decide(f.t.Context(), f.who, id, Decision{Status: approval.Rejected, Reason: "not on a Friday"})))
		}
		time.Sleep(time.Millisecond) // so that no two share a time
	}
	return all
}

func TestOneHistoryInEveryKindOfStorage(t *testing.T) {
	for name, config := range map[string]func(*testing.T) Config{
		"sqlite":   func(*testing.T) Config { return Config{} },
		"postgres": func(t *testing.T) Config { return Config{RedisURL: redistest.Start(t).URL, ArchiveURL: pgtest.URL(t)} },
		"none":     func(t *testing.T) Config { return Config{RedisURL: redistest.Start(t).URL} },
	} {
		t.Run(name, func(t *testing.T) {
			f := still(t, config(t))
			all := f.fill(0, 70)
			f.move()
			all = append(all, f.fill(70, 80)...)
			if moved := !f.inStore(all[1].ID); moved != (name != "none") || !f.inStore(all[0].ID) {
				t.Fatalf("a finished request has moved: %v; a claimable one must not", moved)
			}
			t.Run("lists", func(t *testing.T) { checkLists(fixture{f.Hub, t, f.who}, all) })
			t.Run("journal", func(t *testing.T) { checkJournal(fixture{f.Hub, t, f.who}, all) })
			t.Run("requests", func(t *testing.T) { checkRequests(fixture{f.Hub, t, f.who}, all) })
			t.Run("cursors", func(t *testing.T) { checkCursors(fixture{f.Hub, t, f.who}) })
		})
	}
}

func checkLists(f fixture, all []*approval.Request) {
	for _, c := range []struct {
		filter Filter
		picks  func(i int) bool
	}{
		{Filter{}, func(int) bool { return true }},
		{Filter{Agent: "agent1", Tool: "tool2"}, func(i int) bool { return i%2 == 1 && i%3 == 2 }},
		{Filter{Agent: all[0].AgentDID}, func(i int) bool { return all[i].AgentDID == all[0].AgentDID }},
		{Filter{RunID: "run3"}, func(i int) bool { return i%5 == 3 }},
		{Filter{Tool: "tool"}, func(int) bool { return false }},
		{Filter{IDSuffix: all[5].ID[26:]}, func(i int) bool { return i == 5 }},
		{Filter{IDSuffix: all[5].ID[35:]}, func(i int) bool { return all[i].ID[35] == all[5].ID[35] }},
		{Filter{Since: all[20].DecidedAt, Until: all[75].DecidedAt}, func(i int) bool { return i >= 20 && i <= 75 }},
		{Filter{Since: all[20].DecidedAt.Add(1), Until: all[30].DecidedAt.Add(-1)}, func(i int) bool { return i > 20 && i < 30 }},
		{Filter{Text: `friday ÉTÉ c:\DIR2`}, func(i int) bool { return i%4 == 2 }},
		{Filter{Text: `"ticket ops-13!" 100%`}, func(i int) bool { return i == 13 }},
		{Filter{Text: `"friday not"`}, func(int) bool { return false }},
		{Filter{Text: "long " + f.who.Name, Tool: "tool0"}, func(i int) bool { return i%7 == 6 && i%3 == 0 }},
		{Filter{Text: all[9].ID}, func(i int) bool { return i == 9 }},
	} {
		for _, status := range []approval.Status{"", approval.Rejected} {
			var want []string
			for i, r := range slices.Backward(all) {
				if c.picks(i) && (status == "" || status == r.Status) {
					want = append(want, r.ID)
				}
			}
			for _, limit := range []int{5, 100} {
				if got := f.listAll(status, c.filter, limit, func() {}); !slices.Equal(got, want) {
					f.t.Errorf("%q, %+v, pages of %d: got %d, want %d", status, c.filter, limit, len(got), len(want))
				}
			}
		}
	}
	for _, limit := range []int{3, 20, 80} {
		got := must(f.Newest(f.t.Context(), f.who, "", limit))
		if len(got) != limit || got[0].ID != all[79].ID || got[limit-1].ID != all[80-limit].ID {
			f.t.Errorf("the newest %d are wrong", limit)
		}
	}
}

func checkJournal(f fixture, all []*approval.Request) {
	whole := must(f.verify(Head{}))
	if got := f.listEntries(JournalFilter{}, 7); whole.First != 1 || int64(len(got)) != whole.Head.Seq || len(slices.Compact(got)) != len(got) {
		f.t.Errorf("%d entries are listed of %+v", len(got), whole)
	}
	for want, filter := range map[int]JournalFilter{
		40: {Types: []string{EntryDenied}},
		80: {Types: []string{EntryDenied, EntryGranted}},
		4:  {ApprovalID: all[1].ID},
		14: {Text: "FRIDAY not tool0"},
		11: {Types: []string{EntryRequested}, Since: all[10].RequestedAt, Until: all[21].RequestedAt.Add(-1)},
	} {
		if got := f.listEntries(filter, 9); len(got) != want {
			f.t.Errorf("%+v: %d entries, want %d", filter, len(got), want)
		}
	}
	for _, period := range [][2]time.Time{
		{all[10].RequestedAt, all[20].DecidedAt}, {all[60].RequestedAt, all[75].DecidedAt}, {all[73].RequestedAt, {}}, {{}, all[3].DecidedAt},
	} {
		var out bytes.Buffer
		v, err := VerifyJournal(must(&out, f.ExportJournalBetween(f.t.Context(), f.who, period[0], period[1], &out, func(int64) {})), Head{})
		if want := f.listEntries(JournalFilter{Since: period[0], Until: period[1]}, 500); err != nil || v.Head.Seq != want[0] || v.First != want[len(want)-1] {
			f.t.Errorf("the export of %v has %+v, %v", period, v, err)
		}
	}
	var out bytes.Buffer
	if err := f.ExportJournalBetween(f.t.Context(), f.who, time.Unix(1, 0), time.Unix(2, 0), &out, func(int64) {}); err != nil || out.Len() > 0 {
		f.t.Errorf("the export of an empty period has %q, %v", out.String(), err)
	}
}

func checkRequests(f fixture, all []*approval.Request) {
	for _, want := range all[:4] {
		got, waited := must(f.Request(f.who, want.ID)), must(f.Wait(f.t.Context(), f.who, want.ID))
		if store.Encode(got) != store.Encode(want) || !bytes.Equal(got.Args, want.Args) || !reflect.DeepEqual(got, waited) {
			f.t.Errorf("read %+v, stored %+v", got, want)
		}
		ask := Ask{Tool: want.Tool, Agent: want.Agent, CallID: want.CallID, Args: want.Args}
		if answer := must(f.Submit(f.t.Context(), f.who, ask)); answer.Created || answer.Request.ID != want.ID || must(f.IDOfCall(f.who, want.CallID)) != want.ID {
			f.t.Errorf("a resend got %+v", answer)
		}
		if ask.Tool = "other"; !errors.Is(errorOf(f.Submit(f.t.Context(), f.who, ask)), ErrConflict) {
			f.t.Error("a call id was taken for another call")
		}
	}
	if err := errorOf(f.Claim(f.who, all[1].ID, "again")); !errors.Is(err, approval.ErrUsed) {
		f.t.Errorf("a second claim: %v", err)
	}
	var settled *approval.SettledError
	if err := errorOf(f.Decide(f.t.Context(), f.who, all[2].ID, Decision{Status: approval.Approved})); !errors.As(err, &settled) {
		f.t.Errorf("a second decision: %v", err)
	}
	if err := errorOf(f.Request(f.who, approval.NewID())); !errors.Is(err, ErrNotFound) {
		f.t.Errorf("an unknown id: %v", err)
	}
	// An approval that is already listed in the archive shows each move at once, and leaves when it is over.
	must(f.Claim(f.who, all[0].ID, "late"))
	must(0, f.Report(f.who, all[0].ID, approval.Outcome{Error: "boom"}))
	for range 2 {
		if got := must(f.History(f.t.Context(), f.who, "", Filter{IDSuffix: all[0].ID}, "", 5)).Requests; len(got) != 1 || got[0].Outcome == nil {
			f.t.Errorf("history has %+v", got)
		}
		f.move()
	}
	if f.inStore(all[0].ID) != (f.archive == nil) {
		f.t.Error("a finished request has stayed in the store")
	}
}

func checkCursors(f fixture) {
	for i, status := range []approval.Status{"", approval.Rejected} {
		f.fill(100+20*i, 120+20*i)
		want := f.listAll(status, Filter{}, 500, func() {})
		if got := f.listAll(status, Filter{}, 4, f.move); !slices.Equal(got, want) {
			f.t.Errorf("%q: a move between pages changed the list from %d to %d", status, len(want), len(got))
		}
	}
}

func errorOf[T any](_ T, err error) error { return err }
