package hub

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// signOn logs a subject in for an hour, under its own name.
func (f fixture) signOn(name string, role Role, groups ...string) fixture {
	login := must(f.People().SignOn(f.t.Context(), Subject{Issuer: "https://id.example", ID: name}, Person{Name: name, Workspace: DefaultWorkspace, Role: role, Groups: groups}, time.Hour))
	return fixture{f.Hub, f.t, must(f.AuthenticateLogin(login.Secret))}
}

func TestVotesGrantsAndApprovalsEndWithTheirPerson(t *testing.T) {
	for name, end := range map[string]func(f fixture){
		"removed": func(f fixture) { must(0, f.People().Remove(f.t.Context(), f.who, "", "leaver")) },
		"demoted": func(f fixture) { must(f.People().Put(f.t.Context(), f.who, Person{Name: "leaver", Role: RoleMember})) },
		"demoted and promoted": func(f fixture) {
			f.signOn("leaver", RoleMember)
			f.signOn("leaver", RoleAdmin)
		},
		"expired": func(fixture) { advance(time.Hour + time.Minute) },
		"expired, and back before the sweep": func(f fixture) {
			advance(time.Hour)
			f.signOn("leaver", RoleAdmin)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := open(t, Config{})
				advance(time.Second)
				bot, _ := f.as(Token{Name: "bot", Role: RoleAgent})
				leaver := f.signOn("leaver", RoleAdmin)
				approved := leaver.remember(bot.ask(Ask{Args: []byte(`{"n":1}`), Timeout: 5 * time.Hour}).ID)
				// A policy file could ask for the quorum, but its watcher would stop the fake clock.
				voted := must(f.change(f.who, bot.ask(Ask{Timeout: 5 * time.Hour}).ID, true, func(s *step) error {
					s.Required, s.Revision = 2, s.Revision+1
					return nil
				}))
				voted = leaver.decide(voted.ID, approval.Approved)
				end(f)
				if r := must(f.Request(f.who, voted.ID)); len(voted.ApprovedBy) != 1 || len(r.ApprovedBy) != 0 {
					t.Errorf("the vote: %+v", r)
				}
				if grants, err := must(f.Grants(t.Context(), f.who)), bot.claim(approved.ID); len(grants) != 0 || !errors.Is(err, approval.ErrLapsed) {
					t.Errorf("the grants: %+v; the claim: %v", grants, err)
				}
			})
		})
	}
}

func TestNothingCommitsUnderARoleThatWasTakenAway(t *testing.T) {
	f, ctx := open(t, Config{}), t.Context()
	lead, _ := f.as(Token{Name: "lead", Role: RoleOwner})
	for _, role := range []Role{RoleAdmin, RoleMember} {
		before := lead.who
		if role == RoleMember {
			must(f.People().Put(ctx, f.who, Person{Name: "lead", Role: RoleAdmin}))
			before = must(f.access.Resume(DefaultWorkspace, access.Ref(lead.who)))
		}
		must(f.People().Put(ctx, f.who, Person{Name: "lead", Role: role}))
		if _, err := f.Decide(ctx, before, f.ask(Ask{}).ID, Decision{Status: approval.Approved}); !errors.Is(err, ErrForbidden) {
			t.Errorf("deciding as the %s that they were: %v", before.Role, err)
		}
		if _, err := f.People().Put(ctx, lead.who, Person{Name: "lead", Role: RoleOwner}); !errors.Is(err, ErrForbidden) {
			t.Errorf("promoting themselves again: %v", err)
		}
	}
	must(0, f.People().Remove(ctx, f.who, "", "lead"))
	if again, _ := f.as(Token{Name: "lead", Role: RoleOwner}); again.decide(f.ask(Ask{}).ID, approval.Approved).DecidedBy != "lead" {
		t.Error("a new person inherited the demotion")
	}
}

