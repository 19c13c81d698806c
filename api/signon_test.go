package api

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coreos/go-oidc/v3/oidc/oidctest"
	"golang.org/x/oauth2"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

type claims = map[string]any

// provider is an identity provider that signs whatever a test tells it to. The page's tests log in through a real one.
type provider struct {
	*httptest.Server
	key *ecdsa.PrivateKey

	mu       sync.Mutex
	down     bool
	codes    map[string][2]string // code → PKCE challenge, ID token
	userinfo claims
}

func startProvider(t *testing.T) *provider {
	p := &provider{codes: make(map[string][2]string)}
	p.key, _ = ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	keys := &oidctest.Server{PublicKeys: []oidctest.PublicKey{{PublicKey: p.key.Public(), KeyID: "k", Algorithm: "ES256"}}}
	p.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.mu.Lock()
		defer p.mu.Unlock()
		w.Header().Set("Content-Type", "application/json")
		var reply any
		switch path := r.URL.Path; {
		case p.down:
			w.WriteHeader(502)
		case path == "/keys":
			keys.ServeHTTP(w, r)
			return
		case path == "/userinfo":
			reply = p.userinfo
		case path == "/token":
			grant, known := p.codes[r.FormValue("code")]
			delete(p.codes, r.FormValue("code"))
			reply = claims{"access_token": "a", "token_type": "Bearer", "id_token": grant[1]}
			if _, secret, _ := r.BasicAuth(); !known || secret != "hush" || oauth2.S256ChallengeFromVerifier(r.FormValue("code_verifier")) != grant[0] {
				w.WriteHeader(400)
				reply = claims{"error": "invalid_grant"}
			}
		default:
			reply = claims{
				"issuer": p.URL, "authorization_endpoint": p.URL + "/authorize", "token_endpoint": p.URL + "/token", "jwks_uri": p.URL + "/keys",
				"userinfo_endpoint": p.URL + "/userinfo", "id_token_signing_alg_values_supported": []string{"ES256"},
			}
		}
		_ = json.NewEncoder(w).Encode(reply)
	}))
	t.Cleanup(p.Close)
	return p
}

func (p *provider) set(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
}

// signOnSite is a site whose routes have single sign-on.
type signOnSite struct {
	*site
	provider *provider
}

func withSignOn(s *site, p *provider, config OIDC) signOnSite {
	return withSignOnUnder("", s, p, config)
}

func withSignOnUnder(path string, s *site, p *provider, config OIDC) signOnSite {
	config.Issuer, config.ClientID, config.ClientSecret = p.URL, "signoff", "hush"
	server, next := httptest.NewUnstartedServer(nil), *s
	next.URL = "http://" + server.Listener.Addr().String() + path
	routes, err := New(s.hub, Config{PublicURL: next.URL, OIDC: &config, Logger: s.api.edge.Log})
	if err != nil {
		s.T.Fatal(err)
	}
	server.Config.Handler = routes
	server.Start()
	s.T.Cleanup(func() { routes.Shutdown(context.Background()); server.Close() })
	return signOnSite{&next, p}
}

var teamRules = OIDC{
	Owners: []string{"pay=group:pay-leads"}, Admins: []string{"group:dba", "email:Kim@example.com", "pay=group:finance"}, Members: []string{"domain:example.com"},
}

// attempt is a log-in that has been to the provider, and is about to come back.
type attempt struct {
	query  url.Values
	cookie string
}

// begin logs alice in at the provider, but for the claims in changes. A nil one is left out.
func (s signOnSite) begin(query string, changes claims) attempt {
	s.T.Helper()
	began := s.get("", "/auth/login"+query)
	to, _ := url.Parse(began.header.Get("Location"))
	same(s.T, began.body, began.status, 302)
	return attempt{s.answer(to, changes), cookieNamed(began, "signoff_flow")}
}

