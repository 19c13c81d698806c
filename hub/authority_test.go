package hub

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
)

func openWithRules(t *testing.T, rules string) fixture {
	config := Config{Policies: []string{filepath.Join(t.TempDir(), "policy.yaml")}}
	writeRules(config, rules)
	return open(t, config)
}

// writeRules gives the tool t these rules. A rename keeps the watcher from seeing half of the file.
func writeRules(config Config, rules string) {
	path := config.Policies[0]
	text := "default_action: ask\npolicies:\n- {name: p, match: {tool: t}, rules: [" + rules + "]}\n"
	must(0, errors.Join(os.WriteFile(path+".new", []byte(text), 0o600), os.Rename(path+".new", path)))
}

func (f fixture) reload(rules string) {
	writeRules(f.config, rules)
	must(f.ReloadPolicy(f.who))
}

// as returns the hub as a new token sees it, and a function that revokes that token.
func (f fixture) as(t Token) (fixture, func()) {
	created, text, err := f.CreateToken(f.who, t)
	who := must(f.Authenticate(must(text, err)))
	return fixture{f.Hub, f.t, who}, func() { must(0, f.RevokeToken(f.t.Context(), f.who, created.ID)) }
}

func (f fixture) remember(id string) *approval.Request {
	return must(f.Decide(f.t.Context(), f.who, id, Decision{Status: approval.Approved, Remember: &Remember{Scope: approval.ScopeAgent}}))
}

func (f fixture) claim(id string) error {
	_, err := f.Claim(f.who, id, "c")
	return err
}

func TestTodaysPolicyJudgesAnApprovalAndAClaim(t *testing.T) {
	f := openWithRules(t, "{action: ask}")
	waiting, approved, polled := f.ask(Ask{}), f.decide(f.ask(Ask{}).ID, approval.Approved), f.decide(f.ask(Ask{}).ID, approval.Approved)
	f.reload("{action: deny, message: frozen}")
	if r := must(f.Request(f.who, polled.ID)); r.WithdrawReason != "frozen" {
		t.Errorf("reading: %+v", r)
	}

	r, err := f.Decide(t.Context(), f.who, waiting.ID, Decision{Status: approval.Approved})
	if _, blocked := errors.AsType[*BlockedError](err); !blocked || r.Status != approval.Rejected || r.Reason != "frozen" {
		t.Errorf("approving: %+v, %v", r, err)
	}
	if err := f.claim(approved.ID); !errors.Is(err, approval.ErrLapsed) || !strings.Contains(err.Error(), "frozen") {
		t.Errorf("claiming: %v", err)
	}
	if f.reload("{action: ask}"); !errors.Is(f.claim(approved.ID), approval.ErrLapsed) {
		t.Error("taking the deny away brought the approval back")
	}
	if len(f.entries("policy.reloaded")) < 2 {
		t.Errorf("the reloads are not in the journal: %+v", f.entries())
	}
}

func TestAQuorumAddedWhileACallWaitsMustBeMet(t *testing.T) {
	f := openWithRules(t, "{action: ask}")
	bot, _ := f.as(Token{Name: "bot", Role: RoleAgent})
	waiting, approved := bot.ask(Ask{}), f.decide(bot.ask(Ask{}).ID, approval.Approved)
	f.reload("{action: ask, approvers: 2}")
	if r := f.decide(waiting.ID, approval.Approved); r.Status != approval.Pending || r.Required != 2 || !errors.Is(bot.claim(approved.ID), approval.ErrLapsed) {
		t.Errorf("one approval was enough: %+v", r)
	}
}

func TestLaterCallsDoNotCountAgainstOneThatWaits(t *testing.T) {
	f := openWithRules(t, "{action: deny, when: {call_count: {gte: 3, window: 1h}}}, {action: ask}")
	first, second := f.ask(Ask{}), f.ask(Ask{CallID: "second"})
	if f.ask(Ask{}) != nil {
		t.Fatal("the third call was not denied")
	}
	for _, r := range []*approval.Request{first, second} {
		if err := f.claim(f.decide(r.ID, approval.Approved).ID); err != nil {
			t.Error(err)
		}
	}
}