func TestAWorkspaceKeepsAnOwnerUnderRaces(t *testing.T) {
	config := Config{RedisURL: redistest.Start(t).URL, OwnerToken: "an-operator-token-for-tests"}
	hubs, ctx := []fixture{open(t, config), open(t, config)}, t.Context()
	ways := []func(f fixture, owner Token) error{
		func(f fixture, o Token) error { return f.RevokeToken(ctx, f.who, o.ID) },
		func(f fixture, o Token) error { return f.People().Remove(ctx, f.who, o.Workspace, o.Name) },
		func(f fixture, o Token) error {
			_, err := f.People().Put(ctx, f.who, Person{Name: o.Name, Workspace: o.Workspace, Role: RoleAdmin})
			return err
		},
	}
	for round := range 27 {
		f, workspace := hubs[0], fmt.Sprint("w", round)
		// Neither of these could get in, so neither counts.
		must(f.People().Put(ctx, f.who, Person{Name: "no token", Workspace: workspace, Role: RoleOwner}))
		must(f.People().Invite(ctx, f.who, Person{Name: "invited", Workspace: workspace, Role: RoleOwner}, 0))
		var owners [2]Token
		for i := range owners {
			owners[i], _, _ = f.CreateToken(f.who, Token{Name: fmt.Sprint("owner", i), Workspace: workspace, Role: RoleOwner})
		}
		var errs [2]error
		var both sync.WaitGroup
		for i, way := range []int{round % 3, round / 3 % 3} {
			both.Go(func() { errs[i] = ways[way](hubs[i], owners[i]) })
		}
		if both.Wait(); (errs[0] == nil) == (errs[1] == nil) || !errors.Is(errors.Join(errs[:]...), ErrConflict) {
			t.Fatalf("round %d: %v", round, errs)
		}
	}
}

func TestAllThatASignOnGivesRunsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f, ctx := open(t, Config{}), t.Context()
		early := f.signOn("kim", RoleAdmin, "dba")
		must(f.access.AddCredential(early.who, Token{Kind: access.KindChat, Key: "slack/T/U", Name: "kim"}, access.Adding{}))
		advance(30 * time.Minute)
		f.signOn("kim", RoleAdmin, "dba")
		own, _, err := f.People().CreateOwnToken(ctx, early.who, time.Time{})
		if err != nil || time.Until(own.ExpiresAt) != 30*time.Minute {
			t.Errorf("a later log-in lengthened an earlier one: %+v, %v", own, err)
		}
		_, lasting, _ := f.CreateToken(f.who, Token{Name: "kim", Role: RoleAdmin})
		chat, r := must(f.access.Identify(DefaultWorkspace, access.KindChat, "slack/T/U")), f.ask(Ask{Timeout: 5 * time.Hour})

		advance(time.Hour + time.Minute)
		if _, err := f.Decide(ctx, chat, r.ID, Decision{Status: approval.Approved}); !errors.Is(err, ErrUnauthorized) {
			t.Errorf("deciding in chat: %v", err)
		}
		if p := must(f.People().Self(must(f.Authenticate(lasting)))); len(p.Groups) != 0 || len(must(f.access.CredentialsOf(DefaultWorkspace, "kim"))) != 3 {
			t.Errorf("the provider's groups or the spent token stayed: %+v", p)
		}
		if kim := must(f.reviewers(ctx, DefaultWorkspace))["kim"]; len(kim.Groups) != 1 {
			t.Errorf("a request for their group would not be sent to them: %+v", kim)
		}
		f.signOn("kim", RoleAdmin)
		must(f.Decide(ctx, chat, r.ID, Decision{Status: approval.Approved}))
	})
}

func TestAChatAccountStandsOnlyOnItsPerson(t *testing.T) {
	f := open(t, Config{})
	kim, revoke := f.as(Token{Name: "kim", Role: RoleAdmin})
	lee, _ := f.as(Token{Name: "lee", Role: RoleAdmin})
	link := func(by fixture, name string) error {
		_, err := f.access.AddCredential(by.who, Token{Kind: access.KindChat, Key: "slack/T/U", Name: name}, access.Adding{})
		return err
	}
	if other, own, taken := link(lee, "kim"), link(kim, "kim"), link(lee, "lee"); !errors.Is(other, ErrForbidden) || own != nil || !errors.Is(taken, ErrConflict) {
		t.Errorf("for another: %v; their own: %v; one that is taken: %v", other, own, taken)
	}
	chat := must(f.access.Identify(DefaultWorkspace, access.KindChat, "slack/T/U"))
	if _, _, err := f.People().CreateOwnToken(t.Context(), chat, time.Time{}); !errors.Is(err, ErrForbidden) {
		t.Errorf("making a token: %v", err)
	}
	revoke()
	f.as(Token{Name: "kim", Role: RoleAdmin})
	if _, err := f.Decide(t.Context(), chat, f.ask(Ask{}).ID, Decision{Status: approval.Approved}); !errors.Is(err, ErrUnauthorized) {
		t.Errorf("after the last token was revoked: %v", err)
	}
}