// answer returns the query with which the provider sends back a browser that was sent to it.
func (s signOnSite) answer(to *url.URL, changes claims) url.Values {
	s.T.Helper()
	if to.Query().Get("code_challenge_method") != "S256" || to.Query().Get("redirect_uri") != s.URL+"/auth/callback" {
		s.T.Fatalf("the browser is sent to %s", to)
	}
	said := claims{
		"iss": s.provider.URL, "aud": "signoff", "exp": time.Now().Add(time.Hour).Unix(), "nonce": to.Query().Get("nonce"),
		"sub": "u1", "email": "alice@example.com", "email_verified": true, "groups": []string{"dba"},
	}
	maps.Copy(said, changes)
	var key crypto.PrivateKey = s.provider.key
	if forged, found := said["signed by"]; found {
		key, said["signed by"] = forged, nil
	}
	userinfo, _ := said["userinfo"].(claims)
	if said["userinfo"] = nil; userinfo == nil {
		userinfo = claims{"sub": said["sub"]}
	}
	maps.DeleteFunc(said, func(_ string, value any) bool { return value == nil })
	text, _ := json.Marshal(said)
	code := rand.Text()
	s.provider.set(func() {
		s.provider.codes[code] = [2]string{to.Query().Get("code_challenge"), oidctest.SignIDToken(key, "k", "ES256", string(text))}
		s.provider.userinfo = userinfo
	})
	return url.Values{"code": {code}, "state": {to.Query().Get("state")}}
}

func (s signOnSite) finish(a attempt, header ...string) reply {
	s.T.Helper()
	return s.do("", "GET", "/auth/callback?"+a.query.Encode(), "", append(header, "Cookie", a.cookie)...)
}

func (s signOnSite) logIn(changes claims) browser {
	s.T.Helper()
	return s.browserOf(s.finish(s.begin("", changes)))
}