func TestNothingCommitsUnderACredentialThatHasEnded(t *testing.T) {
	for name, end := range map[string]func(f fixture) Identity{
		"revoked": func(f fixture) Identity {
			f.as(Token{Name: "lead", Role: RoleOwner}) // The name stays.
			lead, revoke := f.as(Token{Name: "lead", Role: RoleOwner})
			revoke()
			return lead.who
		},
		"expired": func(f fixture) Identity {
			lead, _ := f.as(Token{Name: "lead", Role: RoleOwner, ExpiresAt: time.Now().Add(time.Second)})
			advance(time.Second)
			return lead.who
		},
		"logged out": func(f fixture) Identity {
			lead, _ := f.as(Token{Name: "lead", Role: RoleOwner})
			who := must(f.AuthenticateLogin(must(f.LogIn(lead.who)).Secret))
			if err := f.LogOut(who); err != nil || len(f.entries("login.created", "login.ended")) != 2 {
				f.t.Errorf("%v, journal %+v", err, f.entries())
			}
			return who
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, ctx := open(t, Config{}), t.Context()
				live, _ := f.as(Token{Name: "lead", Role: RoleOwner})
				waiting, approved := f.ask(Ask{Labels: approval.Labels{RunID: "r"}}), f.remember(live.ask(Ask{}).ID)
				who := end(f)
				second := func(_ any, err error) error { return err }
				_, _, tokenErr := f.CreateToken(who, Token{Name: "heir", Role: RoleOwner})
				for what, err := range map[string]error{
					"a decision": second(f.Decide(ctx, who, waiting.ID, Decision{Status: approval.Approved})),
					"a run":      second(f.DecideRun(ctx, who, RunDecision{RunID: "r", Approve: true, GrantFor: time.Hour})),
					"a claim":    second(f.Claim(who, approved.ID, "c")),
					"a request":  second(f.Submit(ctx, who, Ask{Tool: "other", NeedsPerson: true})),
					"a log-in":   second(f.LogIn(who)),
					"a token":    tokenErr,
					"revoking":   f.RevokeGrant(who, must(f.Grants(ctx, f.who))[0].ID),
				} {
					if !errors.Is(err, ErrUnauthorized) {
						t.Errorf("%s: %v", what, err)
					}
				}
			})
		})
	}
}

func TestWhatAReviewerGaveEndsWithThem(t *testing.T) {
	// A hub that is killed early in a revocation leaves the rest to whoever spends the authority.
	for _, killed := range []bool{false, true} {
		t.Run(fmt.Sprint("killed=", killed), func(t *testing.T) {
			for name, stillHolds := range map[string]func(f, bot, leaver fixture) func() bool{
				"a grant": func(_, bot, leaver fixture) func() bool {
					leaver.remember(bot.ask(Ask{}).ID)
					return func() bool { return bot.ask(Ask{}).Status == approval.Approved }
				},
				"an approval": func(_, bot, leaver fixture) func() bool {
					r := leaver.decide(bot.ask(Ask{}).ID, approval.Approved)
					return func() bool { return !errors.Is(bot.claim(r.ID), approval.ErrLapsed) }
				},
				"an approval by its grant": func(_, bot, leaver fixture) func() bool {
					leaver.remember(bot.ask(Ask{}).ID)
					r := bot.ask(Ask{})
					return func() bool { return !errors.Is(bot.claim(r.ID), approval.ErrLapsed) }
				},
				"a vote": func(f, bot, leaver fixture) func() bool {
					f.reload("{action: ask, approvers: 2}")
					r := leaver.decide(bot.ask(Ask{}).ID, approval.Approved)
					return func() bool { return f.decide(r.ID, approval.Approved).Status == approval.Approved }
				},
			} {
				f := openWithRules(t, "{action: ask}")
				bot, _ := f.as(Token{Name: "bot", Role: RoleAgent})
				leaver, revoke := f.as(Token{Name: "leaver", Role: RoleAdmin})
				holds := stillHolds(f, bot, leaver)
				if killed {
					f.beginRevocation(f.tokenOf("leaver"))
				} else {
					revoke()
				}
				if holds() {
					t.Errorf("%s still holds", name)
				}
			}
		})
	}
}

func (f fixture) tokenOf(name string) Token {
	for _, t := range must(f.Tokens(f.t.Context(), f.who)) {
		if t.Name == name {
			return t
		}
	}
	panic(name)
}

func TestAGrantApprovesNothingOnceItsGiversTokensHaveExpired(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{})
		brief, _ := f.as(Token{Name: "brief", Role: RoleAdmin, ExpiresAt: time.Now().Add(time.Minute)})
		brief.remember(f.ask(Ask{}).ID)
		advance(time.Minute)
		r := f.ask(Ask{})
		if r.Status != approval.Pending {
			t.Fatalf("%+v", r)
		}
		if f.remember(r.ID); f.ask(Ask{}).DecidedBy != f.who.Name {
			t.Error("the dead grant kept a new one out")
		}
	})
}

