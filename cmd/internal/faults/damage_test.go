//go:build unix

package faults

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const oneFreePass = `
version: "1"
default_action: allow
policies:
  - name: pass
    match: {tool: free}
    rules:
      - {action: allow, once: true}
      - {action: deny}
`

// troubled is a hub whose store is about to be in trouble, and an agent's token.
type troubled struct {
	*rig.Hub
	agent string
}

func startTroubled(t *testing.T, flags ...string) troubled {
	h := rig.Start(t, append(flags, "--policy", rig.Policy(t, oneFreePass))...)
	return troubled{h, h.Token("bot", "agent")}
}

func (h troubled) ask(tool string) (r wire.Request) {
	h.T.Helper()
	h.Must(h.agent, "POST", "/api/tool-approvals", fmt.Sprintf(`{"toolName":%q}`, tool), &r)
	return r
}

func (h troubled) approved(tool, decision string) string {
	h.T.Helper()
	id := h.ask(tool).ID
	h.Decide(id, "approve", decision)
	return id
}

func (h troubled) claims(id string) bool {
	_, reply := h.Do(h.agent, "POST", "/api/tool-approvals/"+id+"/claim", `{"claimId":"`+rand.Text()+`"}`)
	return strings.Contains(reply, `"granted":true`)
}

func (h troubled) passesFree() bool {
	status, _ := h.Do(h.agent, "POST", "/v1/tool/free", `{"agent":"bot","session":"s","params":{}}`)
	return status == 200
}

func (h troubled) works(token string) bool {
	status, _ := h.Do(token, "GET", "/api/tool-approvals/none", "")
	return status != 401
}

func (h troubled) run(args ...string) string {
	h.T.Helper()
	out, err := h.Command(rig.Owner, args...).CombinedOutput()
	if err != nil {
		h.T.Fatalf("signoff %v: %v\n%s", args, err, out)
	}
	return string(out)
}

func (h troubled) revoke(name string) {
	h.T.Helper()
	var list struct {
		Tokens []wire.Token `json:"tokens"`
	}
	h.Must(rig.Owner, "GET", "/api/tokens", "", &list)
	token := list.Tokens[slices.IndexFunc(list.Tokens, func(t wire.Token) bool { return t.Name == name })]
	h.Must(rig.Owner, "DELETE", "/api/tokens/"+token.ID, "", nil)
}

func (h troubled) logIn() (cookie string) {
	h.T.Helper()
	reply := h.Open(rig.Owner, "POST", "/api/login", `{"token":"`+rig.Owner+`"}`, "Origin", h.URL, "Content-Type", "application/json")
	if check(h.T, reply.Body.Close()); len(reply.Cookies()) != 1 {
		h.T.Fatalf("logging in answered %d", reply.StatusCode)
	}
	return reply.Cookies()[0].Name + "=" + reply.Cookies()[0].Value
}

func (h troubled) logPath() string { return filepath.Join(h.DataDir, "store.log") }

func (h troubled) readLog() []byte {
	log, err := os.ReadFile(h.logPath())
	check(h.T, err)
	return log
}

func TestNothingThatALostWriteEndedComesBack(t *testing.T) {
	for name, damage := range map[string]func(log []byte, from, to int) []byte{
		"a restored backup": func(log []byte, from, _ int) []byte { return log[:from] },
		"a cut end":         func(log []byte, from, _ int) []byte { return log[:from+20] },
		"a zeroed end":      func(log []byte, from, _ int) []byte { clear(log[from:]); return log },
		"a garbled end":     func(log []byte, from, _ int) []byte { _, _ = rand.Read(log[from:]); return log },
		"a hole":            func(log []byte, from, to int) []byte { clear(log[from:to]); return log },
	} {
		t.Run(name, func(t *testing.T) {
			parallel(t)
			h := startTroubled(t)
			used, rejected := h.approved("used", `{"remember":{"scope":"agent"}}`), h.ask("rejected").ID
			leaked, cookie := h.Token("leaked", "admin"), h.logIn()
			from := len(h.readLog())
			if !h.claims(used) || !h.passesFree() {
				t.Fatal("the first use was refused")
			}
			h.Decide(rejected, "reject", "")
			h.revoke("leaked")
			halfLost := h.ask("half lost").ID
			to := len(h.readLog())
			h.Decide(halfLost, "reject", "")
			later := h.approved("later", "")
			h.Stop(syscall.SIGTERM)

			check(t, os.WriteFile(h.logPath(), damage(h.readLog(), from, to), 0o600))
			if name == "a hole" {
				if out, err := rig.Command(t, "serve", "--port", "0", "--data-dir", h.DataDir).CombinedOutput(); err == nil || !bytes.Contains(out, []byte("signoff repair")) {
					t.Fatalf("starting on a hole: %v, %s", err, out)
				}
				if out := h.run("repair", "--data-dir", h.DataDir); !strings.Contains(out, "store.log.damaged-") {
					t.Errorf("repair said: %s", out)
				}
			}
			h.Restart()
			h.Log.Await(t, "check signoff token list")
			loggedIn, _ := h.Do("", "GET", "/api/me", "", "Cookie", cookie)
			for what, back := range map[string]bool{
				"a claimed approval": h.claims(used), "a later approval": h.claims(later), "a revoked token": h.works(leaked),
				"a once rule": h.passesFree(), "a log-in": loggedIn != 401, "a grant": h.ask("used").Status != wire.StatusPending,
				"a rejected request": h.Request(rejected).Status != wire.StatusCancelled,
			} {
				if back {
					t.Errorf("%s is in force", what)
				}
			}
			if name == "a hole" && h.Request(later).Status != wire.StatusApproved {
				t.Error("repair lost what followed the hole")
			}

			// The hub is of use again, and recovers only once.
			fresh := h.approved("fresh", "")
			if h.Restart(); !h.claims(fresh) || len(h.Pending(1)) != 1 {
				t.Error("a kill after the recovery lost something")
			}
			h.run("journal", "verify")
		})
	}
}

