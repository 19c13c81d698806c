package hook

import (
	"cmp"
	"encoding/json"
	"regexp"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
)

var gemini = &Host{
	Name: "gemini", Title: "Gemini CLI", Before: "BeforeTool", Shell: "run_shell_command", ReadsComments: true,
	NextStep: "Restart Gemini CLI if it is running, and trust the folder: it runs no hooks in any other. " +
		"No hook can skip its own prompts; start it with --yolo to make Signoff the only one.",
	Gap: "Gemini CLI runs the tool if the hook freezes past its own deadline, and runs no hooks in a folder that it does not trust",

	file: "settings.json", dirVariable: "GEMINI_CLI_HOME", dirUnder: ".gemini",
	entries: func(in Install) []Entry {
		record := Handler{Name: "Signoff", Command: in.record("gemini"), Timeout: 10_000}
		return []Entry{
			// It shows the name while the hook runs, and counts in milliseconds.
			{"BeforeTool", "*", Handler{Name: in.status(), Command: in.unlessEmpty() + in.gate("gemini") + orSayAndExit, Timeout: in.seconds() * 1000}},
			{"AfterTool", "*", record},
			{"AfterAgent", "", record},
			{"SessionEnd", "", record},
		}
	},

	events: map[string]moment{"AfterTool": afterTool, "AfterAgent": turnEnd, "SessionEnd": sessionEnd},
	allow: func(_ *event, permit *agentsdk.Permit, _ bool) any {
		if permit.ID == "" {
			return nil
		}
		return geminiAnswer{Decision: "allow", Output: geminiOutput{Event: "BeforeTool", Input: permit.Args}}
	},
	deny: func(reason string) any { return geminiAnswer{Decision: "deny", Reason: reason} },
	failure: func(e *event) string {
		var result struct {
			Content json.RawMessage `json:"llmContent"`
			Error   *struct {
				Message string `json:"message"`
			} `json:"error"`
		}
		if _ = wire.Unmarshal(e.Response, &result); result.Error != nil {
			return cmp.Or(firstLine(result.Error.Message), "the tool failed")
		}
		if e.Tool != "run_shell_command" {
			return ""
		}
		// The status follows the command's output, and is left out if it is zero.
		status := regexp.MustCompile(`\n((?:Exit Code|Signal): \w+)\n(?:Background PIDs: .*\n)?Process Group PGID: \d+(?:\n</\w+>)?$`)
		if found := status.FindStringSubmatch(text(result.Content)); found != nil {
			return found[1]
		}
		return ""
	},
	tell: func(words string) any {
		// Gemini CLI tells the model that a hook changed the input whenever one hands it back.
		return geminiAnswer{Output: geminiOutput{Event: "AfterTool", Context: cmp.Or(words, "Signoff: a reviewer approved this call as it was.")}}
	},
}

type geminiAnswer struct {
	Decision string       `json:"decision,omitzero"`
	Reason   string       `json:"reason,omitzero"`
	Output   geminiOutput `json:"hookSpecificOutput,omitzero"`
}

type geminiOutput struct {
	Event   string          `json:"hookEventName"`
	Input   json.RawMessage `json:"tool_input,omitzero"`
	Context string          `json:"additionalContext,omitzero"`
}
