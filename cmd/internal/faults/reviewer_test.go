//go:build unix

package faults

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

// route is one way to decide. In path and body, ID, CALL and REASON are filled in.
type route struct{ status, path, body string }

var approve = route{wire.StatusApproved, "/api/tool-approvals/ID/approve", `{"reason":"REASON"}`}

const editedAmount = "0.10000000000000000001"

var routes = []route{
	approve, approve, approve,
	{wire.StatusApproved, approve.path, `{"reason":"REASON","args":{"call":"CALL","amount":` + editedAmount + `}}`},
	{wire.StatusApproved, "/v1/approvals/ID/resolve", `{"approved":true,"reason":"REASON"}`},
	{wire.StatusApproved, "/api/v1/approvals/ID/decide", `{"status":"approved","comment":"REASON"}`},
	{wire.StatusRejected, "/api/tool-approvals/ID/reject", `{"reason":"REASON"}`},
	{wire.StatusRejected, "/v1/approvals/ID/resolve", `{"approved":false,"reason":"REASON"}`},
	{wire.StatusCancelled, "/api/tool-approvals/ID/cancel", `{"reason":"REASON"}`},
	{wire.StatusCancelled, "/api/v1/approvals/ID/cancel", `{"reason":"REASON"}`},
}

type decision struct {
	route
	reason string // tells it from the call's other decisions
	after  time.Duration
	// reads makes its reviewer read the request before and after.
	reads bool
	// regrets makes its reviewer withdraw the approval at once, in a race with the claim.
	regrets bool
}

// reviewers speak HTTP, and expect it to fail.
type reviewers struct {
	t     testing.TB
	hub   rig.Client
	token string
}

func newReviewers(t testing.TB, url, token string) *reviewers {
	client := &http.Client{Timeout: 10 * time.Second, Transport: &http.Transport{MaxIdleConnsPerHost: 1000}}
	t.Cleanup(client.CloseIdleConnections)
	return &reviewers{t, rig.Client{T: t, URL: url, HTTP: client}, token}
}

func (r *reviewers) do(method, path, body string) (status int, reply []byte, err error) {
	return r.hub.Try(r.token, method, path, body)
}

func (r *reviewers) decide(c *call, id string, d decision) {
	if d.reads {
		r.read(c, id)
		defer r.read(c, id)
	}
	if d.regrets {
		defer r.withdraw(c, id)
	}
	time.Sleep(d.after)
	fill := strings.NewReplacer("ID", id, "CALL", c.Payment.Call, "REASON", d.reason)
	want := state{status: d.status, reason: d.reason}
	a := r.repeat(c, "POST", fill.Replace(d.path), fill.Replace(d.body), step{kind: maybeSettles, state: want})
	switch {
	case a.status == 200:
		c.record(step{settles, want, a.began, a.ended})
	case a.status == 409 || a.status == 410:
		var lost wire.Error
		// Only the native API's words tell all four endings apart.
		if wire.Unmarshal(a.body, &lost) != nil || lost.Code != wire.CodeSettled {
			lost.Status = ""
		}
		c.record(step{losesTo, state{status: lost.Status}, a.began, a.ended})
	case a.status == 403 && c.ending == byDeny:
		c.record(step{losesTo, state{status: wire.StatusRejected}, a.began, a.ended})
	case a.refusesToken() && c.ending == byRevokingReviewer:
	default:
		c.complain("a decision on the acknowledged request was answered %d %s", a.status, a.body)
	}
}

func (r *reviewers) withdraw(c *call, id string) {
	switch a := r.repeat(c, "POST", "/api/tool-approvals/"+id+"/withdraw", "", step{kind: maybeWithdraws}); a.status {
	case 200:
		c.record(step{withdraws, state{}, a.began, a.ended})
	case 409:
		c.record(step{cannotWithdraw, state{}, a.began, a.ended})
	default:
		c.complain("a withdrawal was answered %d %s", a.status, a.body)
	}
}

// answer is a reply, with the times of the try that got it. Its status is 0 if none came.
type answer struct {
	status       int
	body         []byte
	began, ended int64
}

// refusesToken is true of a 429 too, which an address gets in place of a 401 after 300 bad tokens in a minute.
func (a answer) refusesToken() bool {
	return a.status == 401 || a.status == 429 && strings.Contains(string(a.body), "failed log-ins")
}

// repeat sends a message until it is answered. A try without an answer may still
// take effect at any later time, which is recorded as unanswered, if that has a kind.
func (r *reviewers) repeat(c *call, method, path, body string, unanswered step) answer {
	for try, deadline := 0, time.Now().Add(patience); time.Now().Before(deadline) && r.t.Context().Err() == nil; try++ {
		began := time.Now().UnixNano()
		status, reply, err := r.do(method, path, body)
		if err == nil && status != 503 {
			return answer{status, reply, began, time.Now().UnixNano()}
		}
		if try == 0 && unanswered.kind != "" {
			c.record(step{unanswered.kind, unanswered.state, began, never})
		}
		time.Sleep(min(10*time.Millisecond<<min(try, 6), 500*time.Millisecond))
	}
	return answer{body: []byte("(never)")}
}

// as returns the same client with another token.
func (r *reviewers) as(token string) *reviewers { return &reviewers{r.t, r.hub, token} }

func (r *reviewers) read(c *call, id string) {
	began := time.Now().UnixNano()
	status, reply, err := r.do("GET", "/api/tool-approvals/"+id, "")
	var request wire.Request
	switch {
	case err != nil || status == 503:
	case status != 200 || wire.Unmarshal(reply, &request) != nil:
		c.complain("a read of the acknowledged request was answered %d %s", status, reply)
	default:
		c.record(step{reads, stateOf(request), began, time.Now().UnixNano()})
	}
}

// get reads what the audit needs, through whatever outage is still ending.
func (r *reviewers) get(path string) []byte {
	r.t.Helper()
	patient := *r
	// The long run's journal has a million entries.
	patient.hub.HTTP = &http.Client{Timeout: sized(patience, 10*time.Minute), Transport: r.hub.HTTP.Transport}
	for deadline := time.Now().Add(patience); ; time.Sleep(100 * time.Millisecond) {
		status, reply, err := patient.do("GET", path, "")
		if err == nil && status == 200 {
			return reply
		}
		if err == nil && status != 503 || time.Now().After(deadline) {
			r.t.Fatalf("GET %s: %d %.200s %v", path, status, reply, err)
		}
	}
}
