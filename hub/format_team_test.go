package hub

import (
	"errors"
	"slices"
	"testing"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/store"
)

// This file has what the samples hold from format 2 on. It lies in a workspace of its own.

const sampleKey, sampleAccount = "did:key:sample", "T1/U1"

var sampleSubject = Subject{Issuer: "https://id.example.com", ID: "1"}

type teamWitness struct {
	Lead, Agent, Paused string
	// Requests are by call id.
	Requests map[string]*approval.Request
}

func writeTeam(t *testing.T, f fixture, operator Identity) *teamWitness {
	ctx, w := t.Context(), &teamWitness{Requests: make(map[string]*approval.Request)}
	token := func(token Token) (Identity, string) {
		token.Workspace = "crew"
		_, text, err := f.CreateToken(operator, token)
		return must(f.Authenticate(must(text, err))), text
	}
	var lead, agent Identity
	must(f.People().Put(ctx, operator, Person{Name: "lead", Workspace: "crew", Role: RoleOwner, Groups: []string{"dba"}}))
	must(f.People().SignOn(ctx, sampleSubject, Person{Name: "dev", Workspace: "crew", Role: RoleAdmin, Groups: []string{"security"}}, century))
	lead, w.Lead = token(Token{Name: "lead", Role: RoleOwner})
	agent, w.Agent = token(Token{Name: "bot", Role: RoleAgent, ActsFor: "dev"})
	_, w.Paused = token(Token{Name: "runaway", Role: RoleAgent})
	must(f.access.AddCredential(lead, Token{Name: "keyed", Kind: access.KindKey, Key: sampleKey, DID: sampleKey}, access.Adding{}))
	must(f.access.AddCredential(lead, Token{Name: "lead", Kind: access.KindChat, Key: sampleAccount}, access.Adding{}))

	for callID, tool := range map[string]string{"withdrawn": "work", "routed": "routed"} {
		id := must(f.Submit(ctx, agent, Ask{CallID: callID, Tool: tool, Timeout: century})).Request.ID
		if w.Requests[callID] = must(f.Decide(ctx, lead, id, Decision{Status: approval.Approved})); callID == "withdrawn" {
			w.Requests[callID] = must(f.Withdraw(lead, id, "too soon"))
		}
	}
	if err := errors.Join(f.Pause(ctx, lead, "runaway", "looping"), f.journal.Seal(ctx, "crew"), f.archive.Move(ctx)); err != nil {
		t.Fatal(err)
	}
	return w
}

func checkTeam(t *testing.T, f fixture, w *teamWitness) {
	ctx, lead, agent := t.Context(), must(f.Authenticate(w.Lead)), must(f.Authenticate(w.Agent))
	for callID, want := range w.Requests {
		if got := must(f.Request(agent, must(f.IDOfCall(agent, callID)))); store.Encode(got) != store.Encode(want) || got.RequestedBy != "dev" {
			t.Errorf("%s:\n got %+v\nwant %+v", callID, got, want)
		}
	}
	people := must(f.People().List(ctx, lead, ""))
	if len(people) != 2 || !people[0].SignOn || !slices.Equal(people[0].Groups, []string{"security"}) || !slices.Equal(people[1].Groups, []string{"dba"}) {
		t.Errorf("people: %+v", people)
	}
	if key, account := must(f.access.Identify("crew", access.KindKey, sampleKey)), must(f.access.Identify("crew", access.KindChat, sampleAccount)); key.Name != "keyed" || account.Name != "lead" {
		t.Errorf("the key is %+v, and the chat account %+v", key, account)
	}
	if calls := must(f.Evaluations(ctx, lead, EvaluationFilter{}, 10)); len(calls) != 2 {
		t.Errorf("the judged calls: %+v", calls)
	}
	if !must(f.Submit(ctx, must(f.Authenticate(w.Paused)), Ask{Tool: "work"})).Blocked() {
		t.Error("the pause was lost")
	}
	if _, err := f.Claim(agent, w.Requests["withdrawn"].ID, "c"); err == nil {
		t.Error("a withdrawn approval was claimed")
	}
	// The subject is known again, and its vote completes the one that was stored.
	dev := must(f.AuthenticateLogin(must(f.People().SignOn(ctx, sampleSubject, Person{Name: "other", Workspace: "crew", Role: RoleAdmin, Groups: []string{"security"}}, century)).Secret))
	if r := must(f.Decide(ctx, dev, w.Requests["routed"].ID, Decision{Status: approval.Approved})); dev.Name != "dev" || r.Status != approval.Approved {
		t.Errorf("after the vote of %s: %+v", dev.Name, r)
	}
}
