package hub

import (
	"context"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/background"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// fixture is an open hub and its operator, who asks and decides alike.
type fixture struct {
	*Hub
	t   testing.TB
	who Identity
}

func open(t testing.TB, config Config) fixture {
	t.Helper()
	if config.Logger = slog.New(slog.DiscardHandler); config.DataDir == "" {
		config.DataDir = t.TempDir()
	}
	h, err := Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = h.Close() })
	return fixture{h, t, must(h.Operator())}
}

func (f fixture) ask(ask Ask) *approval.Request {
	ask.Tool, ask.NeedsPerson = "t", true
	return must(f.Submit(f.t.Context(), f.who, ask)).Request
}

func (f fixture) decide(id string, status approval.Status) *approval.Request {
	return must(f.Decide(f.t.Context(), f.who, id, Decision{Status: status}))
}

func (f fixture) entries(types ...string) []Entry {
	entries, _, err := f.Journal(f.t.Context(), f.who, JournalFilter{Types: types}, "", 500)
	return must(entries, err)
}

// beginRevocation leaves the store as a hub does that is killed after the first write of a revocation.
func (f fixture) beginRevocation(token Token) {
	killed := errors.New("killed")
	dying := access.New(f.store, access.Config{EndAuthority: func(context.Context, Identity, string, string) error { return killed }})
	if err := dying.RevokeToken(f.t.Context(), f.who, token.ID); !errors.Is(err, killed) {
		f.t.Fatal(err)
	}
}

func advance(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestExpiryIsPushedAtTheDeadlineAndNotBefore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{})
		// The second lies beyond the timers' horizon.
		for _, timeout := range []time.Duration{time.Minute, 4 * time.Hour} {
			heard := make(chan approval.Status, 1)
			f.Watch(f.ask(Ask{Timeout: timeout}), func(r *approval.Request) { heard <- r.Status })
			if advance(timeout - time.Millisecond); len(heard) > 0 {
				t.Fatalf("%s: expired early", timeout)
			}
			if advance(time.Millisecond); len(heard) == 0 || <-heard != approval.Expired {
				t.Fatalf("%s: not expired on time", timeout)
			}
		}
	})
}

func TestWhatFellDueWhileTheHubWasDownExpiresAtItsStart(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{})
		r := f.ask(Ask{Timeout: time.Minute})
		_ = f.Close()
		advance(time.Hour)
		f = open(t, f.config)
		if synctest.Wait(); len(f.entries(EntryTimeout)) != 1 || !must(f.Request(f.who, r.ID)).DecidedAt.Equal(r.ExpiresAt) {
			t.Errorf("journal: %+v", f.entries())
		}
	})
}

func TestTheStoresClockHasTheLastWordOnADeadline(t *testing.T) {
	f := open(t, Config{})
	r := f.ask(Ask{Timeout: 200 * time.Millisecond})
	f.timers.stop(r.ID)
	// The decision is made in time, and reaches the store too late.
	_, err := f.change(f.who, r.ID, false, func(s *step) error {
		s.deadline = s.ExpiresAt
		err := s.Approve(s.now, approval.Decision{By: "slow"}, nil, 0)
		time.Sleep(time.Until(s.ExpiresAt))
		return err
	})
	if settled, ok := errors.AsType[*approval.SettledError](err); !ok || settled.Status != approval.Expired {
		t.Errorf("got %v", err)
	}
}

func TestApprovalsGrantsTokensAndLinksAllRunOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{SignLinks: true})
		r := f.ask(Ask{})
		link, _ := f.SignLink(r)
		must(f.Decide(t.Context(), f.who, r.ID, Decision{Status: approval.Approved, Remember: &Remember{approval.ScopeAgent, 15 * time.Minute}}))
		_, text, _ := f.CreateToken(f.who, Token{Name: "brief", Role: RoleAdmin, ExpiresAt: time.Now().Add(15 * time.Minute)})
		ended := make(chan struct{}, 1)
		f.Hold(must(f.Authenticate(text)), func() { ended <- struct{}{} })
		code := must(f.LoginCode(f.who))
		if must(f.AuthenticateLink(link)); f.ask(Ask{}).Status != approval.Approved {
			t.Fatal("the grant does not hold")
		}

		advance(15*time.Minute + background.RereadEvery)
		_, claimErr := f.Claim(f.who, r.ID, "c")
		_, tokenErr := f.Authenticate(text)
		_, linkErr := f.AuthenticateLink(link)
		_, _, codeErr := f.RedeemCode(code.Secret)
		if !errors.Is(claimErr, approval.ErrLapsed) || !errors.Is(tokenErr, ErrUnauthorized) || !errors.Is(linkErr, ErrUnauthorized) ||
			!errors.Is(codeErr, ErrUnauthorized) || len(ended) == 0 || f.ask(Ask{}).Status != approval.Pending {
			t.Errorf("claim: %v; token: %v; link: %v; code: %v; holds ended: %d", claimErr, tokenErr, linkErr, codeErr, len(ended))
		}
	})
}

