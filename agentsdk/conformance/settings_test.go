package conformance

import (
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func newToken(hub *rig.Hub) (token wire.Token) {
	hub.Must(rig.Owner, "POST", "/api/tokens", `{"name":"bot","role":"agent"}`, &token)
	return token
}

func revoke(hub *rig.Hub, token wire.Token) {
	hub.Must(rig.Owner, "DELETE", "/api/tokens/"+token.ID, "", nil)
}

func write(t *testing.T, path, text string) string {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o700))
	check(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestCallOutlivesARotatedToken(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub := rig.Start(t)
		old, file := newToken(hub), filepath.Join(t.TempDir(), "token")
		d := s.connect(t, "SIGNOFF_URL="+hub.URL, "SIGNOFF_TOKEN_FILE="+write(t, file, old.Token))
		id := d.ask(call{Tag: "call"})

		// A file that is missing for a moment is an outage.
		fresh := newToken(hub)
		check(t, os.Remove(file))
		revoke(hub, old)
		hub.Decide(id, "approve", "")
		check(t, os.Rename(write(t, file+".new", fresh.Token), file))
		d.ran("call", "ada 5 0.1")
		if !outcome(t, hub, id).OK {
			t.Error("the run is recorded as failed")
		}

		newToken(hub) // or the hub would cancel the name's requests
		d.ask(call{Tag: "not replaced"})
		revoke(hub, fresh)
		d.refused("not replaced", "Unauthorized")
	})
}

func TestRevokedTokenEndsEveryCall(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub := rig.Start(t)
		token, _ := newToken(hub), newToken(hub)
		env := []string{"SIGNOFF_URL=" + hub.URL, "SIGNOFF_TOKEN=" + token.Token}
		d := s.connect(t, env...)
		d.ask(call{Tag: "waiting"})
		revoke(hub, token)
		d.refused("waiting", "Unauthorized", "refuses this agent's token")
		d.send(call{Tag: "later"})
		d.refused("later", "Unauthorized")
		d.close()
		s.launch(t, env...).ends(connecting, "Unauthorized", "refuses this agent's token")
	})
}

func TestTokenIsFound(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub, home := rig.Start(t), t.TempDir()
		token, url := hub.Token("bot", "agent"), "SIGNOFF_URL="+hub.URL+"/"
		wrong := write(t, home+"/wrong/agent.token", "wrong")
		write(t, home+"/.signoff/agent.token", token+"\n")
		write(t, home+"/data/agent.token", token+"\n")
		utf16 := strings.Join(strings.Split(token+"\r\n", ""), "\x00")
		for _, env := range [][]string{
			{"SIGNOFF_TOKEN= " + token + "\n", "SIGNOFF_TOKEN_FILE=" + wrong},
			{"SIGNOFF_TOKEN=", "SIGNOFF_TOKEN_FILE=~/data/agent.token", "SIGNOFF_DATA_DIR=" + home + "/wrong", "HOME=" + home},
			{"SIGNOFF_DATA_DIR=" + home + "/data"},
			{"HOME=" + home},
			{"SIGNOFF_TOKEN_FILE=" + write(t, home+"/quoted", "\ufeff \""+token+"\"\r\n")},
			{"SIGNOFF_TOKEN_FILE=" + write(t, home+"/little-endian", "\xff\xfe"+utf16+"\x00")},
			{"SIGNOFF_TOKEN_FILE=" + write(t, home+"/big-endian", "\x00"+utf16)},
		} {
			s.connect(t, append(env, url)...).close()
		}
	})
}

func TestConnectNamesWhatIsWrong(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		home, port := t.TempDir(), strconv.Itoa(redistest.FreePort(t))
		file := write(t, home+"/.signoff/agent.token", "secret")
		for _, c := range []struct {
			env         []string
			class, word string
		}{
			{[]string{"SIGNOFF_TOKEN=secret"}, "Unreachable", "127.0.0.1:" + port},
			{nil, "Unauthorized", "signoff serve"},
			{[]string{"SIGNOFF_TOKEN_FILE=" + file + ".gone"}, "Unauthorized", "agent.token.gone"},
			{[]string{"SIGNOFF_TOKEN_FILE=" + write(t, home+"/two", "secret\nsecret")}, "Unauthorized", "one token and nothing else"},
			{[]string{"SIGNOFF_URL=127.0.0.1:" + port}, "Other", "must look like http://HOST:PORT"},
			{[]string{"SIGNOFF_URL=http://127.0.0.1:" + port + "/#view=history"}, "Other", "must look like http://HOST:PORT"},
			{[]string{"APPROVAL_TIMEOUT_MS=5m"}, "Other", "APPROVAL_TIMEOUT_MS"},
			{[]string{"APPROVAL_TIMEOUT_MS=0"}, "Other", "APPROVAL_TIMEOUT_MS"},
		} {
			d := s.launch(t, append([]string{"SIGNOFF_URL=http://127.0.0.1:" + port}, c.env...)...)
			if text := d.ends(connecting, c.class, c.word).Text; strings.Contains(text, "secret") {
				t.Errorf("the error shows the token: %s", text)
			}
			d.awaitExit()
		}
	})
}

func TestAHubThatAnswersIsNotCalledAnOutage(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		hub := rig.Start(t, "--max-connections-per-token", "1")
		token := "SIGNOFF_TOKEN=" + hub.Token("bot", "agent")
		s.connect(t, "SIGNOFF_URL="+hub.URL, token)
		for path, cause := range map[string]string{"/signoff": "--public-url", "": "--max-connections-per-token"} {
			d := s.launch(t, "SIGNOFF_URL="+hub.URL+path, token)
			d.ends(connecting, "Unreachable", cause, "nobody has refused the call")
			d.awaitExit()
		}
	})
}

func TestTimeoutComesFromTheCallOrTheEnvironment(t *testing.T) {
	eachSDK(t, func(t *testing.T, s sdk) {
		// A month is more than one of JavaScript's timers can hold.
		const month = 30 * 24 * time.Hour
		hub := rig.Start(t, "--max-timeout", "1000h")
		d := s.connect(t, "SIGNOFF_URL="+hub.URL, "SIGNOFF_TOKEN="+hub.Token("bot", "agent"), "APPROVAL_TIMEOUT_MS=300000")
		for want, c := range map[time.Duration]call{5 * time.Minute: {Tag: "default"}, month: {Tag: "own", TimeoutMs: int(month.Milliseconds())}} {
			r := hub.Request(d.ask(c))
			if got := r.ExpiresAt.Sub(r.RequestedAt); got != want {
				t.Errorf("%s waits %v, want %v", c.Tag, got, want)
			}
			hub.Decide(r.ID, "approve", "")
			d.ran(c.Tag, "ada 5 0.1")
		}
	})
}
