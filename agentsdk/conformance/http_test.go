package conformance

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestPlainHTTPScriptRunsOnlyAfterAYes(t *testing.T) {
	t.Parallel()
	redistest.Need(t, "curl")
	redistest.Need(t, "jq")
	script := snippet(t, "docs/other-languages.md", "sh", "/claim")
	hub := rig.Start(t, "--policy", rig.Policy(t, `
default_action: ask
policies:
  - name: versions
    match: {tool: deploy}
    rules:
      - {action: allow, when: {expr: "args.version == 'allowed'"}}
      - {action: deny, when: {expr: "args.version == 'denied'"}}
`))
	token := hub.Token("bot", "agent")
	deploy := func(callID, version, want string, meanwhile func()) {
		t.Helper()
		cmd, out := command(t, "", redistest.Need(t, "sh"), "-c", script, "deploy.sh", callID, version), &rig.Output{}
		cmd.Env = append(cmd.Env, "SIGNOFF_URL="+hub.URL, "SIGNOFF_TOKEN="+token)
		cmd.Stdout, cmd.Stderr = out, out
		check(t, cmd.Start())
		meanwhile()
		err, ships := cmd.Wait(), strings.HasPrefix(want, "shipped")
		if text := out.String(); !strings.Contains(text, want) || (err == nil) != ships || strings.Contains(text, "shipped") != ships {
			t.Errorf("%s: %v; it printed %q, want %q", callID, err, text, want)
		}
	}
	var id string
	decide := func(verb, body string) func() {
		return func() {
			id = hub.Pending(1)[0].ID
			hub.Decide(id, verb, body)
		}
	}

	deploy("call-1", "1.4.2", "shipped 1.4.2", decide("approve", ""))
	if o := hub.Request(id).Outcome; o == nil || !o.OK {
		t.Errorf("the outcome is %+v", o)
	}
	deploy("call-1", "1.4.2", "used", func() {})
	deploy("call-2", "1.4.2", "shipped 1.4.3", decide("approve", `{"args":{"version":"1.4.3"}}`))
	deploy("call-3", "1.4.2", "not run", decide("approve", `{"args":{"version":"1.4.3","dryRun":true}}`))
	deploy("call-4", "1.4.2", "Not today", decide("reject", `{"reason":"Not today"}`))
	deploy("call-5", "allowed", "shipped allowed", func() {})
	deploy("call-6", "denied", "blocked", func() {})
	deploy("call-7", "1.4.2", "curl: ", func() { hub.Pending(1); hub.Kill() })
}