func TestRetentionForgetsOnlyWhatIsSettledAndOld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{Limits: Limits{Retention: time.Hour}})
		old, waiting := f.decide(f.ask(Ask{CallID: "old"}).ID, approval.Approved), f.ask(Ask{Timeout: 24 * time.Hour})
		advance(90 * time.Minute)
		recent := f.decide(f.ask(Ask{Args: []byte(`{"other":1}`)}).ID, approval.Rejected)
		advance(45 * time.Minute)

		if _, err := f.Request(f.who, old.ID); !errors.Is(err, ErrNotFound) {
			t.Errorf("the old request: %v", err)
		}
		must(f.Request(f.who, waiting.ID))
		must(f.Request(f.who, recent.ID))
		if v, err := f.verify(Head{}); err != nil || v.First == 1 || len(f.entries()) != 2 {
			t.Errorf("the trimmed journal: %+v, %v, %+v", v, err, f.entries())
		}
		if again := f.ask(Ask{CallID: "old"}); again.Status != approval.Pending || again.TrackRecord.Approved != 0 {
			t.Errorf("the old call id now gives %+v", again)
		}
	})
}

func TestADeliveryComesBackUntilItIsFinished(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := must(ParseDestination("http://127.0.0.1:1", PlatformSlack))
		f := open(t, Config{Destinations: []Destination{d, d}})
		f.ask(Ask{Timeout: time.Hour})
		start := time.Now()
		first := must(f.TakeDeliveries(t.Context(), d, 10))
		again := must(f.TakeDeliveries(t.Context(), d, 10))
		if len(first) != 1 || again[0].ID != first[0].ID || again[0].Attempts != 1 || time.Since(start) != DeliveryLease {
			t.Fatalf("%+v, then after %s %+v", first, time.Since(start), again)
		}
		if err := f.FinishDeliveries(d, true, first[0].ID); err != nil {
			t.Fatal(err)
		}
		if left := must(f.store.Space(DefaultWorkspace).Destinations(t.Context())); len(left) != 0 {
			t.Errorf("deliveries still wait for %v", left)
		}
	})
}

func TestTheFirstTokensAreWrittenOnceAndTheVariableReplacesTheOwners(t *testing.T) {
	f := open(t, Config{})
	read := func(name string) string {
		path := filepath.Join(f.config.DataDir, name)
		if mode := must(os.Stat(path)).Mode().Perm(); mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %o", name, mode)
		}
		return strings.TrimSpace(string(must(os.ReadFile(path))))
	}
	agent, owners := read(AgentTokenFile), []string{read(OwnerTokenFile), strings.Repeat("a", 20), strings.Repeat("b", 20)}
	for _, step := range []struct {
		variable string
		valid    int
	}{{"", 0}, {owners[1], 1}, {owners[1], 1}, {"", 1}, {owners[2], 2}} {
		_ = f.Close()
		f = open(t, Config{DataDir: f.config.DataDir, OwnerToken: step.variable})
		for i, token := range owners {
			if who, _ := f.Authenticate(token); access.IsOperator(who) != (i == step.valid) {
				t.Errorf("with %q set, token %d is %+v", step.variable, i, who)
			}
		}
		if must(f.Authenticate(agent)).Role != RoleAgent || len(must(f.Tokens(t.Context(), f.who))) != 2 {
			t.Errorf("with %q set: %+v", step.variable, must(f.Tokens(t.Context(), f.who)))
		}
	}
	log := string(must(os.ReadFile(filepath.Join(f.config.DataDir, "store.log"))))
	if strings.Contains(log, agent) || strings.Contains(log, owners[2]) {
		t.Error("a token's text is in the store")
	}
}

func TestARevokedOwnerTokenStaysRevokedThoughTheVariableStillHoldsIt(t *testing.T) {
	f := open(t, Config{OwnerToken: strings.Repeat("a", 20)})
	first := must(f.Tokens(t.Context(), f.who))[0]
	_, _, err := f.CreateToken(f.who, Token{Name: access.OperatorName, Role: RoleOwner})
	if err := errors.Join(err, f.RevokeToken(t.Context(), f.who, first.ID), f.Close()); err != nil {
		t.Fatal(err)
	}
	if _, err := open(t, f.config).Authenticate(f.config.OwnerToken); !errors.Is(err, ErrUnauthorized) {
		t.Errorf("after the restart: %v", err)
	}
}

