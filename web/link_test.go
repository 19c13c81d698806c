package web_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/web"
)

const linkPath = "/v1/approvals/tap_1/resolve?sig=s&exp=1"

func linkedRequest(required int) string {
	return script(`{"id":"tap_1","agentName":"release-agent","tool":"system_command","status":"pending","digest":"d1","kind":"tool_call",
		"context":{"command":"echo '</main><script>alert(1)</script>' \"&amp;\"","limit":9007199254740993},"mode":"sync","editable":true,
		"message":"Commands need a person","requestedAt":"2026-01-01T10:00:00Z","expiresAt":"2026-01-01T10:10:00Z",
		"trackRecord":{"approved":0,"rejected":0},"required":%s,"revision":1}`, required)
}

// serveLink stands in for the hub's route. It returns the link and the bodies that are posted to it.
func serveLink(t *testing.T, status int, body string, postStatus int, postReply string) (string, <-chan string) {
	posted := make(chan string, 1)
	mux := http.NewServeMux()
	mux.Handle("/", web.Handler())
	mux.HandleFunc("/v1/", func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			web.ServeLink(w, status, []byte(body))
			return
		}
		text, _ := io.ReadAll(r.Body)
		posted <- r.RequestURI + " " + string(text)
		w.WriteHeader(postStatus)
		_, _ = io.WriteString(w, postReply)
	})
	server := httptest.NewServer(mux)
	t.Cleanup(server.Close)
	return server.URL + linkPath, posted
}

func TestSignedLinkPostsTheDecisionAndShowsTheAnswer(t *testing.T) {
	t.Parallel()
	p := newTab(t)
	p.refusals = true
	for _, c := range []struct {
		button, approved string
		status           int
		reply, shown     string
	}{
		{".approve", "true", 200, `{"id":"tap_1","status":"approved","approved":true}`, "Approved"},
		{".reject", "false", 200, `{"id":"tap_1","status":"denied","approved":false}`, "Rejected"},
		{".approve", "true", 410, `{"error":"the request is already expired"}`, "not recorded. The request is already expired"},
		{".approve", "true", 409, `{"error":"changed"}`, "Reload it"},
		{".approve", "true", 200, `<html>A proxy's login page`, "cannot be read"},
	} {
		link, posted := serveLink(t, 200, linkedRequest(1), c.status, c.reply)
		p.visit(link)
		p.sees(".command", `echo '</main><script>alert(1)</script>' "&amp;"`)
		p.sees(".call", "9007199254740993")
		equal(t, "buttons", len(p.texts(".controls button")), 2)
		p.write(".reason", "why")
		p.click(c.button)
		p.sees(".foot", c.shown)
		equal(t, "the POST", <-posted, linkPath+` {"approved":`+c.approved+`,"reason":"why","digest":"d1"}`)
	}
}

func TestSignedLinkOffersNoApprovalThatCannotCount(t *testing.T) {
	t.Parallel()
	p := newTab(t)
	p.refusals = true
	link, _ := serveLink(t, 200, linkedRequest(2), 0, "")
	p.visit(link)
	p.sees(".foot", "cannot count towards a quorum")
	equal(t, "Approve buttons", len(p.texts(".approve")), 0)

	link, _ = serveLink(t, 401, `{"error":"the signature is wrong"}`, 0, "")
	p.visit(link)
	p.sees("main", "the signature is wrong")
	equal(t, "buttons", len(p.texts("button")), 0)
}

func TestLinkInANotificationDecidesWithoutALogin(t *testing.T) {
	var delivered rig.Output
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = delivered.Write(bytes.ReplaceAll(body, []byte(`\u0026`), []byte("&")))
	}))
	t.Cleanup(receiver.Close)
	h := startHub(t, "--sign", "--webhook", receiver.URL, "--webhook-secret", "whsec_"+strings.Repeat("dGVzdC1v", 4))
	id := h.ask("charge", `{"price":1.10}`)
	link := h.URL + regexp.MustCompile(`/v1/approvals/\w+/resolve\?[^"]+`).FindString(delivered.Await(t, "/resolve?sig="))
	p := newTab(t)
	p.visit(link)
	p.sees(".call", "1.10")
	late := newTab(t)
	late.refusals = true
	late.visit(link)
	p.write(".reason", `<"fine" & 'agreed'>`)
	p.click(".approve")
	p.sees(".verdict", "Approved")
	h.settled(id, wire.StatusApproved)

	late.click(".reject")
	late.sees(".problem", "not recorded")
	late.sees(".verdict", "Approved by")
	late.sees(".verdict", `<"fine" & 'agreed'>`)
	late.off(".reject")
}
