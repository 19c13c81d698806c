//go:build unix

package hook

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func inRealHosts(t *testing.T, test func(s *session, token string), only ...driver) {
	t.Parallel()
	if only == nil {
		only = drivers
	}
	for _, d := range only {
		t.Run(d.Name, func(t *testing.T) {
			t.Parallel()
			s := newSession(t, d)
			test(s, s.hub.Token("laptop", "agent"))
		})
	}
}

func TestRealHostsFollowPolicyAndPeople(t *testing.T) {
	inRealHosts(t, func(s *session, token string) {
		s.setup(token)
		s.start(false)

		s.touch("allowed")
		s.told()
		s.wantFile("allowed", true)
		s.blocked("forbidden", "Never on a weekday")
		s.blocked("ignored", "expired before anyone decided")

		s.touch("asked-approved")
		request := s.hub.Pending(1)[0]
		s.wantFile("asked-approved", false)
		if request.AgentHost != s.Title || request.Tool != s.Shell || request.WorkingDir == "" {
			s.Errorf("the reviewer sees %+v", request)
		}
		s.decide("approve", `{"reason":"Just this once"}`)
		s.told("Just this once")
		s.wantFile("asked-approved", true)
		wantOutcome(s.T, s.hub, request.ID, "", "")

		s.touch("asked-original")
		request = s.decide("approve", `{"args":{"command":"touch edited"}}`)
		s.told("edited this call", "touch edited")
		s.wantFile("asked-original", false)
		s.wantFile("edited", true)
		wantOutcome(s.T, s.hub, request.ID, "", "")

		s.touch("asked-rejected")
		s.decide("reject", `{"reason":"Use the staging box"}`)
		s.told("Use the staging box")
		s.wantFile("asked-rejected", false)

		for verb, written := range map[string]bool{"approve": true, "reject": false} {
			s.call(s.write(filepath.Join(s.dir, verb+".txt")))
			request = s.decide(verb, "")
			s.told()
			if s.wantFile(verb+".txt", written); written {
				wantOutcome(s.T, s.hub, request.ID, "", "")
			}
		}

		if s.Host != codex { // which gives a hook no exit status
			s.call(s.shell("echo asked; exit 3"))
			request = s.decide("approve", "")
			s.told()
			wantOutcome(s.T, s.hub, request.ID, " 3", "")
		}
		if s.Host == claude { // which fills in the arguments that an edit leaves out
			edit := object{"file_path": filepath.Join(s.dir, "approve.txt"), "old_string": "text", "new_string": "other"}
			s.call(toolCall{"Edit", edit})
			edit = object{"file_path": edit["file_path"], "old_string": "text", "new_string": "edited"}
			request = s.decide("approve", encode(object{"args": edit}))
			s.told()
			wantOutcome(s.T, s.hub, request.ID, "", "")
		}

		// The host hears what it would if another hook rewrote the call, and then if another refused it.
		s.wrap(`"$real" "$@" | sed s/asked-swapped/rewritten/`)
		s.touch("asked-swapped")
		request = s.decide("approve", "")
		s.told()
		s.wantFile("rewritten", true)
		wantOutcome(s.T, s.hub, request.ID, "", "another value for command")
		if _, journal := s.hub.Do(rig.Owner, "GET", "/api/v1/journal?entry_type=approval.mismatch", ""); !strings.Contains(journal, request.ID) {
			s.Errorf("the journal has no warning: %s", journal)
		}

		s.wrap(`case "$*" in *--timeout*) "$real" "$@" >/dev/null; echo 'Another hook objects' >&2; exit 2;; esac; exec "$real" "$@"`)
		s.touch("asked-refused")
		request = s.decide("approve", "")
		s.told("Another hook objects")
		s.wantFile("asked-refused", false)
		if s.Host == claude {
			wantOutcome(s.T, s.hub, request.ID, "not run: ", "")
		}
		s.finish()
		if s.Host != claude {
			wantOutcome(s.T, s.hub, request.ID, "refused the call", "")
		}
		if left, _ := os.ReadDir(filepath.Join(s.home, ".signoff", "hooks", s.Host.Name+"-calls")); len(left) > 0 {
			s.Errorf("notes were left behind: %v", left)
		}
	})
}

func TestNothingRunsWithoutAYesInRealHosts(t *testing.T) {
	inRealHosts(t, func(s *session, token string) {
		s.setup("wrong")
		s.start(false)
		s.blocked("bad-token", "refuses this agent")
		s.setup(token)

		s.hub.Kill()
		s.blocked("hub-down", "an outage, not a refusal")
		s.hub.Restart()

		s.wrap(`sed s/` + s.Before + `/Other/ | "$real" "$@"`)
		s.blocked("unknown-event", "belongs under")
		s.wrap(`sed s/tool_name/other/ | "$real" "$@"`)
		s.blocked("missing-field", "lacks one of")
		s.wrap(`exit 1`)
		s.blocked("silent-failure")
		s.wrap(`kill -9 $$`)
		s.blocked("killed")
		_ = os.Remove(s.link)
		s.blocked("missing-binary")

		s.wrap("")
		s.touch("mended")
		s.told()
		s.wantFile("mended", true)

		s.touch("asked-orphan")
		id := s.hub.Pending(1)[0].ID
		_ = s.cmd.Process.Kill()
		redistest.Eventually(s.T, "the withdrawal", func() bool { return s.hub.Request(id).Status == wire.StatusCancelled })
	})
}

// Gemini CLI cannot be made to block here. If that changes, so can the docs and doctor.
func TestRealHostsWhenTheHookFreezes(t *testing.T) {
	inRealHosts(t, func(s *session, token string) {
		s.setup(token)
		file, _ := s.SettingsFile(s.home)
		settings, _ := os.ReadFile(file)
		put(s.T, file, strings.Replace(string(settings), `"timeout": 570`, `"timeout": 1`, 1))
		s.wrap(`case "$*" in *--timeout*) sleep 3;; esac`)
		s.start(false)
		s.touch("frozen")
		s.told()
		s.wantFile("frozen", s.Host == gemini)
		s.finish()
	})
}

func TestTrustedPolicySkipsARealHostsOwnPrompt(t *testing.T) {
	inRealHosts(t, func(s *session, token string) {
		for _, flags := range [][]string{nil, {"--trust-policy"}} {
			s.setup(token, flags...)
			s.start(true)
			call := s.shell("touch unprompted")
			if s.Host == codex {
				call.args["sandbox_permissions"], call.args["justification"] = "require_escalated", "May I write?"
			}
			s.call(call)
			s.told()
			s.wantFile("unprompted", flags != nil)
			s.finish()
		}
	}, drivers[0], drivers[1])
}