func TestRevokingOrWithdrawingEndsAGrantAndWhatItApproved(t *testing.T) {
	for name, end := range map[string]func(f fixture, source *approval.Request) error{
		"revoking": func(f fixture, _ *approval.Request) error {
			return f.RevokeGrant(f.who, must(f.Grants(f.t.Context(), f.who))[0].ID)
		},
		"withdrawing its source": func(f fixture, source *approval.Request) error {
			_, err := f.Withdraw(f.who, source.ID, "")
			return err
		},
	} {
		f := open(t, Config{})
		source := f.remember(f.ask(Ask{}).ID)
		granted := f.ask(Ask{})
		if err := end(f, source); err != nil || must(f.Request(f.who, granted.ID)).WithdrawnAt.IsZero() || f.ask(Ask{}).Status != approval.Pending {
			t.Errorf("%s: %v, %+v", name, err, must(f.Request(f.who, granted.ID)))
		}
	}
}

func TestAWithdrawnCallIsNotApprovedAgainByItsRunAndAWebhookHearsOfIt(t *testing.T) {
	d := must(ParseDestination("http://127.0.0.1:1", PlatformWebhook))
	f, inRun := open(t, Config{Destinations: []Destination{d}}), Ask{Labels: approval.Labels{RunID: "r"}}
	r := f.ask(inRun)
	must(f.DecideRun(t.Context(), f.who, RunDecision{RunID: "r", Approve: true, GrantFor: time.Hour}))
	must(f.Withdraw(f.who, r.ID, "wrong row"))
	sent := must(f.TakeDeliveries(t.Context(), d, 10))
	if len(sent) != 3 || sent[1].Request.WithdrawReason != "" || sent[2].Type != EntryWithdrawn || sent[2].Request.WithdrawReason != "wrong row" {
		t.Errorf("%+v", sent)
	}
	if again := f.ask(inRun); again.Status != approval.Pending {
		t.Errorf("%+v", again)
	}
}

func TestAClaimFindsThatItsGrantIsGone(t *testing.T) {
	f := open(t, Config{})
	f.remember(f.ask(Ask{}).ID)
	granted, tx := f.ask(Ask{}), f.space(f.who).Begin()
	dropGrant(tx, f.who, must(store.Grants.Get(tx.Space(), granted.GrantID)))
	if err := tx.Commit(); err != nil || !errors.Is(f.claim(granted.ID), approval.ErrLapsed) {
		t.Errorf("%v, %+v", err, must(f.Request(f.who, granted.ID)))
	}
}

func TestAGrantRevokedWhileACallIsJudgedApprovesNothing(t *testing.T) {
	during := make(chan func(), 1)
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		select {
		case do := <-during:
			do()
		default:
		}
		w.Header().Set("Connection", "close")
		_, _ = w.Write([]byte(`{"decision":"allow"}`))
	}))
	defer service.Close()
	f := openWithRules(t, "{action: webhook, webhook: {url: '"+service.URL+"'}}")
	f.remember(f.ask(Ask{}).ID)
	grant := must(f.Grants(t.Context(), f.who))[0]
	during <- func() { must(0, f.RevokeGrant(f.who, grant.ID)) }
	// With a call id, the grant is read before the webhook is asked.
	if r := f.ask(Ask{CallID: "c"}); r.Status != approval.Pending || len(during) > 0 {
		t.Errorf("%+v", r)
	}
}

func TestAGrantCoversOnlyWhatItsReviewerSaw(t *testing.T) {
	for name, c := range map[string]struct {
		seen, later Ask
		covered     bool
	}{
		"twins in another order":    {Ask{Args: []byte(`{"o":{"n":1,"N":5000}}`)}, Ask{Args: []byte(`{"o":{"N":5000,"n":1}}`)}, false},
		"twins in a list":           {Ask{Args: []byte(`{"o":[{"n":1,"N":2}]}`)}, Ask{Args: []byte(`{"o":[{"N":2,"n":1}]}`)}, false},
		"twins that agree":          {Ask{Args: []byte(`{"e":{"no_proxy":"a","NO_PROXY":"a"}}`)}, Ask{Args: []byte(`{"e":{"NO_PROXY":"a","no_proxy":"a"}}`)}, true},
		"only a message, another":   {Ask{Message: "refund 5"}, Ask{Message: "refund 50000"}, false},
		"only a message, the same":  {Ask{Message: "refund 5"}, Ask{Message: "refund 5"}, true},
		"arguments and any message": {Ask{Args: []byte(`{"n":5}`), Message: "a"}, Ask{Args: []byte(`{"n":5}`), Message: "b"}, true},
	} {
		f := open(t, Config{})
		if f.remember(f.ask(c.seen).ID); (f.ask(c.later).Status == approval.Approved) != c.covered {
			t.Errorf("%s: covered is not %t", name, c.covered)
		}
	}
}

