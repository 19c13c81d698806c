package hook

import (
	"cmp"
	"encoding/json"

	"github.com/signoff/signoff/agentsdk"
)

const preToolUse = "PreToolUse"

var claude = &Host{
	Name: "claude", Title: "Claude Code", Before: preToolUse, Shell: "Bash", ReadsByteOrderMark: true,
	NextStep: "Restart Claude Code if it is running.",

	file: "settings.json", dirVariable: "CLAUDE_CONFIG_DIR",
	entries: func(in Install) []Entry {
		record := Handler{Command: in.record("claude"), Timeout: 10}
		background := record
		background.Async = true
		return []Entry{
			// A program that is missing or is killed ends with a status that Claude Code would let pass.
			{preToolUse, "*", Handler{Command: in.unlessEmpty() + in.gate("claude") + orSayAndExit, Timeout: in.seconds(), OnFailure: "block", StatusMessage: in.status()}},
			{"PostToolUse", "*", record},
			{"PostToolUseFailure", "*", record},
			{"PostToolBatch", "", background},
			{"Stop", "", record},
			{"SessionEnd", "", record},
		}
	},

	events: map[string]moment{
		"PostToolUse": afterTool, "PostToolUseFailure": afterTool, "PostToolBatch": afterBatch, "Stop": turnEnd, "SessionEnd": sessionEnd,
	},
	hasCallIDs: true,
	allow: func(e *event, permit *agentsdk.Permit, trusted bool) any {
		switch {
		case permit.ID != "":
			allow := approved(permit)
			if asksUser(e.Tool) && !permit.Edited {
				allow.UpdatedInput = nil
			}
			return specific{allow}
		case trusted && !asksUser(e.Tool):
			return specific{decision{Event: preToolUse, Decision: "allow", Reason: "Signoff: policy allows this call"}}
		}
		return nil // Claude Code's own permission prompts stay in force
	},
	deny: denyPreToolUse,
	failure: func(e *event) string {
		if e.Name == "PostToolUse" {
			return ""
		}
		return cmp.Or(firstLine(text(e.Error)), "the tool failed")
	},
}

// asksUser reports whether the tool is one for which an allow with input stands for the user's own answer.
func asksUser(tool string) bool { return tool == "AskUserQuestion" || tool == "ExitPlanMode" }

// specific is the envelope of an answer in Claude Code's dialect, which Codex shares.
type specific struct {
	Output any `json:"hookSpecificOutput"`
}

type decision struct {
	Event        string          `json:"hookEventName"`
	Decision     string          `json:"permissionDecision"`
	Reason       string          `json:"permissionDecisionReason"`
	UpdatedInput json.RawMessage `json:"updatedInput,omitzero"`
	Context      string          `json:"additionalContext,omitzero"`
}

// approved hands back the input, or else another hook's rewrite of it would run under this approval.
func approved(permit *agentsdk.Permit) decision {
	return decision{
		Event: preToolUse, Decision: "allow", Reason: "Signoff: approved by " + permit.By,
		UpdatedInput: permit.Args, Context: reviewersWords(permit),
	}
}

func denyPreToolUse(reason string) any {
	return specific{decision{Event: preToolUse, Decision: "deny", Reason: reason}}
}
