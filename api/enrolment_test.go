package api

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

func (s *site) applies(workspace, name string) (*agentkey.Key, wire.Enrolment) {
	s.T.Helper()
	key := agentkey.New(s.URL, workspace, name)
	key.HTTPClient = s.HTTP
	enrolment, err := key.Enroll(s.T.Context())
	if err != nil {
		s.T.Fatal(err)
	}
	return key, enrolment
}

func (s *site) tradesKey(key *agentkey.Key) string {
	s.T.Helper()
	token, err := key.Token(s.T.Context())
	if err != nil {
		s.T.Fatal(err)
	}
	return token
}

func TestAnOwnerAcceptsAKeyByItsCode(t *testing.T) {
	onBothStores(t, hub.Config{Enroll: true}, func(t *testing.T, s *site) {
		key, enrolment := s.applies("default", "ci/bot")
		ticket, accept := fmt.Sprintf(`{"workspace":"default","ticket":%q}`, enrolment.Ticket), "/api/enrolments/"+key.Code()+"/accept"
		list := s.get(owner, "/api/enrolments").is(200, fmt.Sprintf(`{"enabled":true,"enrolments":[{"code":%q,"name":"ci/bot","did":%q,"address":"127.0.0.1"}]}`, key.Code(), key.DID()))
		same(t, "the list shows the ticket", strings.Contains(list.body, enrolment.Ticket), false)
		s.post("", "/api/enrolments/status", ticket).is(200, `{"status":"waiting"}`)
		s.post("", "/api/enrolments/status", `{"workspace":"default","ticket":""}`).fails(404, "no such enrolment")

		s.post(s.token("lead", "owner", "other"), accept, "").fails(404, "workspace other")
		for body, cause := range map[string]string{
			`{"acts_for":"reviewer"}`: "actsFor", `{"actsFor":"nobody"}`: "nobody", `{"approved":false}`: "approved", `{"expiresIn":"1h"}`: "until it is revoked", `{"ttl":60}`: "ttl",
			`{"name":"other"}`: "name that it asked for", `{"role":"admin"}`: "role agent",
		} {
			s.post(owner, accept, body).fails(400, cause)
		}
		s.post(owner, accept, `{"actsFor":"reviewer"}`).is(200, `{"status":"accepted","decidedBy":"owner","actsFor":"reviewer"}`)
		s.post(owner, "/api/enrolments/"+key.Code()+"/reject", "").fails(409, "already accepted by owner")
		s.post("", "/api/enrolments/status", ticket).is(200, `{"status":"accepted"}`)
		s.get(owner, "/api/enrolments").equals(200, `{"enabled":true,"enrolments":[]}`)

		token := s.tradesKey(key)
		id := s.post(token, "/api/tool-approvals", `{"toolName":"t"}`).is(201, fmt.Sprintf(`{"agentName":"ci/bot","agentDid":%q}`, key.DID())).text("id")
		s.decide(id, "approve", "").is(200, `{}`)
		s.post(s.tradesKey(key), "/api/tool-approvals/"+id+"/claim", `{"claimId":"c"}`).is(200, `{"granted":true}`)
		for _, path := range []string{"/api/login-links", "/api/tokens"} {
			s.post(token, path, "{}").fails(403, "the role agent")
		}
		s.get(owner, "/api/v1/journal?entry_type=enrolment.requested,enrolment.accepted").is(200, fmt.Sprintf(
			`{"entries":[{"actor_id":"owner","payload":{"name":"ci/bot","key":%q,"acts_for":"reviewer"}},{"actor_id":%[1]q}]}`, key.DID()))
	})
}

func TestAStrangerIsSlowedAndKeptBrief(t *testing.T) {
	s := start(t, hub.Config{Enroll: true})
	key := agentkey.New(s.URL, "default", "bot")
	key.HTTPClient = s.HTTP
	s.post("", "/api/keys/challenge", `{"purpose":"token","did":"`+key.DID()+`"}`).is(200, `{}`)
	s.post("", "/api/keys/challenge", `{"purpose":"approve","did":"`+key.DID()+`"}`).fails(400, "purpose")
	s.post("", "/api/keys/token", `{"name":"`+strings.Repeat("a", 5000)+`"}`).fails(413, "4096 bytes")
	// The count starts again each minute, which may happen once on the way.
	for tries := 1; tries <= 41; tries++ {
		_, err := key.Enroll(t.Context())
		refusal, _ := errors.AsType[*wire.Error](err)
		if refusal != nil && refusal.Code == wire.CodeRateLimited && tries > 20 {
			return
		} else if refusal == nil || refusal.Code != wire.CodeConflict {
			t.Fatalf("try %d: %v", tries, err)
		}
	}
	t.Error("an address could try names without end")
}