func TestSignOnWorksUnderAPath(t *testing.T) {
	s := withSignOnUnder("/tools/signoff", start(t, hub.Config{}), startProvider(t), teamRules)
	jar, _ := cookiejar.New(nil)
	client := &http.Client{Jar: jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	visit := func(address string, status int) *url.URL {
		reply, err := client.Get(address)
		if err != nil || reply.Body.Close() != nil || reply.StatusCode != status {
			t.Fatalf("%s: %v, %v", address, reply, err)
		}
		to, _ := reply.Location()
		return to
	}
	back := s.answer(visit(s.URL+"/auth/login?next=view%3Dhistory", 302), nil)
	if page := visit(s.URL+"/auth/callback?"+back.Encode(), 302); page.String() != s.URL+"/#view=history" {
		t.Errorf("the browser ends at %s", page)
	}
	visit(s.URL+"/api/me", 200)
	visit(strings.TrimSuffix(s.URL, "/tools/signoff")+"/api/me", 401)
}

func TestSignOnRefusesWhatTheProviderDidNotSayToThisLogIn(t *testing.T) {
	s := withSignOn(start(t, hub.Config{}), startProvider(t), teamRules)
	otherKey, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	other := s.begin("", nil)
	for name, c := range map[string]struct {
		claims claims
		tamper func(*attempt)
		status int
		cause  string
	}{
		"wrong state":             {nil, func(a *attempt) { a.query.Set("state", a.query.Get("state")[:20]+"0") }, 401, "state"},
		"no state":                {nil, func(a *attempt) { a.query.Del("state") }, 401, "state"},
		"another browser":         {nil, func(a *attempt) { a.cookie = other.cookie }, 401, "state"},
		"another log-in's code":   {nil, func(a *attempt) { a.query.Set("code", other.query.Get("code")) }, 401, "invalid_grant"},
		"another issuer's reply":  {nil, func(a *attempt) { a.query.Set("iss", "https://other.example") }, 401, "issuer"},
		"the provider's no":       {nil, func(a *attempt) { a.query.Set("error", "access_denied") }, 401, "access_denied"},
		"wrong nonce":             {claims{"nonce": "n"}, nil, 401, "nonce"},
		"no nonce":                {claims{"nonce": nil}, nil, 401, "nonce"},
		"wrong audience":          {claims{"aud": "wiki"}, nil, 401, "audience"},
		"another client's token":  {claims{"aud": []string{"wiki", "signoff"}, "azp": "wiki"}, nil, 401, "wiki"},
		"wrong issuer":            {claims{"iss": "https://other.example"}, nil, 401, "different provider"},
		"expired":                 {claims{"exp": time.Now().Add(-time.Minute).Unix()}, nil, 401, "expired"},
		"wrong key":               {claims{"signed by": otherKey}, nil, 401, "signature"},
		"no subject":              {claims{"sub": nil}, nil, 401, "subject"},
		"another's userinfo":      {claims{"groups": nil, "userinfo": claims{"sub": "u2", "groups": []string{"dba"}}}, nil, 401, "another subject"},
		"unverified":              {claims{"email_verified": false}, nil, 403, "not verified"},
		"unverified, as text":     {claims{"email_verified": "false"}, nil, 403, "not verified"},
		"not said to be":          {claims{"email_verified": nil}, nil, 403, "not verified"},
		"Entra, not set up":       {claims{"email_verified": nil}, nil, 403, "xms_edov"},
		"Entra's no":              {claims{"email_verified": nil, "xms_edov": false}, nil, 403, "not verified"},
		"a no beside Entra's yes": {claims{"email_verified": false, "xms_edov": true}, nil, 403, "not verified"},
		"too many groups":         {claims{"email": "a@example.org", "groups": nil, "_claim_names": claims{"groups": "s"}, "_claim_sources": claims{"s": claims{"endpoint": "x"}}}, nil, 403, "too many"},
		"verified, but which":     {claims{"email_verified": nil, "userinfo": claims{"sub": "u1", "email_verified": true}}, nil, 403, "email"},
		"no rule":                 {claims{"email": "a@example.org", "groups": []string{"DBA"}}, nil, 403, "no group"},
		"a longer domain":         {claims{"email": "a@notexample.com", "groups": nil}, nil, 403, "no group"},
		"a subdomain":             {claims{"email": "a@x.example.com", "groups": nil}, nil, 403, "no group"},
	} {
		a := s.begin("", c.claims)
		if c.tamper != nil {
			c.tamper(&a)
		}
		got := s.finish(a)
		if got.status != c.status || !strings.Contains(got.body, c.cause) || cookieNamed(got, "signoff_login") != "" {
			t.Errorf("%s: %d %s", name, got.status, got.body)
		}
	}
	same(t, "the people", s.get(owner, "/api/people").column("people", "name"), []string{"owner", "reviewer", "viewer"})

	good := s.begin("", nil)
	s.browserOf(s.finish(good)).get("/api/me").equals(200, `{"name":"alice@example.com","role":"admin","workspace":"default","groups":["dba"]}`)
	s.finish(good).fails(401, "invalid_grant")
}

func TestARefusedSignOnIsAPageWhoseTextStaysText(t *testing.T) {
	s := withSignOn(start(t, hub.Config{}), startProvider(t), teamRules)
	got := s.finish(s.begin("", claims{"email": "<script>@example.com", "email_verified": false}), "Accept", "text/html")
	if got.status != 403 || !strings.Contains(got.body, "&lt;script&gt;@example.com") {
		t.Errorf("%d %s", got.status, got.body)
	}
}

func TestSignOnMapsGroupsAddressesAndDomains(t *testing.T) {
	base, p := start(t, hub.Config{}), startProvider(t)
	s := withSignOn(base, p, teamRules)
	for i, c := range []struct {
		claims      claims
		query, want string
	}{
		{claims{"email": "KIM@Example.com", "groups": nil}, "", `{"name":"kim@example.com","role":"admin","groups":[]}`},
		{claims{"email_verified": nil, "xms_edov": true, "groups": nil}, "", `{"role":"member"}`},
		{claims{"email_verified": "true", "groups": "dba"}, "", `{"role":"admin","groups":["dba"]}`},
		{claims{"groups": []any{"x", 7, "bad\n", "x"}}, "", `{"role":"member","groups":["x"]}`},
		{claims{"groups": []string{"finance", "pay-leads", "dba"}}, "", `{"role":"owner","workspace":"pay"}`},
		{claims{"groups": []string{"pay-leads"}}, "?workspace=default", `{"role":"member","workspace":"default"}`},
		{claims{"email": nil, "email_verified": nil, "groups": nil, "userinfo": claims{"sub": "u6", "email": "u@example.org", "email_verified": true, "groups": []string{"dba"}}},
			"", `{"name":"u@example.org","role":"admin"}`},
	} {
		said := claims{"sub": fmt.Sprint("u", i), "email": fmt.Sprint(i, "@example.com")}
		maps.Copy(said, c.claims)
		s.browserOf(s.finish(s.begin(c.query, said))).get("/api/me").is(200, c.want)
	}
	s.finish(s.begin("?workspace=pay", claims{"sub": "new"})).fails(403, "admits to pay")
	// With a Kelvin sign, it is neither the address that a rule admits nor a name to have beside that one.
	lookalike := claims{"sub": "kelvin", "email": "\u212Aim@example.com", "groups": nil}
	s.finish(s.begin("", lookalike)).fails(409, "already in use")
	withSignOn(start(t, hub.Config{}), p, teamRules).logIn(lookalike).get("/api/me").is(200, `{"role":"member"}`)

	s = withSignOn(base, p, OIDC{Admins: []string{"group:/ops/db"}, Members: []string{"domain:example.com"}, NameClaim: "login", GroupsClaim: "realm_access.roles"})
	s.logIn(claims{"sub": "k", "login": "Kay", "email_verified": nil, "realm_access": claims{"roles": []string{"/ops/db"}}}).get("/api/me").is(200, `{"name":"Kay","role":"admin"}`)
	s.finish(s.begin("", claims{"sub": "l", "login": "lee", "email_verified": false})).fails(403, "no verified address")
	s.finish(s.begin("", claims{"sub": "m"})).fails(403, `"login" claim`)
	for name, status := range map[string]int{"owner": 409, "bot": 409, "reviewer": 409, "system": 400} {
		s.finish(s.begin("", claims{"sub": "n", "login": name})).fails(status, name)
	}
}

func TestSignOnComesBackOnlyToThePage(t *testing.T) {
	s := withSignOn(start(t, hub.Config{}), startProvider(t), teamRules)
	for next, want := range map[string]string{"": "/", "request=tap_01": "/#request=tap_01", "login=signoff_x": "/", "//other.example": "/"} {
		same(t, next, s.finish(s.begin("?next="+url.QueryEscape(next), nil)).header.Get("Location"), s.URL+want)
	}
}

func TestEachSignOnReadsTheRoleAndGroupsAgain(t *testing.T) {
	s := withSignOn(start(t, hub.Config{}), startProvider(t), teamRules)
	first := s.logIn(nil)
	token := first.post("/api/me/tokens", `{"expiresIn":"365d"}`).is(201, `{}`)
	if lasts := token.lasts("createdAt", "expiresAt"); lasts > 12*time.Hour || lasts < 11*time.Hour {
		t.Errorf("a token of their own lasts %s", lasts)
	}
	s.do(owner, "PUT", "/api/people/alice@example.com", `{"groups":["dba","by-hand"]}`).is(200, `{"signOn":true}`)
	id := s.ask("")
	first.post("/api/tool-approvals/"+id+"/approve", `{"remember":{"scope":"agent"}}`).is(200, `{}`)

	// The subject is the person, whatever their address has become.
	s.logIn(claims{"email": "alice.b@example.com", "groups": []string{"web"}}).get("/api/me").is(200, `{"name":"alice@example.com","role":"member","groups":["by-hand","web"]}`)
	first.post("/api/tool-approvals/"+id+"/withdraw", "").fails(403, "member")
	s.get(s.admin, "/api/grants").is(200, `{"grants":[]}`)
	s.request(id).is(200, `{"withdrawReason":"~no longer an admin"}`)

	s.finish(s.begin("", claims{"email": "alice@example.org", "groups": nil})).fails(403, "no group")
	first.get("/api/me").fails(401, "")
	s.get(token.text("token"), "/api/me").fails(401, "revoked")
	s.finish(s.begin("", claims{"sub": "her successor"})).fails(409, "never takes a name over")
	s.logIn(nil).get("/api/me").is(200, `{"role":"admin"}`)
	first.get("/api/me").fails(401, "")
}

func TestAnOwnerBySignOnCannotOutlastItOrStayOwnerAgainstTheProvider(t *testing.T) {
	s := withSignOn(start(t, hub.Config{}), startProvider(t), teamRules)
	lead := s.logIn(claims{"groups": []string{"pay-leads"}})
	lead.post("/api/tokens", `{"name":"alice@example.com","role":"owner"}`).is(201, `{"expiresAt":"~Z"}`)
	lead.post("/api/people/alice@example.com/invite", "").fails(403, "outlast")
	lead.do("DELETE", "/api/me/tokens/"+lead.get("/api/me/tokens").is(200, `{"tokens":[{},{}]}`).where("tokens", "kind", "sign-on"), "").fails(403, "only an owner")

	demoted := claims{"groups": []string{"finance"}}
	s.finish(s.begin("", demoted)).fails(409, "last owner")
	lead.get("/api/me").fails(401, "")
	s.token("boss", "owner", "pay")
	s.logIn(demoted).get("/api/me").is(200, `{"role":"admin","workspace":"pay"}`)
}

const twoApprovers = "default_action: allow\npolicies:\n- {name: p, match: {tool: work}, rules: [{action: ask, approvers: 2}]}\n"

func TestATokenAndASignOnAreOneVoteOnceJoined(t *testing.T) {
	onBothStores(t, withPolicy(t, twoApprovers), func(t *testing.T, base *site) {
		s := withSignOn(base, startProvider(t), teamRules)
		token, apart := s.token("alice", "admin", ""), s.logIn(nil)
		approve := func(id string) string { return "/api/tool-approvals/" + id + "/approve" }
		twice, half := s.ask(""), s.ask("")
		apart.post(approve(twice), "").is(200, `{}`)
		s.post(token, approve(twice), "").is(200, `{}`)
		s.request(twice).is(200, `{"status":"approved"}`)
		apart.post(approve(half), "").is(200, `{}`)

		s.post(s.admin, "/api/people/alice/join", `{"from":"alice@example.com"}`).fails(403, "owner")
		s.post(owner, "/api/people/alice/join", `{"from":"reviewer"}`).fails(409, "no sign-on")
		s.post(owner, "/api/people/owner/join", `{"from":"alice@example.com"}`).fails(409, "operator")
		s.post(owner, "/api/people/alice/join", `{"from":"alice@example.com"}`).is(200, `{"name":"alice","signOn":true,"aliases":["alice@example.com"]}`)
		apart.get("/api/me").fails(401, "")
		s.request(twice).is(200, `{"withdrawReason":"~joined"}`)

		joined := s.logIn(nil)
		for _, id := range []string{half, s.ask("")} {
			s.post(token, approve(id), "").is(200, `{}`)
			joined.post(approve(id), "").is(200, `{}`)
			s.request(id).is(200, `{"status":"pending","approvedBy":["alice"]}`)
			s.decide(id, "approve", "").is(200, `{}`)
			s.request(id).is(200, `{"status":"approved"}`)
		}
		s.get(owner, "/api/v1/journal?entry_type=person.joined").is(200, `{"entries":[{"actor_id":"owner","summary":"owner joined alice@example.com to alice"}]}`)
	})
}

func TestSignOnNeverTakesANameOverUntilAnOwnerGivesIt(t *testing.T) {
	s := withSignOn(start(t, hub.Config{}), startProvider(t), teamRules)
	s.token("Bob@example.com", "admin", "")
	s.finish(s.begin("", claims{"sub": "u2", "email": "Bob@example.com"})).fails(409, `"Bob@example.com" is already in use`)
	s.post(owner, "/api/people/Bob@example.com/join", `{"subject":" u2"}`).fails(400, "no space")
	s.token("alice@example.com", "owner", "")
	s.finish(s.begin("", nil)).fails(409, `"u1"`)
	s.post(owner, "/api/people/alice@example.com/join", `{"subject":"u1"}`).is(200, `{"signOn":true}`)
	s.post(owner, "/api/people/reviewer/join", `{"subject":"u1"}`).fails(409, "already logs in as")
	s.logIn(nil).get("/api/me").is(200, `{"name":"alice@example.com","role":"admin"}`)
}

func TestASignOnBegunOnOneHubEndsOnAnother(t *testing.T) {
	config, p := hub.Config{RedisURL: redistest.Start(t).URL}, startProvider(t)
	one, other := withSignOn(start(t, config), p, teamRules), withSignOn(start(t, config), p, teamRules)
	other.browserOf(other.finish(one.begin("", nil))).get("/api/me").is(200, `{"name":"alice@example.com"}`)
}

func TestTokensWorkWhileTheProviderIsDown(t *testing.T) {
	p := startProvider(t)
	p.set(func() { p.down = true })
	s := withSignOn(start(t, hub.Config{}), p, teamRules)
	s.get("", "/api/login").equals(200, `{"signOn":true}`)
	s.get("", "/auth/login").fails(503, "tokens still work")
	s.browserOf(s.post("", "/api/login", `{"token":"`+s.admin+`"}`)).get("/api/me").is(200, `{"name":"reviewer"}`)

	p.set(func() { p.down = false })
	alice, late := s.logIn(nil), s.begin("", nil)
	p.set(func() { p.down = true })
	alice.get("/api/login").equals(200, `{"signOn":true,"hasCookie":true}`)
	s.finish(late).fails(503, "tokens still work")
	s.post(alice.post("/api/me/tokens", "").text("token"), "/api/tool-approvals/"+s.ask("")+"/approve", "").is(200, `{}`)
}

func TestAMistakeInTheSignOnFlagsStopsTheHub(t *testing.T) {
	s := start(t, hub.Config{})
	s.get("", "/api/login").equals(200, `{"signOn":false}`)
	for cause, change := range map[string]func(*OIDC){
		"--oidc-client-id": func(c *OIDC) { c.Issuer = "" },
		"https":            func(c *OIDC) { c.Issuer = "http://id.example.com" },
		"nobody":           func(c *OIDC) { c.Admins = nil },
		"group:NAME":       func(c *OIDC) { c.Admins = []string{"dba"} },
		"repeat":           func(c *OIDC) { c.Admins = []string{"group:a,group:b"} },
		"wildcard":         func(c *OIDC) { c.Members = []string{"email:*@example.com"} },
		"one domain":       func(c *OIDC) { c.Members = []string{"domain:@example.com"} },
		"7d":               func(c *OIDC) { c.Lifetime = 8 * 24 * time.Hour },
	} {
		config := OIDC{Issuer: "http://127.0.0.1:1", ClientID: "c", Admins: []string{"group:CN=DBA,OU=Groups"}}
		change(&config)
		if _, err := New(s.hub, Config{OIDC: &config}); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", cause, err)
		}
	}
}
