package hub

import (
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mr-tron/base58"

	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// applicant is the holder of a key.
type applicant struct {
	did, workspace, name string
	key                  ed25519.PrivateKey
}

func newApplicant(name string) applicant {
	public, private, _ := ed25519.GenerateKey(nil)
	return applicant{"did:key:z" + base58.Encode(append([]byte{0xed, 1}, public...)), DefaultWorkspace, name, private}
}

func (a applicant) sign(purpose, challenge string) Proof {
	signature := ed25519.Sign(a.key, []byte(strings.Join([]string{"signoff " + purpose, challenge, a.workspace, a.name}, "\n")))
	return Proof{DID: a.did, Workspace: a.workspace, Name: a.name, Challenge: challenge, Signature: base64.RawURLEncoding.EncodeToString(signature)}
}

func (a applicant) prove(f fixture, purpose string) Proof {
	return a.sign(purpose, must(f.Keys().Challenge(a.did, purpose)))
}

func (a applicant) apply(f fixture, address string) (Enrolment, error) {
	e, _, err := f.Keys().Enroll(f.t.Context(), a.prove(f, "enroll"), address)
	return e, err
}

func (f fixture) enrolled(name string) applicant {
	a := newApplicant(name)
	must(f.Keys().Accept(f.t.Context(), f.who, must(a.apply(f, "10.0.0.1")).Code, ""))
	return a
}

func (f fixture) trade(p Proof) (string, error) {
	token, _, err := f.Keys().Token(p)
	return token, err
}

func refusedAs(t *testing.T, what string, err, kind error) {
	t.Helper()
	if !errors.Is(err, kind) {
		t.Errorf("%s: got %v, want %v", what, err, kind)
	}
}

func failure[T any](_ T, err error) error { return err }

func twoHubs(t *testing.T) (fixture, fixture) {
	config := Config{RedisURL: redistest.Start(t).URL, OwnerToken: "an-owner-token-for-tests", Enroll: true}
	return open(t, config), open(t, config)
}

func TestOnlyAFreshProofOfAnAcceptedKeyGetsAToken(t *testing.T) {
	f, elsewhere := open(t, Config{Enroll: true}), open(t, Config{Enroll: true})
	a, other, waiting := f.enrolled("bot"), f.enrolled("other"), newApplicant("waiting")
	must(waiting.apply(f, "10.0.0.1"))
	good := a.prove(f, "token")
	forged, renamed, moved := a, a, a
	forged.key, renamed.name, moved.workspace = other.key, "other", "no where"
	later := strings.Replace(good.Challenge, good.Challenge[:1], "8", 1)
	for what, c := range map[string]struct {
		proof Proof
		want  error
	}{
		"a key that waits":           {waiting.prove(f, "token"), ErrUnauthorized},
		"another key's signature":    {forged.prove(f, "token"), ErrUnauthorized},
		"another name":               {renamed.prove(f, "token"), ErrUnauthorized},
		"another workspace":          {moved.prove(f, "token"), ErrUnauthorized},
		"a signature to enroll":      {a.sign("enroll", good.Challenge), ErrUnauthorized},
		"a challenge to enroll":      {a.sign("token", must(f.Keys().Challenge(a.did, "enroll"))), ErrConflict},
		"another key's challenge":    {a.sign("token", must(f.Keys().Challenge(other.did, "token"))), ErrConflict},
		"another hub's challenge":    {a.prove(elsewhere, "token"), ErrConflict},
		"a deadline that was pushed": {a.sign("token", later), ErrConflict},
		"no challenge":               {a.sign("token", ""), ErrConflict},
	} {
		refusedAs(t, what, failure(f.trade(c.proof)), c.want)
	}
	if who := must(f.Authenticate(must(f.trade(good)))); who.Name != "bot" || who.Role != RoleAgent || who.DID != a.did {
		t.Errorf("the token is %+v", who)
	}
	refusedAs(t, "the DID as a token", failure(f.Authenticate(a.did)), ErrUnauthorized)
	for _, did := range []string{"", "did:signoff:a", a.did + "1", a.did[:len(a.did)-1], "did:key:z" + base58.Encode(append([]byte{0xec, 1}, a.key[32:]...))} {
		refusedAs(t, did, failure(f.Keys().Challenge(did, "token")), ErrInvalid)
	}
	// The refusals above, and all those challenges, left nothing behind.
	if spent := must(store.Challenges.All(t.Context(), f.space(f.who))); len(spent) != 1 {
		t.Errorf("the store holds %d challenges", len(spent))
	}
}

func TestAChallengeCountsOnceOnAnyNumberOfHubs(t *testing.T) {
	first, second := twoHubs(t)
	toTrade, toEnroll := first.enrolled("bot").prove(first, "token"), newApplicant("new").prove(first, "enroll")
	var tokens, enrolments atomic.Int32
	var racing sync.WaitGroup
	for i := range 16 {
		f := []fixture{first, second}[i%2]
		racing.Go(func() {
			if _, err := f.trade(toTrade); err == nil {
				tokens.Add(1)
			}
			if _, _, err := f.Keys().Enroll(t.Context(), toEnroll, "10.0.0.1"); err == nil {
				enrolments.Add(1)
			}
		})
	}
	if racing.Wait(); tokens.Load() != 1 || enrolments.Load() != 1 {
		t.Errorf("one proof each gave %d tokens and %d enrolments", tokens.Load(), enrolments.Load())
	}
}

func TestOfKeysThatWaitForOneNameOnlyOneGetsIt(t *testing.T) {
	first, second := twoHubs(t)
	var codes []string
	for i := range 8 {
		codes = append(codes, must(newApplicant([]string{"bot", "Bot", "BOT", "boT"}[i%4]).apply(first, fmt.Sprint("10.0.0.", i))).Code)
	}
	var won atomic.Int32
	var racing sync.WaitGroup
	for i, code := range codes {
		f := []fixture{first, second}[i%2]
		racing.Go(func() {
			if _, err := f.Keys().Accept(t.Context(), f.who, code, ""); err == nil {
				won.Add(1)
			} else {
				refusedAs(t, code, err, ErrConflict)
			}
		})
	}
	racing.Wait()
	if entries := first.entries("enrolment.accepted"); won.Load() != 1 || len(entries) != 1 {
		t.Errorf("%d won, and the journal has %+v", won.Load(), entries)
	}
}

func TestAnEnrolmentNeverTakesANameInUse(t *testing.T) {
	f := open(t, Config{Enroll: true})
	a := f.enrolled("bot")
	for name, want := range map[string]error{
		"bot": ErrConflict, "BOT": ErrConflict, "owner": ErrConflict, "Agent": ErrConflict, "system": ErrInvalid, "Signed-Link": ErrInvalid,
		"": ErrInvalid, "b\u043et": ErrInvalid, "accept me": ErrInvalid, "-x": ErrInvalid, "a\n": ErrInvalid, strings.Repeat("a", 65): ErrInvalid,
	} {
		refusedAs(t, name, failure(newApplicant(name).apply(f, "10.0.0.1")), want)
	}
	a.name = "second"
	refusedAs(t, "an enrolled key", failure(a.apply(f, "10.0.0.1")), ErrConflict)
	lost := newApplicant("lost")
	lost.workspace = "nowhere"
	refusedAs(t, "an unknown workspace", failure(lost.apply(f, "10.0.0.1")), ErrNotFound)

	for name, taken := range map[string]string{"late": "late", "later": "Later"} {
		late := newApplicant(name)
		e := must(late.apply(f, "10.0.0.1"))
		if _, _, err := f.CreateToken(f.who, Token{Name: taken, Role: RoleAgent}); err != nil {
			t.Fatal(err)
		}
		refusedAs(t, "a name taken meanwhile", failure(f.Keys().Accept(t.Context(), f.who, e.Code, "")), ErrConflict)
		refusedAs(t, "its key", failure(f.trade(late.prove(f, "token"))), ErrUnauthorized)
	}
}

func TestWaitingEnrolmentsAreFew(t *testing.T) {
	f := open(t, Config{Enroll: true})
	first := newApplicant("first")
	code := must(first.apply(f, "2001:db8::1")).Code
	for i := range 4 {
		must(newApplicant("a").apply(f, fmt.Sprint("2001:db8::a", i)))
	}
	refusedAs(t, "a sixth from one network", failure(newApplicant("a").apply(f, "2001:db8::ff")), ErrFull)
	for i := range 15 {
		must(newApplicant("a").apply(f, fmt.Sprint("10.0.0.", i)))
	}
	refusedAs(t, "a twenty-first", failure(newApplicant("a").apply(f, "10.0.1.1")), ErrFull)
	if again := must(first.apply(f, "10.0.1.1")); again.Code != code {
		t.Errorf("asking again gave %+v", again)
	}
	must(f.Keys().Reject(f.who, strings.ToLower(strings.ReplaceAll(code, "-", "")), "no"))
	if again := must(first.apply(f, "10.0.1.1")); again.Status != "rejected" {
		t.Errorf("asking after a rejection gave %+v", again)
	}
	refusedAs(t, "accepting the rejected", failure(f.Keys().Accept(t.Context(), f.who, code, "")), ErrConflict)
	must(newApplicant("a").apply(f, "10.0.1.1"))
}

func TestEnrolmentsChallengesAndTokensRunOutButAKeyDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{Enroll: true})
		a := f.enrolled("bot")
		e, ticket, err := f.Keys().Enroll(t.Context(), newApplicant("slow").prove(f, "enroll"), "10.0.0.1")
		token, stale := must(f.trade(a.prove(f, "token"))), a.prove(f, "token")
		advance(time.Minute)
		refusedAs(t, "an old challenge", failure(f.trade(stale)), ErrConflict)
		advance(9*time.Minute - time.Second)
		if status := must(f.Keys().Enrolment(DefaultWorkspace, ticket)).Status; err != nil || status != "waiting" {
			t.Fatal(status, err)
		}
		advance(time.Second)
		refusedAs(t, "its status", failure(f.Keys().Enrolment(DefaultWorkspace, ticket)), ErrNotFound)
		refusedAs(t, "accepting it", failure(f.Keys().Accept(t.Context(), f.who, e.Code, "")), ErrNotFound)
		must(f.Authenticate(token))
		advance(5 * time.Minute)
		refusedAs(t, "an old token", failure(f.Authenticate(token)), ErrUnauthorized)

		space := f.space(f.who)
		if left := len(must(store.Challenges.All(t.Context(), space))) + len(must(store.Enrolments.All(t.Context(), space))); left > 0 {
			t.Errorf("%d rows are left", left)
		}
		if expired := f.entries("enrolment.expired"); len(expired) != 1 || expired[0].Payload.Name != "slow" {
			t.Errorf("the journal has %+v", expired)
		}
		must(f.Authenticate(must(f.trade(a.prove(f, "token")))))
	})
}

func TestAKeyGetsOnlySoManyTokensInAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := open(t, Config{Enroll: true})
		a, other := f.enrolled("bot"), f.enrolled("other")
		once := a.prove(f, "token")
		must(f.trade(once))
		for range 599 {
			refusedAs(t, "a spent challenge", failure(f.trade(once)), ErrConflict)
		}
		refusedAs(t, "one more", failure(f.trade(a.prove(f, "token"))), ErrFull)
		must(f.trade(other.prove(f, "token")))
		advance(time.Minute + time.Second)
		must(f.trade(a.prove(f, "token")))
	})
}

func TestAKeyWorksWithEnrolmentOffUntilItIsRevoked(t *testing.T) {
	dir := t.TempDir()
	on := open(t, Config{DataDir: dir, Enroll: true})
	a, late := on.enrolled("bot"), newApplicant("late")
	proof := late.prove(on, "enroll")
	if err := on.Close(); err != nil {
		t.Fatal(err)
	}
	f := open(t, Config{DataDir: dir})
	_, _, err := f.Keys().Enroll(t.Context(), proof, "10.0.0.1")
	refusedAs(t, "enrolling", err, ErrForbidden)
	token := must(f.trade(a.prove(f, "token")))
	for _, listed := range must(f.Tokens(t.Context(), f.who)) {
		if listed.DID == a.did {
			refusedAs(t, "revoking", f.RevokeToken(t.Context(), f.who, listed.ID), nil)
		}
	}
	refusedAs(t, "its token", failure(f.Authenticate(token)), ErrUnauthorized)
	refusedAs(t, "the key", failure(f.trade(a.prove(f, "token"))), ErrUnauthorized)
}
