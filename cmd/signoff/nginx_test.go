package main

import (
	"bufio"
	"os"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestTheHubWorksUnderAPathBehindNginx(t *testing.T) {
	t.Parallel()
	for name, edits := range map[string][]string{"as documented": nil, "with the path taken off": {"http://signoff;", "http://signoff/;"}} {
		t.Run(name, func(t *testing.T) {
			p := rig.BehindNginx(t, edits)
			for _, path := range []string{"", "/", "/dashboard", "/dashboard/"} {
				page := p.Open("", "GET", path, "")
				if _ = page.Body.Close(); page.StatusCode != 200 || page.Request.URL.String() != p.URL+"/" {
					t.Errorf("%q led to %s, which answered %d", path, page.Request.URL, page.StatusCode)
				}
			}

			var link wire.LoginLink
			if p.Must(rig.Owner, "POST", "/api/login-links", "", &link); link.URL != p.URL+"/#login="+link.Code {
				t.Errorf("the log-in link is %s", link.URL)
			}
			if out, err := p.Hub.Command(rig.Owner, "open").CombinedOutput(); err != nil || !strings.HasPrefix(string(out), p.URL+"/#login=") {
				t.Errorf("signoff open, past the proxy: %v\n%s", err, out)
			}
			origin := []string{"Origin", strings.TrimSuffix(p.URL, "/signoff")}
			if status, text := p.Do("", "POST", "/api/login", `{"code":"`+link.Code+`"}`, origin...); status != 200 {
				t.Fatal(status, text)
			}
			events := bufio.NewScanner(p.Stream("", "/api/events"))

			socket := p.Dial(p.Token("bot", "agent"))
			id := socket.Ask("one")
			for !strings.Contains(events.Text(), id) {
				if !events.Scan() {
					t.Fatal("the event stream ended:", events.Err())
				}
			}
			if status, text := p.Do("", "POST", "/api/tool-approvals/"+id+"/reject?sig=hunter2", `{"reason":"not today"}`, origin...); status != 200 {
				t.Fatal(status, text)
			}
			if got := socket.Answer("one"); got.Reason != "not today" {
				t.Errorf("the agent heard %+v", got)
			}

			// More than nginx takes by default.
			p.Must(rig.Owner, "POST", "/api/tool-approvals", `{"toolName":"big","args":{"a":"`+strings.Repeat(`a`, 1<<20-20)+`"},"message":"`+strings.Repeat("b", 99)+`"}`, nil)
			pending := p.Hub.Command(rig.Owner, "pending", "--url", p.URL)
			pending.Env = append(pending.Env, "SSL_CERT_FILE="+p.Cert)
			if out, err := pending.CombinedOutput(); err != nil || !strings.Contains(string(out), "big") {
				t.Errorf("signoff pending: %v\n%.500s", err, out)
			}

			p.Do("", "POST", "/api/logout", "", origin...)
			if status, text := p.Do("", "GET", "/api/me", ""); status != 401 || !strings.Contains(text, "no token") {
				t.Errorf("the cookie outlived the log-out: %d %s", status, text)
			}
			if log, _ := os.ReadFile(p.AccessLog); !strings.Contains(string(log), "/reject") || strings.Contains(string(log), "hunter2") {
				t.Errorf("nginx logged:\n%s", log)
			}
		})
	}
}
