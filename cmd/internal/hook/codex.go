package hook

import (
	"encoding/json"
	"errors"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

var codex = &Host{
	Name: "codex", Title: "Codex", Before: preToolUse, Shell: "Bash",
	NextStep: "Start Codex, type /hooks and trust Signoff's hooks, also if you trusted them before this change. Until you do, Codex skips them without a word.",
	Gap:      "no hook sees Codex's hosted tools, or what the model types into a command that is already running",

	file: "hooks.json", dirVariable: "CODEX_HOME",
	entries: func(in Install) []Entry {
		record := Handler{Command: in.record("codex"), Timeout: 3} // the most that SessionEnd may have
		entries := []Entry{
			{preToolUse, "*", Handler{Command: in.unlessEmpty() + in.gate("codex"), Timeout: in.seconds(), OnFailure: "block", StatusMessage: in.status()}},
			{"PostToolUse", "*", record},
			{"Stop", "", record},
			{"SessionEnd", "", record},
		}
		if in.TrustPolicy {
			entries = append(entries, Entry{"PermissionRequest", "*", Handler{Command: in.gate("codex") + orTrue, Timeout: 10}})
		}
		return entries
	},

	events:     map[string]moment{"PermissionRequest": ownPrompt, "PostToolUse": afterTool, "Stop": turnEnd, "SessionEnd": sessionEnd},
	hasCallIDs: true,
	check: func(e *event, permit *agentsdk.Permit) error {
		if !permit.Edited || !takesOnlyCommand(e.Tool) {
			return nil
		}
		var edit map[string]json.RawMessage
		if wire.Unmarshal(permit.Args, &edit) != nil || len(edit) != 1 || text(edit["command"]) == "" {
			return errors.New(`the reviewer's edit must have a "command" and nothing else, because Codex would ignore the rest`)
		}
		return nil
	},
	allow: func(_ *event, permit *agentsdk.Permit, _ bool) any {
		if permit.ID == "" {
			return nil // to Codex, an allow without input is a failed hook
		}
		return specific{approved(permit)}
	},
	deny: denyPreToolUse,
	// Codex gives a command's output, but not its status.
	failure: func(e *event) string {
		var result struct {
			IsError bool `json:"isError"`
		}
		if wire.Unmarshal(e.Response, &result) == nil && result.IsError {
			return "the tool returned an error"
		}
		return ""
	},
}

func takesOnlyCommand(tool string) bool { return tool == "Bash" || tool == "apply_patch" }

// skipPrompt answers Codex's PermissionRequest for the user.
var skipPrompt = specific{json.RawMessage(`{"hookEventName":"PermissionRequest","decision":{"behavior":"allow"}}`)}
