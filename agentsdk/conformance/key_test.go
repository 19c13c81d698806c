package conformance

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func enrolled(t *testing.T, hub *rig.Hub) *agentkey.Key {
	t.Helper()
	key := agentkey.New(hub.URL, "default", "keyed")
	_, err := key.Enroll(t.Context())
	check(t, err)
	hub.Must(rig.Owner, "POST", "/api/enrolments/"+key.Code()+"/accept", "", nil)
	return key
}

func keyFile(t *testing.T, key *agentkey.Key) string {
	return "SIGNOFF_KEY_FILE=" + write(t, t.TempDir()+"/key", string(key.Encode()))
}

func TestCallOutlivesTheTokensOfAKeyButNotTheKey(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, home := rig.Start(t, "--enroll", "--key-token-lifetime", "3s"), t.TempDir()
		key := enrolled(t, hub)
		write(t, home+"/.signoff/enrolled.key", string(key.Encode()))
		d := s.connect(t, "HOME="+home)
		id := d.ask(call{Tag: "call"})
		if r := hub.Request(id); r.AgentName != "keyed" || r.AgentDID != key.DID() {
			t.Errorf("the request is %+v", r)
		}

		// This token is younger than the one that asked, so once it has expired that one has too.
		younger, err := key.Token(t.Context())
		check(t, err)
		redistest.Eventually(t, "the token to expire", func() bool {
			status, _ := hub.Do(younger, "GET", "/api/tool-approvals/"+id, "")
			return status == 401
		})
		hub.Decide(id, "approve", "")
		d.ran("call", "ada 5 0.1")
		if !outcome(t, hub, id).OK {
			t.Error("the run is recorded as failed")
		}

		id = d.ask(call{Tag: "restart"})
		hub.Restart()
		hub.Decide(id, "approve", "")
		d.ran("restart", "ada 5 0.1")

		var tokens wire.Tokens
		hub.Must(rig.Owner, "GET", "/api/tokens", "", &tokens)
		revoke(hub, tokens.Tokens[len(tokens.Tokens)-1])
		d.send(call{Tag: "revoked"})
		d.refused("revoked", "Unauthorized", "revoked")
		s.launch(t, "HOME="+home).ends(connecting, "Unauthorized", "signoff enroll")
	})
}

func TestKeyIsFoundAfterATokenAndOnlyForItsHub(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, dir := rig.Start(t, "--enroll"), t.TempDir()
		saved, token, url := string(enrolled(t, hub).Encode()), hub.Token("bot", "agent"), "SIGNOFF_URL="+hub.URL
		write(t, dir+"/own/enrolled.key", saved)
		write(t, dir+"/own/agent.token", token)
		write(t, dir+"/other/enrolled.key", strings.Replace(saved, hub.URL, hub.URL+"/another", 1))
		write(t, dir+"/other/agent.token", token)
		utf16 := "\xff\xfe" + strings.Join(strings.Split(strings.ReplaceAll(saved, "\n", "\r\n"), ""), "\x00") + "\x00"
		for _, c := range []struct {
			name string
			env  []string
		}{
			{"keyed", []string{"SIGNOFF_DATA_DIR=" + dir + "/own", strings.Replace(url, "127.0.0.1", "LOCALHOST", 1) + "/"}},
			{"keyed", []string{"SIGNOFF_KEY_FILE=~/utf16", "HOME=" + strings.TrimSuffix(write(t, dir+"/utf16", utf16), "/utf16")}},
			{"bot", []string{"SIGNOFF_KEY_FILE=" + dir + "/own/enrolled.key", "SIGNOFF_TOKEN=" + token, url}},
			{"bot", []string{"SIGNOFF_DATA_DIR=" + dir + "/other", url}},
		} {
			d := s.connect(t, c.env...)
			if got := hub.Request(d.ask(call{Tag: "call"})).AgentName; got != c.name {
				t.Errorf("with %q it asked as %s, want %s", c.env, got, c.name)
			}
			d.close()
		}
		for field, word := range map[string]string{`"did": "`: "did", `"workspace": "`: "workspace", `"name": "`: "never accepted"} {
			edited := write(t, dir+"/edited", strings.Replace(saved, field, field+" ", 1))
			s.launch(t, "SIGNOFF_KEY_FILE="+edited).ends(connecting, "Unauthorized", word)
		}
	})
}

func TestKeyTroubleIsNamedAndNoProofGoesAstray(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		var reached atomic.Int32
		stranger := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Add(1) }))
		defer stranger.Close()
		redirecting := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.URL.Path == "/api/keys/challenge" {
				_, _ = io.WriteString(w, `{"challenge":"c"}`)
			} else {
				http.Redirect(w, r, stranger.URL+r.URL.Path, http.StatusTemporaryRedirect)
			}
		}))
		defer redirecting.Close()
		down := agentkey.New("http://127.0.0.1:"+strconv.Itoa(redistest.FreePort(t)), "default", "bot")
		_, secret, _ := strings.Cut(string(down.Encode()), `"privateKey": "`)
		dir := t.TempDir()
		elsewhere := t.TempDir()
		write(t, elsewhere+"/enrolled.key", string(down.Encode()))
		write(t, dir+"/agent.token", "unused")
		write(t, dir+"/enrolled.key", strings.TrimSuffix(string(down.Encode()), "}\n"))
		for _, c := range []struct {
			env         []string
			class, word string
		}{
			{[]string{keyFile(t, down)}, "Unreachable", down.URL},
			{[]string{keyFile(t, down), "SIGNOFF_URL=" + stranger.URL}, "Unauthorized", "no other hub"},
			{[]string{"SIGNOFF_DATA_DIR=" + elsewhere, "SIGNOFF_URL=" + stranger.URL}, "Unauthorized", "enrolled at " + down.URL},
			{[]string{keyFile(t, agentkey.New(redirecting.URL, "default", "bot"))}, "Unreachable", "307"},
			{[]string{"SIGNOFF_KEY_FILE=" + dir + "/gone", "SIGNOFF_URL=" + stranger.URL}, "Unauthorized", "gone"},
			{[]string{"SIGNOFF_DATA_DIR=" + dir, "SIGNOFF_URL=" + stranger.URL}, "Unauthorized", "is not a key"},
		} {
			if text := s.launch(t, c.env...).ends(connecting, c.class, c.word).Text; strings.Contains(text, secret[:20]) {
				t.Errorf("the error shows the key: %s", text)
			}
		}
		if reached.Load() > 0 {
			t.Error("a server that is not the key's hub was reached")
		}
	})
}

func TestPythonSaysThatAKeyNeedsCryptography(t *testing.T) {
	t.Parallel()
	dir, interpreter := python(t)
	cmd := command(t, dir, interpreter, "-c", "import sys; sys.modules['cryptography'] = None; import signoff; signoff.connect()")
	cmd.Env = append(cmd.Env, "PYTHONPATH=src", keyFile(t, agentkey.New("http://127.0.0.1:"+strconv.Itoa(redistest.FreePort(t)), "default", "bot")))
	if out, _ := cmd.CombinedOutput(); !strings.Contains(string(out), "UnauthorizedError: the key in") || !strings.Contains(string(out), "pip install cryptography") {
		t.Errorf("it said:\n%s", out)
	}
}
