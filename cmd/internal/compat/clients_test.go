//go:build unix

package compat

import (
	"crypto/rand"
	"io"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

const (
	askAll  = "policies: [{name: all, rules: [{action: ask}]}]\n"
	denyAll = "policies: [{name: freeze, rules: [{action: deny, message: Frozen for the audit}]}]\n"
)

// site is today's hub, with release 1 for a client.
type site struct {
	*rig.Hub
	t                     *testing.T
	binary, policy, agent string
}

func start(t *testing.T) *site {
	s := &site{t: t, binary: released(t, release1), policy: rig.Policy(t, askAll)}
	s.Hub = rig.Start(t, "--policy", s.policy)
	s.agent = s.Token("bot", "agent")
	return s
}

func (s *site) review(args ...string) *process { return s.command(rig.Owner, args...).start() }

func (s *site) usePolicy(yaml string) {
	s.t.Helper()
	if err := os.WriteFile(s.policy, []byte(yaml), 0o600); err != nil {
		s.t.Fatal(err)
	}
	s.Must(rig.Owner, "POST", "/v1/policy/reload", "", nil)
}

// A gate makes one call. Its result waits for the call to end, and reports whether the tool ran.
type gate func(*site) (p *process, result func() (ran bool))

var gates = map[string]gate{
	"run": func(s *site) (*process, func() bool) {
		p := s.command(s.agent, "run", "--", "touch", "ran").start()
		return p, func() bool {
			_ = p.Wait()
			_, err := os.Stat(filepath.Join(p.Dir, "ran"))
			p.ends(map[bool]int{true: 0, false: 125}[err == nil])
			return err == nil
		}
	},
	"hook": func(s *site) (*process, func() bool) {
		p := s.command(s.agent, "hook")
		p.Stdin = strings.NewReader(`{"session_id":"s","tool_use_id":"` + rand.Text() + `","cwd":"/srv",
			"hook_event_name":"PreToolUse","tool_name":"Bash","tool_input":{"command":"make deploy"}}`)
		return p.start(), func() bool {
			// Silence would also let the tool run.
			p.ends(0, `"permissionDecision"`)
			return !strings.Contains(p.output.String(), `"permissionDecision":"deny"`)
		}
	},
	"mcp": func(s *site) (*process, func() bool) {
		const server = `read -r call && touch ran && echo '{"jsonrpc":"2.0","id":7,"result":{"content":[]}}'; cat >/dev/null`
		p := s.command(s.agent, "mcp", "--name", "shop", "--", "sh", "-c", server)
		input, err := p.StdinPipe()
		if err == nil {
			_, err = io.WriteString(input, `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"buy","arguments":{"n":1}}}`+"\n")
		}
		if err != nil {
			s.t.Fatal(err)
		}
		return p.start(), func() bool {
			p.output.Await(s.t, `"id":7`)
			_ = input.Close()
			p.ends(0)
			_, err := os.Stat(filepath.Join(p.Dir, "ran"))
			return err == nil
		}
	},
}

// beforeClaim approves a request and runs then, while its agent cannot claim it.
func (s *site) beforeClaim(p *process, id string, then func()) {
	s.t.Helper()
	var stopped syscall.WaitStatus
	_ = p.Process.Signal(syscall.SIGSTOP)
	if _, err := syscall.Wait4(p.Process.Pid, &stopped, syscall.WUNTRACED, nil); err != nil {
		s.t.Fatal(err)
	}
	s.Decide(id, "approve", "")
	then()
	_ = p.Process.Signal(syscall.SIGCONT)
}

func TestRelease1RunsOnlyWhatIsStillApproved(t *testing.T) {
	for name, ask := range gates {
		t.Run(name, func(t *testing.T) {
			s := start(t)
			for _, ending := range []struct {
				name   string
				decide func(p *process, id string)
				runs   bool
				hears  string
			}{
				{"approved", func(_ *process, id string) { s.review("approve", id).ends(0) }, true, ""},
				{"rejected", func(_ *process, id string) { s.review("reject", id, "--reason", "Not today").ends(0) }, false, "Not today"},
				{"withdrawn", func(p *process, id string) {
					s.beforeClaim(p, id, func() { s.Decide(id, "withdraw", `{"reason":"wrong row"}`) })
				}, false, ""},
				{"denied while it waits", func(_ *process, id string) {
					s.usePolicy(denyAll)
					s.review("approve", id).ends(1, "Frozen for the audit")
				}, false, "Frozen for the audit"},
				{"denied before its claim", func(p *process, id string) {
					s.beforeClaim(p, id, func() { s.usePolicy(denyAll) })
				}, false, ""},
			} {
				s.usePolicy(askAll)
				p, result := ask(s)
				id := s.Pending(1)[0].ID
				ending.decide(p, id)
				ran, claimed := result(), !s.Request(id).ClaimedAt.IsZero()
				if ran != ending.runs || claimed != ending.runs || !strings.Contains(p.output.String(), ending.hears) {
					t.Errorf("%s: ran is %v and claimed is %v, and the client said:\n%s", ending.name, ran, claimed, p.output)
				}
			}
		})
	}
}

func TestRelease1ReadsTodaysHistoryAndJournal(t *testing.T) {
	s := start(t)
	s.usePolicy(askAll + "# saved again\n")
	s.Must(rig.Owner, "POST", "/api/login", `{"token":"`+rig.Owner+`"}`, nil)
	s.Must(s.agent, "POST", "/api/tool-approvals", `{"toolName":"deploy"}`, nil)
	id := s.Pending(1)[0].ID
	s.review("pending").ends(0, "deploy")
	s.review("approve", id, "--remember", "agent").ends(0)
	s.Decide(id, "withdraw", "")

	s.review("history").ends(0, "deploy")
	s.review("show", id).ends(0, id)
	s.review("journal").ends(0, "approval.withdrawn")
	s.awaitSealed("approval.withdrawn")
	s.review("journal", "verify").ends(0)
}

func (s *site) awaitSealed(entryType string) {
	redistest.Eventually(s.t, "the journal to be sealed", func() bool {
		_, export := s.Do(rig.Owner, "GET", "/api/v1/journal/export", "")
		return strings.Contains(export, entryType)
	})
}
