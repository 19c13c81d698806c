package approval

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"testing"
	"time"
)

var start = time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)

func pending(required int) *Request {
	return &Request{Requester: "bot", Agent: "bot", Digest: "d0", Editable: true, Required: required, Mode: Sync,
		Status: Pending, RequestedAt: start, ExpiresAt: start.Add(time.Minute)}
}

func TestNothingIsApprovedAtItsDeadline(t *testing.T) {
	r := pending(1)
	var settled *SettledError
	if err := r.Approve(r.ExpiresAt, Decision{By: "a"}, nil, 0); !errors.As(err, &settled) || settled.Status != Expired {
		t.Fatalf("at the deadline: %v", err)
	}
	if r.Expire(r.ExpiresAt.Add(-1)) {
		t.Fatal("expired early")
	}
	if err := r.Approve(r.ExpiresAt.Add(-1), Decision{By: "a"}, nil, 0); err != nil || r.Status != Approved {
		t.Fatalf("just before the deadline: %v, %s", err, r.Status)
	}
}

func TestAnEditRestartsTheQuorum(t *testing.T) {
	r := pending(2)
	for i, step := range []struct {
		by, digest string
		edit       *Edit
		err        error
		votes      int
	}{
		{by: "bot", err: ErrOwnRequest},
		{by: "a", votes: 1},
		{by: "a", votes: 1},
		{by: "b", edit: &Edit{Digest: "d1"}, votes: 1},
		{by: "a", err: ErrDigestChanged, votes: 1},
		{by: "a", digest: "d0", err: ErrDigestChanged, votes: 1},
		{by: "a", digest: "d1", votes: 2},
		{by: "c", digest: "d1", votes: 3},
	} {
		err := r.Approve(start, Decision{By: step.by, Digest: step.digest}, step.edit, 3)
		if !errors.Is(err, step.err) || len(r.ApprovedBy) != step.votes || (r.Status == Approved) != (step.votes == 3) {
			t.Fatalf("step %d: %v, %+v", i, err, r)
		}
	}
}

func TestAnApprovalLapses(t *testing.T) {
	for timeout, window := range map[time.Duration]time.Duration{time.Minute: 10 * time.Minute, time.Hour: time.Hour} {
		r := pending(1)
		r.ExpiresAt = start.Add(timeout)
		_ = r.Approve(start, Decision{By: "a"}, nil, 0)
		if err := r.Claim(start.Add(window), "c"); !errors.Is(err, ErrLapsed) {
			t.Errorf("timeout %s: %v", timeout, err)
		}
		if err := r.Claim(start.Add(window-1), "c"); err != nil {
			t.Errorf("timeout %s: %v", timeout, err)
		}
	}
}

func TestAnyOrderOfMovesGivesOneDecisionAndOneClaim(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		r, now, claims := pending(1+random.IntN(2)), start, map[string]bool{}
		for range 12 {
			now = now.Add(time.Duration(random.IntN(15)) * time.Second)
			before, name := *r, string(rune('a'+random.IntN(3)))
			var err error
			switch random.IntN(8) {
			case 0, 1, 2:
				err = r.Approve(now, Decision{By: name}, nil, 0)
			case 3:
				err = r.Reject(now, Decision{By: name})
			case 4:
				err = r.Cancel(now, Decision{By: name})
			case 5:
				r.Expire(now)
			case 6:
				err = r.Report(Outcome{OK: true})
			default:
				if err = r.Claim(now, name); err == nil {
					claims[name] = true
				}
			}
			changed := !reflect.DeepEqual(before, *r)
			if err != nil && changed || changed != (r.Revision != before.Revision) ||
				before.Status != Pending && r.Status != before.Status ||
				len(claims) > 1 || len(claims) == 1 && r.Status != Approved {
				t.Fatalf("%+v became %+v (%v), claims %v", before, *r, err, claims)
			}
		}
	}
}

func TestAutoModeAtEachBoundary(t *testing.T) {
	for record, want := range map[TrackRecord]Mode{
		{9, 0}: Sync, {0, 9}: Sync, {10, 0}: Async, {19, 1}: Async, {9, 1}: Sync, {18, 2}: Sync,
		{2, 8}: Required, {3, 7}: Sync, {6, 14}: Sync, {5, 15}: Required,
	} {
		if got := record.Mode(); got != want {
			t.Errorf("%+v: %s, want %s", record, got, want)
		}
	}
}

func TestAGrantCoversOnlyWhatItNames(t *testing.T) {
	grant := GrantFor(ScopeSession, pending(1))
	grant.ExpiresAt = start.Add(time.Second)
	for name, change := range map[string]func(*Request){
		"digest":    func(r *Request) { r.Digest = "d1" },
		"session":   func(r *Request) { r.Session = "other" },
		"requester": func(r *Request) { r.Requester = "other" },
		"agent":     func(r *Request) { r.Agent = "other" },
		"quorum":    func(r *Request) { r.Required = 2 },
		"mode":      func(r *Request) { r.Mode = Required },
	} {
		r := pending(1)
		if change(r); r.ApproveByGrant(start, &grant) {
			t.Errorf("covered another %s", name)
		}
	}
	if pending(1).ApproveByGrant(grant.ExpiresAt, &grant) || !pending(1).ApproveByGrant(start, &grant) {
		t.Error("the grant does not hold for exactly its time")
	}
}