func TestARevocationThatACrashCutShortIsFinished(t *testing.T) {
	for name, then := range map[string]func(fixture) fixture{
		"by the timer": func(f fixture) fixture { advance(3 * background.RereadEvery); return f },
		"at the next start": func(f fixture) fixture {
			_ = f.Close()
			defer synctest.Wait()
			return open(f.t, f.config)
		},
		"before the name comes back": func(f fixture) fixture {
			_, text, err := f.CreateToken(f.who, Token{Name: "leaver", Role: RoleAgent})
			again := fixture{f.Hub, f.t, must(f.Authenticate(must(text, err)))}
			r := again.ask(Ask{})
			if advance(3 * background.RereadEvery); must(f.Request(f.who, r.ID)).Status != approval.Pending {
				f.t.Error("the old revocation cancelled a new request")
			}
			return f
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f := open(t, Config{})
				token, text, err := f.CreateToken(f.who, Token{Name: "leaver", Role: RoleAgent})
				r := fixture{f.Hub, t, must(f.Authenticate(must(text, err)))}.ask(Ask{})
				synctest.Wait()
				f.beginRevocation(token)
				f = then(f)
				if got, entries := must(f.Request(f.who, r.ID)), f.entries(EntryCancelled); got.Status != approval.Cancelled || len(entries) != 1 ||
					entries[0].ActorID != access.OperatorName || len(must(store.Revocations.All(t.Context(), f.store.Space(DefaultWorkspace)))) != 0 {
					t.Errorf("the request is %s, with the entries %+v", got.Status, entries)
				}
			})
		})
	}
}

func TestAHubCarriesOnWhenRedisComesBackEmpty(t *testing.T) {
	server := redistest.Start(t, "appendonly no")
	f := open(t, Config{RedisURL: server.URL, OwnerToken: strings.Repeat("a", 20)})
	heard := make(chan *approval.Request, 1)
	f.Watch(f.ask(Ask{}), func(r *approval.Request) { heard <- r })
	server.Restart()
	if r := <-heard; r != nil {
		t.Errorf("the watcher of a lost request heard %+v", r)
	}
	redistest.Eventually(t, "the operator's token", func() bool {
		rows, _ := store.Tokens.All(t.Context(), f.store.Space(DefaultWorkspace))
		return len(rows) == 1 && must(f.Authenticate(f.config.OwnerToken)).Name == access.OperatorName
	})
}

func TestAWatchHearsOfADecisionThatCameJustBeforeIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{})
		r, heard := f.ask(Ask{}), make(chan *approval.Request, 1)
		f.decide(r.ID, approval.Approved)
		synctest.Wait()
		f.Watch(r, func(r *approval.Request) { heard <- r })
		if synctest.Wait(); len(heard) == 0 {
			t.Error("it is left to the slow timer")
		}
	})
}

func TestRetentionKeepsAnApprovalForAsLongAsItCanBeClaimed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{Limits: Limits{Retention: 3 * time.Minute}})
		r := f.decide(f.ask(Ask{Timeout: time.Hour}).ID, approval.Approved)
		if advance(59 * time.Minute); !must(f.Request(f.who, r.ID)).Claimable(time.Now()) {
			t.Error("it cannot be claimed")
		}
		advance(5 * time.Minute)
		if _, err := f.Request(f.who, r.ID); !errors.Is(err, ErrNotFound) || len(must(f.space(f.who).ClaimableIDs(t.Context(), time.Time{}))) != 0 {
			t.Errorf("after it lapsed: %v", err)
		}
	})
}

func TestTheOutboxKeepsTheNewestAndCountsTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := must(ParseDestination("http://127.0.0.1:1", PlatformSlack))
		f := open(t, Config{Destinations: []Destination{d}, Limits: Limits{Outbox: 3}})
		var last *approval.Request
		for range 10 {
			last = f.ask(Ask{})
			advance(time.Millisecond)
		}
		advance(2 * time.Second)
		kept := must(f.TakeDeliveries(t.Context(), d, 10))
		if len(kept) != 3 || kept[2].Request.ID != last.ID || f.Stats(t.Context()).Deliveries["dropped"] != 7 {
			t.Errorf("%+v, %+v", kept, f.Stats(t.Context()))
		}
	})
}
