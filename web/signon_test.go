package web_test

import (
	"context"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/zitadel/oidc/v3/example/server/exampleop"
	"github.com/zitadel/oidc/v3/example/server/storage"
	"github.com/zitadel/oidc/v3/pkg/oidc"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// staff are the provider's users. Only the address of "unverified" is not verified.
type staff struct{ storage.UserStore }

func (staff) GetUserByID(id string) *storage.User {
	return &storage.User{ID: id, Username: id, Password: "right", Email: id + "@example.com", EmailVerified: id != "unverified"}
}

func (s staff) GetUserByUsername(name string) *storage.User { return s.GetUserByID(name) }

// directory sends groups only from userinfo, as some providers do.
type directory struct{ *storage.Storage }

func (d directory) SetUserinfoFromToken(ctx context.Context, info *oidc.UserInfo, tokenID, subject, origin string) error {
	if subject != "outsider" {
		info.AppendClaims("groups", []string{"dba"})
	}
	return d.Storage.SetUserinfoFromToken(ctx, info, tokenID, subject, origin)
}

func TestChromiumLogsInThroughARealProvider(t *testing.T) {
	browser(t)
	// To the browser, localhost and 127.0.0.1 are different sites, so the cookies must survive a real cross-site redirect.
	provider := httptest.NewUnstartedServer(nil)
	defer provider.Close()
	issuer := "http://" + strings.Replace(provider.Listener.Addr().String(), "127.0.0.1", "localhost", 1)
	started := rig.Start(t, "--policy", rig.Policy(t, policy), "--oidc-issuer", issuer, "--oidc-client-id", "signoff", "--oidc-admin", "group:dba")
	started.Env = []string{"SIGNOFF_OIDC_CLIENT_SECRET=hush"}
	started.Restart()
	h := &hub{started, t, started.Token("release-agent", "agent")}

	users := directory{storage.NewStorageWithClients(staff{storage.NewUserStore(issuer)}, map[string]*storage.Client{
		"signoff": storage.WebClient("signoff", "hush", h.URL+"/auth/callback"),
	})}
	defer slog.SetDefault(slog.Default())
	routes := exampleop.SetupServer(issuer, users, slog.New(slog.DiscardHandler), false)
	routes.Get("/favicon.ico", func(http.ResponseWriter, *http.Request) {})
	provider.Config.Handler = routes
	provider.Start()

	id := h.command("make release")
	logIn := func(user string) *tab {
		p := newTab(t)
		p.refusals = true
		p.do(chromedp.Navigate(h.URL + "/auth/login?next=request%3D" + id))
		p.write("#username", user)
		p.write("#password", "right")
		p.click("button")
		return p
	}
	logIn("unverified").sees("main", `"unverified@example.com" is not verified`)
	logIn("outsider").sees("main", "has no group")

	p := logIn("kim")
	p.sees(".facts", id)
	p.click(".approve")
	equal(t, "the decider", h.settled(id, wire.StatusApproved).DecidedBy, "kim@example.com")
}