func TestAKeysTokenExpiresAloneAndDiesWithTheKey(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{})
		key := must(f.access.AddCredential(f.who, Token{Kind: access.KindKey, Key: "did:key:z", DID: "did:key:z", Name: "bot"}, access.Adding{NewName: true}))
		mint := func() string {
			return must(f.access.MintToken(f.space(f.who).Begin(), must(f.access.Identify(DefaultWorkspace, access.KindKey, key.Key)), time.Minute)).Secret
		}
		entries, first := len(f.entries()), mint()
		if _, err := f.AuthenticateLogin(first); err == nil || len(f.entries()) != entries || len(must(f.Tokens(t.Context(), f.who))) != 3 {
			t.Errorf("it passes for a cookie (%v), or is journalled or listed", err)
		}
		if _, err := f.Authenticate(must(f.LogIn(f.who)).Secret); err == nil {
			t.Error("a cookie passes for a token")
		}
		r := fixture{f.Hub, t, must(f.Authenticate(first))}.ask(Ask{})
		advance(3 * time.Minute)
		if _, err := f.Authenticate(first); err == nil || r.AgentDID != key.DID || must(f.Request(f.who, r.ID)).Status != approval.Pending ||
			len(must(store.Logins.All(t.Context(), f.space(f.who)))) != 1 {
			t.Errorf("after its expiry: %v, %+v", err, must(f.Request(f.who, r.ID)))
		}
		second := mint()
		must(0, f.RevokeToken(t.Context(), f.who, key.ID))
		if _, err := f.Authenticate(second); err == nil || must(f.Request(f.who, r.ID)).Status != approval.Cancelled {
			t.Errorf("after the key was revoked: %v", err)
		}
	})
}

func TestAnInvitationExpiresAndOnlyOneOfARaceTakesIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{})
		late, raced := must(f.People().Invite(t.Context(), f.who, Person{Name: "late", Role: RoleAdmin}, 0)), must(f.People().Invite(t.Context(), f.who, Person{Name: "raced", Role: RoleAdmin}, 0))
		var errs [2]error
		var both sync.WaitGroup
		for i := range errs {
			both.Go(func() { _, _, errs[i] = f.RedeemCode(raced.Secret) })
		}
		if both.Wait(); (errs[0] == nil) == (errs[1] == nil) {
			t.Errorf("the race: %v", errs)
		}
		_ = f.Close()
		advance(time.Until(late.ExpiresAt))
		if _, _, err := open(t, f.config).RedeemCode(late.Secret); !errors.Is(err, ErrUnauthorized) {
			t.Errorf("after three days: %v", err)
		}
	})
}

func TestALossOfWritesUndoesNoDemotionOrRemoval(t *testing.T) {
	f, ctx := open(t, Config{}), t.Context()
	_, token, _ := f.CreateToken(f.who, Token{Name: "lead", Role: RoleOwner})
	for _, name := range []string{"lead", "leaver", "waiting"} {
		must(f.People().Put(ctx, f.who, Person{Name: name, Role: RoleOwner, Groups: []string{"dba"}}))
	}
	log := filepath.Join(f.config.DataDir, "store.log")
	backup := must(os.ReadFile(log))
	must(f.People().Put(ctx, f.who, Person{Name: "lead", Role: RoleMember, Groups: []string{}}))
	must(0, errors.Join(f.People().Remove(ctx, f.who, "", "leaver"), f.Close(), os.WriteFile(log, backup, 0o600)))

	f = open(t, f.config)
	var people []string
	for _, p := range must(f.People().List(ctx, f.who, "")) {
		people = append(people, fmt.Sprintf("%s %s%v", p.Name, p.Role, p.Groups))
	}
	if who := must(f.Authenticate(token)); who.Role != RoleMember || fmt.Sprint(people) != "[lead member[] owner owner[] waiting owner[dba]]" {
		t.Errorf("the token is of a %s, and the people are %v", who.Role, people)
	}
}