func TestARecoveryThatIsCutShortIsFinishedByTheNextStart(t *testing.T) {
	parallel(t)
	h := startTroubled(t)
	var ids []string
	for range 20 {
		ids = append(ids, h.approved("t", ""))
	}
	backup := h.readLog()
	for _, id := range ids {
		h.claims(id)
	}
	h.Kill()
	check(t, os.WriteFile(h.logPath(), backup, 0o600))
	mark := filepath.Join(h.DataDir, "store.mark")
	h.Restart()
	h.Kill()

	// A kill leaves some first part of what the recovery wrote. Without the mark, only that part tells of the loss.
	recovered := h.readLog()
	for cut := len(backup) + 1; cut < len(recovered); cut += (len(recovered) - len(backup)) / 4 {
		check(t, os.WriteFile(h.logPath(), recovered[:cut], 0o600))
		check(t, os.Remove(mark))
		h.run("repair", "--data-dir", h.DataDir) // It cuts the end off, and stops as if killed before recovering.
		if h.Restart(); slices.ContainsFunc(ids, h.claims) {
			t.Errorf("an approval was claimed twice after a kill %d bytes into the recovery", cut-len(backup))
		}
		h.Kill()
	}
}

func TestALostLogDoesNotBringTheFirstTokensBack(t *testing.T) {
	parallel(t)
	for _, lost := range [][]string{{"store.log"}, {"store.log", "store.mark", "store.spare"}} {
		h := startTroubled(t)
		h.Kill()
		check(t, os.RemoveAll(h.DataDir))
		h.Env = []string{"SIGNOFF_OWNER_TOKEN="}
		h.Restart()
		token := func(file string) string {
			text, err := os.ReadFile(filepath.Join(h.DataDir, file))
			check(t, err)
			return strings.TrimSpace(string(text))
		}
		owner, agent := token("owner.token"), token("agent.token")
		h.Kill()
		for _, file := range lost {
			check(t, os.Remove(filepath.Join(h.DataDir, file)))
		}
		if len(lost) == 1 {
			h.run("repair", "--data-dir", h.DataDir)
		}
		h.Restart()
		if h.works(owner) || h.works(agent) || !h.works(token("owner.token")) || !h.works(token("agent.token")) {
			t.Errorf("without %v, the old tokens work or the new ones do not", lost)
		}
	}
}

func TestALogDeletedUnderAnIdleHubIsWrittenAgain(t *testing.T) {
	parallel(t)
	h := startTroubled(t)
	id := h.approved("t", "")
	h.run("journal", "verify") // After this the hub has nothing left to write.
	check(t, os.Remove(h.logPath()))
	h.Log.Await(t, "written again from memory")
	if h.Restart(); !h.claims(id) {
		t.Error("the approval is gone")
	}
}

func TestAHubWithTheLeastACLOnAFullRedisRefusesOnlyNewRequests(t *testing.T) {
	parallel(t)
	server := redistest.Start(t)
	h := startTroubled(t, "--redis", redistest.LeastUser(t, server.URL, []*redistest.Server{server}))
	leaked := h.Token("leaked", "agent")
	used, withdrawn, rejected := h.ask("a").ID, h.approved("b", ""), h.ask("c").ID
	check(t, server.Client.ConfigSet(t.Context(), "maxmemory", "1").Err())

	if status, reply := h.Do(h.agent, "POST", "/api/tool-approvals", `{"toolName":"t"}`); status != 503 || !strings.Contains(reply, "maxmemory") {
		t.Errorf("a new request: %d %s", status, reply)
	}
	h.Decide(used, "approve", "")
	h.Decide(rejected, "reject", "")
	h.Decide(withdrawn, "withdraw", "")
	h.revoke("leaked")
	h.logIn()
	if !h.claims(used) || h.claims(withdrawn) || h.works(leaked) {
		t.Error("a claim, a withdrawal or a revocation did not hold")
	}
	for _, path := range []string{"/readyz", "/api/tool-approvals", "/api/tool-approvals?status=settled", "/api/agents", "/api/grants", "/metrics"} {
		h.Must(rig.Owner, "GET", path, "", nil)
	}
	h.run("journal", "verify")
	denials, err := server.Client.ACLLog(t.Context(), 100).Result()
	check(t, err)
	for _, denied := range denials {
		if denied.Object != "info" {
			t.Errorf("the hub needs %s, which the manual does not list", denied.Object)
		}
	}
}
