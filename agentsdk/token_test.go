package agentsdk_test

import (
	"context"
	"os"
	"path/filepath"
	"testing"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestATokenFileIsReadInTheFormsThatEditorsSave(t *testing.T) {
	for text, good := range map[string]bool{
		"ab": true, "ab\r": true, "\ufeffab\r": true, ` "ab" `: true, "'ab'\r\n": true,
		"\xff\xfea\x00b\x00\r\x00\n\x00": true, "\xfe\xff\x00a\x00b": true, "a\x00b\x00\n\x00": true, "\x00a\x00b": true,
		"": false, `""`: false, "ab\ncd": false, "token: ab": false, "a\xe9": false,
	} {
		home := t.TempDir()
		t.Setenv("HOME", home)
		if err := os.WriteFile(filepath.Join(home, "t"), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		token, err := agentsdk.TokenFile("~/t").Token(t.Context())
		if !good {
			wantError(t, err, nil, "must hold one token")
		} else if token != "ab" {
			t.Errorf("%q: got %q, %v", text, token, err)
		}
	}
}

func TestATokenIsRotatedWhileACallWaits(t *testing.T) {
	t.Parallel()
	hub, file := rig.Start(t), filepath.Join(t.TempDir(), "token")
	issue := func() (token wire.Token) {
		hub.Must(rig.Owner, "POST", "/api/tokens", `{"name":"bot","role":"agent"}`, &token)
		if err := os.WriteFile(file, []byte(token.Token), 0o600); err != nil {
			t.Fatal(err)
		}
		return token
	}
	old := issue()
	shop := newShop(connect(t, hub, agentsdk.Config{Token: "unused", TokenSource: agentsdk.TokenFile(file)}), true)
	call := start(t.Context(), t, agentsdk.Call{}, shop.buy, order{})
	next := issue()
	hub.Must(rig.Owner, "DELETE", "/api/tokens/"+old.ID, "", nil)
	hub.Decide(call.id, "approve", "")
	if err := call.failure(t); err != nil {
		t.Fatal(err)
	}
	awaitOutcome(t, hub, call.id)

	call = start(t.Context(), t, agentsdk.Call{}, shop.buy, order{})
	hub.Token("bot", "agent") // keeps the name alive, but never reaches the file
	hub.Must(rig.Owner, "DELETE", "/api/tokens/"+next.ID, "", nil)
	wantError(t, call.failure(t), agentsdk.ErrUnauthorized, "")
	shop.wantRuns(t, 1)
}

func TestWhatWasShownIsWhatRunsWhenAStringIsNotUTF8(t *testing.T) {
	agent := agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return agenttest.Approve() })
	echo := agentsdk.Wrap(agent, agentsdk.Skill[any, any]{Name: "echo", RequiresApproval: true,
		Run: func(_ context.Context, in any) (any, error) { return in, nil }})
	const bad = "caf\xe9"
	for _, in := range []any{bad, order{Item: bad}, map[string]int{bad: 1}, []any{[]string{bad}}} {
		_, err := echo(t.Context(), in)
		wantError(t, err, nil, "not UTF-8")
	}
	for _, call := range []agentsdk.Call{{Session: bad}, {RunID: bad}, {Message: bad}} {
		_, err := echo(agentsdk.WithCall(t.Context(), call), "ok")
		wantError(t, err, nil, "not UTF-8")
	}
	const meant = "\ufffd and \\ufffd"
	if out, err := echo(t.Context(), meant); out != meant {
		t.Errorf("got %q, %v", out, err)
	}
}
