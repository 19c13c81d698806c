package hub

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/judge"
	"github.com/signoff/signoff/hub/policy"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// admin returns the hub as a new admin in these groups sees it.
func (f fixture) admin(name string, groups ...string) fixture {
	admin, _ := f.as(Token{Name: name, Role: RoleAdmin})
	f.regroup(name, groups...)
	return admin
}

func (f fixture) regroup(name string, groups ...string) {
	must(f.People().Put(f.t.Context(), f.who, Person{Name: name, Groups: append([]string{}, groups...)}))
}

func (f fixture) vote(id string) (*approval.Request, error) {
	return f.Decide(f.t.Context(), f.who, id, Decision{Status: approval.Approved})
}

func TestAVoterWhoLeftTheGroupCountsNeitherAtTheNextVoteNorAtTheClaim(t *testing.T) {
	f := openWithRules(t, "{action: ask, reviewers: group:dba, approvers: 2}")
	ann, bo, cy := f.admin("ann", "dba"), f.admin("bo", "dba"), f.admin("cy", "dba")
	id, polled := f.ask(Ask{}).ID, f.ask(Ask{}).ID
	must(ann.vote(id))
	f.regroup("ann")
	if r := must(bo.vote(id)); r.Status != approval.Pending || !slices.Equal(r.ApprovedBy, []string{"bo"}) || len(f.entries(journal.VoteWithdrawn)) != 1 {
		t.Fatalf("%+v", r)
	}
	must(bo.vote(polled))
	if must(cy.vote(id)).Status != approval.Approved || must(cy.vote(polled)).Status != approval.Approved {
		t.Fatal("two of the group did not approve it")
	}
	f.regroup("cy")
	if err := f.claim(id); !errors.Is(err, approval.ErrLapsed) || !strings.Contains(err.Error(), "1 from group:dba") {
		t.Errorf("claiming: %v", err)
	}
	if must(f.Request(f.who, polled)).WithdrawnAt.IsZero() {
		t.Error("a client that only polls would run it")
	}
}

func TestGroupsAreAConditionOfTheCommit(t *testing.T) {
	f := openWithRules(t, "{action: ask, reviewers: group:dba}")
	ann, id, left := f.admin("ann", "dba"), f.ask(Ask{}).ID, false
	_, err := f.change(ann.who, id, true, func(s *step) error {
		err := f.approve(t.Context(), s, ann.who, Decision{Status: approval.Approved}, approval.Decision{By: "ann"})
		if !left {
			left = true
			f.regroup("ann")
		}
		return err
	})
	if !errors.Is(err, ErrForbidden) || must(f.Request(f.who, id)).Status != approval.Pending {
		t.Errorf("got %v", err)
	}
}

func TestADemandThatAReloadAddsCountsAtTheVoteAndAtTheClaim(t *testing.T) {
	f := openWithRules(t, "{action: ask}")
	ann, other := f.admin("ann", "dba"), f.admin("other")
	waiting, approved, fine := f.ask(Ask{}).ID, must(other.vote(f.ask(Ask{}).ID)).ID, must(ann.vote(f.ask(Ask{}).ID)).ID
	f.run.Stop() // Nothing may rest on the job that reroutes in the background.
	f.reload("{action: ask, reviewers: group:dba}")
	if _, err := other.vote(waiting); !errors.Is(err, ErrForbidden) || len(must(f.Request(f.who, waiting)).Demands) != 1 {
		t.Errorf("voting: %v", err)
	}
	if err := f.claim(approved); !errors.Is(err, approval.ErrLapsed) || !strings.Contains(err.Error(), "policy now asks") {
		t.Errorf("claiming: %v", err)
	}
	if err := f.claim(fine); err != nil {
		t.Errorf("an approval that meets the new demand: %v", err)
	}
	for _, rules := range []string{"{action: ask}", "{action: allow}", `{action: ask, when: {expr: "true"}, reviewers: other}`} {
		f.reload(rules)
		if r, _ := other.vote(waiting); r.Status != approval.Pending {
			t.Fatalf("%s took the demand away", rules)
		}
	}
}

func TestAReloadPutsAWrongGroupRightAndShowsTheRequestToItsReviewers(t *testing.T) {
	f := openWithRules(t, "{action: ask, reviewers: group:dab}")
	ann, r := f.admin("ann", "dba"), f.ask(Ask{})
	feed := must(f.Follow(t.Context(), f.who, -1))
	defer feed.Close()
	f.reload("{action: ask, reviewers: group:dba}")
	for len(f.entries(journal.Rerouted)) == 0 {
		select {
		case <-feed.News():
		case <-time.After(time.Minute):
			t.Fatal("not rerouted")
		}
	}
	now := must(f.Request(f.who, r.ID))
	if r.Unapprovable == "" || now.Unapprovable != "" || !slices.Equal(must(f.addressees(t.Context(), now, EntryRequested)), []string{"ann"}) {
		t.Errorf("%+v became %+v", r, now)
	}
	if must(ann.vote(r.ID)).Status != approval.Approved {
		t.Error("the old name is still needed")
	}
}

func escalating(t *testing.T, after string) Config {
	config := Config{Policies: []string{filepath.Join(t.TempDir(), "policy.yaml")}}
	writeRules(config, "{action: ask, reviewers: [lead, bo], approvers: 2, escalate: {after: "+after+", to: group:oncall}}")
	return config
}

