package examples

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }

func TestExamplesAskWaitClaimAndRun(t *testing.T) {
	for script, interpreter := range map[string]string{"ask.py": "python3", "ask.mjs": "node"} {
		t.Run(script, func(t *testing.T) {
			t.Parallel()
			program, hub := redistest.Need(t, interpreter), rig.Start(t)
			token := hub.Token("bot", "agent")
			run := func(callID, want string, meanwhile func()) {
				t.Helper()
				cmd, out := exec.CommandContext(t.Context(), program, script, callID), &rig.Output{}
				cmd.Env = []string{"PATH=" + os.Getenv("PATH"), "SIGNOFF_URL=" + hub.URL, "SIGNOFF_TOKEN=" + token}
				cmd.Stdout, cmd.Stderr = out, out
				if err := cmd.Start(); err != nil {
					t.Fatal(err)
				}
				meanwhile()
				if err := cmd.Wait(); out.String() != want+"\n" || (err == nil) != strings.HasPrefix(want, "shipped") {
					t.Fatalf("%v; it printed %q, want %q", err, out, want)
				}
			}

			var id string
			run("first", "shipped 1.4.2", func() {
				id = hub.Pending(1)[0].ID
				hub.Restart()
				hub.Decide(id, "approve", "")
			})
			if outcome := hub.Request(id).Outcome; outcome == nil || !outcome.OK {
				t.Errorf("the outcome is %+v", outcome)
			}
			run("first", "not run: the approval is used", func() {})
			run("edited", "shipped 1.4.3", func() { hub.Decide(hub.Pending(1)[0].ID, "approve", `{"args":{"version":"1.4.3"}}`) })
			run("rejected", "not run: rejected: Not today", func() { hub.Decide(hub.Pending(1)[0].ID, "reject", `{"reason":"Not today"}`) })
		})
	}
}