func TestAResendCannotReorderTwins(t *testing.T) {
	f := open(t, Config{})
	f.ask(Ask{CallID: "c", Args: []byte(`{"o":{"N":5000,"n":1}}`)})
	if _, err := f.Submit(t.Context(), f.who, Ask{Tool: "t", CallID: "c", Args: []byte(`{"o":{"n":1,"N":5000}}`)}); !errors.Is(err, ErrConflict) {
		t.Errorf("got %v", err)
	}
}

func TestAnEditSpendsAOnceRule(t *testing.T) {
	f := openWithRules(t, `{action: allow, once: true, when: {expr: "args.n == 2"}}, {action: deny, when: {expr: "args.n == 2"}}, {action: ask}`)
	edit := func() error {
		_, err := f.Decide(t.Context(), f.who, f.ask(Ask{Args: []byte(`{"n":1}`), Editable: true}).ID, Decision{Status: approval.Approved, Args: []byte(`{"n":2}`)})
		return err
	}
	first := edit()
	if _, blocked := errors.AsType[*BlockedError](edit()); first != nil || !blocked {
		t.Errorf("the first edit: %v; the second was blocked: %t", first, blocked)
	}
}

func TestAgentsCannotApproveInPackageHub(t *testing.T) {
	f, ctx := open(t, Config{}), t.Context()
	bot, _ := f.as(Token{Name: "bot", Role: RoleAgent})
	member, _ := f.as(Token{Name: "member", Role: RoleMember})
	waiting, approved := bot.ask(Ask{Labels: approval.Labels{RunID: "r"}}), f.decide(bot.ask(Ask{}).ID, approval.Approved)
	for _, who := range []Identity{bot.who, member.who} {
		_, decideErr := f.Decide(ctx, who, waiting.ID, Decision{Status: approval.Approved})
		_, runErr := f.DecideRun(ctx, who, RunDecision{RunID: "r", Approve: true})
		_, withdrawErr := f.Withdraw(who, approved.ID, "")
		if !errors.Is(decideErr, ErrForbidden) || !errors.Is(runErr, ErrForbidden) || !errors.Is(withdrawErr, ErrForbidden) {
			t.Errorf("%s: %v; %v; %v", who.Role, decideErr, runErr, withdrawErr)
		}
	}
}

func TestOneOfAClaimAndAWithdrawalWins(t *testing.T) {
	f := open(t, Config{})
	for range 50 {
		r := f.decide(f.ask(Ask{}).ID, approval.Approved)
		var claimErr, withdrawErr error
		var both sync.WaitGroup
		both.Go(func() { claimErr = f.claim(r.ID) })
		both.Go(func() { _, withdrawErr = f.Withdraw(f.who, r.ID, "") })
		if both.Wait(); (claimErr == nil) == (withdrawErr == nil) {
			t.Fatalf("the claim: %v; the withdrawal: %v", claimErr, withdrawErr)
		}
	}
}

func TestAPreflightThatNeedsAPersonIsNotAllowed(t *testing.T) {
	f := openWithRules(t, "{action: allow}")
	for _, enforce := range []bool{false, true} {
		if answer := must(f.Preflight(t.Context(), f.who, Ask{Tool: "t", NeedsPerson: true}, enforce)); answer.Allowed() {
			t.Errorf("%+v", answer)
		}
	}
}

func TestANegativeTimeToRememberIsRefused(t *testing.T) {
	f := open(t, Config{})
	_, err := f.Decide(t.Context(), f.who, f.ask(Ask{}).ID, Decision{Status: approval.Approved, Remember: &Remember{approval.ScopeAgent, -time.Hour}})
	if !errors.Is(err, ErrInvalid) {
		t.Errorf("got %v", err)
	}
}