// openUnwatched leaves out the watcher of policy files, which would hold up a fake clock.
func openUnwatched(t *testing.T, config Config) fixture {
	f := open(t, Config{})
	ended, end := context.WithCancel(t.Context())
	end()
	synctest.Wait()
	f.judge = must(judge.Open(ended, judge.Config{Paths: config.Policies, Enforcement: Enforce, Log: f.config.Logger, OnNotify: func([]policy.Notify) error { return nil }}))
	return f
}

func TestARequestEscalatesOnTimeAndThenHasItsWholeTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := openUnwatched(t, escalating(t, "10m"))
		lead, night := f.admin("lead"), f.admin("night", "oncall")
		r := f.ask(Ask{})
		if !strings.Contains(r.Unapprovable, "until it escalates") {
			t.Errorf("with one of two reviewers: %q", r.Unapprovable)
		}
		must(lead.vote(r.ID))
		advance(10*time.Minute - time.Millisecond)
		if _, err := night.vote(r.ID); !errors.Is(err, ErrForbidden) || len(f.entries(EntryEscalated)) > 0 {
			t.Fatalf("too early: %v", err)
		}
		advance(time.Millisecond)
		if entries := f.entries(EntryEscalated); len(entries) != 1 || !slices.Equal(entries[0].Payload.Reviewers, []string{"group:oncall"}) {
			t.Fatalf("%+v", entries)
		}
		ignored := f.ask(Ask{})
		if names := must(f.addressees(t.Context(), must(f.Request(f.who, r.ID)), EntryEscalated)); !slices.Equal(names, []string{"night"}) {
			t.Errorf("addressed to %v", names)
		}
		if advance(10*time.Minute - time.Millisecond); must(night.vote(r.ID)).Status != approval.Approved {
			t.Error("the escalation did not widen it")
		}
		if advance(10*time.Minute + time.Millisecond); len(f.entries(EntryTimeout)) != 1 || !strings.Contains(must(f.Request(f.who, ignored.ID)).Reason, "group:oncall") {
			t.Error("an escalated request did not expire by itself")
		}
	})
}

func TestAnEscalationSurvivesRestartsAndHappensOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := openUnwatched(t, escalating(t, "5h"))
		f.ask(Ask{})
		for _, down := range []time.Duration{5*time.Hour + time.Minute, time.Minute} {
			_ = f.Close()
			advance(down)
			f = open(t, f.config)
			if synctest.Wait(); len(f.entries(EntryEscalated)) != 1 {
				t.Fatalf("journal: %+v", f.entries())
			}
		}
	})
}

func TestAnEscalationApprovesWithTheVotesThatItMakesEnough(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		config := escalating(t, "1m")
		writeRules(config, "{action: ask, reviewers: group:dba}]}\n- {name: q, rules: [{action: ask, reviewers: lead, escalate: {after: 1m, to: bo}}")
		f := openUnwatched(t, config)
		id := f.ask(Ask{}).ID
		must(f.admin("ann", "dba").vote(id))
		must(f.admin("bo", "dba").vote(id))
		if advance(time.Minute); len(f.entries(EntryGranted)) != 1 || f.claim(id) != nil {
			t.Errorf("journal: %+v", f.entries())
		}
	})
}

func TestOfManyHubsOneEscalatesAndNotifies(t *testing.T) {
	const requests = 20
	config, receiver := escalating(t, "300ms"), must(ParseDestination("http://127.0.0.1/unused", PlatformWebhook))
	config.RedisURL, config.Destinations = redistest.Start(t).URL, []Destination{receiver}
	hubs := []fixture{open(t, config), open(t, config), open(t, config)}
	var asked []*approval.Request
	for i := range requests {
		r := hubs[i%len(hubs)].ask(Ask{})
		for _, f := range hubs {
			f.arm(r)
		}
		asked = append(asked, r)
	}
	time.Sleep(time.Until(asked[requests-1].NextDue()) + time.Millisecond)
	must(0, background.InParallel(hubs, func(f fixture) error {
		return background.InParallel(asked, func(r *approval.Request) error { _, err := f.Request(f.who, r.ID); return err })
	}))
	deliveries := must(hubs[0].TakeDeliveries(t.Context(), receiver, 10*requests))
	deliveries = slices.DeleteFunc(deliveries, func(d Delivery) bool { return d.Type != EntryEscalated })
	if entries := hubs[0].entries(EntryEscalated); len(entries) != requests || len(deliveries) != requests {
		t.Errorf("%d entries and %d notifications for %d requests", len(entries), len(deliveries), requests)
	}
}

func TestAHubWarnsOfAPolicyForAWorkspaceThatItLacks(t *testing.T) {
	dir, log := t.TempDir(), filepath.Join(t.TempDir(), "log")
	policy, out := filepath.Join(dir, "policy.yaml"), must(os.Create(log))
	defer out.Close()
	if err := os.WriteFile(policy, []byte(`policies: [{name: p, match: {workspace: [default, paymnets]}, rules: [{action: deny}]}]`), 0o600); err != nil {
		t.Fatal(err)
	}
	h := must(Open(t.Context(), Config{DataDir: t.TempDir(), Policies: []string{policy}, Logger: slog.New(slog.NewTextHandler(out, nil))}))
	defer h.Close()
	for end := time.Now().Add(time.Minute); !strings.Contains(string(must(os.ReadFile(log))), "paymnets"); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("the log has no warning: %s", must(os.ReadFile(log)))
		}
	}
}
