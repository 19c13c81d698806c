package policy

import (
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/glob"
)

// toolNames lists what a tool answers to: its own name first, then its classes.
func toolNames(tool string) []string {
	names, _ := allToolNames(tool)
	return names
}

// allToolNames also says how many of the names are sure. The rest are guesses
// from an MCP tool's name, which can make a rule restrict but not allow.
func allToolNames(tool string) (names []string, sure int) {
	names = append(make([]string, 0, 2), tool)
	add := func(name string) {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	add(classOf(tool))
	add(hostClassOf(tool))
	if hasPrefixFold(tool, "mcp__") {
		add("mcp")
		// Either the server or the tool may have "__" in its name.
		if _, name, ok := strings.Cut(tool[5:], "__"); ok {
			add(name)
			add(tool[strings.LastIndex(tool, "__")+2:])
			add(classOf(name))
		}
	}
	sure = len(names)
	if short := shortName(tool); short != tool {
		add("mcp")
		add(short)
		add(classOf(short))
		add(hostClassOf(short))
	}
	return names, sure
}

func hasPrefixFold(text, prefix string) bool {
	return len(text) > len(prefix) && strings.EqualFold(text[:len(prefix)], prefix)
}

// shortName takes the server off mcp__SERVER__TOOL, and off Gemini's mcp_SERVER_TOOL.
func shortName(tool string) string {
	if hasPrefixFold(tool, "mcp__") {
		return tool[strings.LastIndex(tool, "__")+2:]
	}
	if hasPrefixFold(tool, "mcp_") {
		if _, name, ok := strings.Cut(tool[4:], "_"); ok {
			return name
		}
	}
	return tool
}

// IsShell reports whether the tool runs a command line, as Bash does.
func IsShell(tool string) bool { return slices.Contains(toolNames(tool), "exec") }

func classOf(tool string) string {
	switch name := strings.ToLower(tool); name {
	case "exec", "read", "write", "edit", "fetch", "mcp":
		return name
	case "system_command", "shell", "bash", "powershell", "monitor":
		return "exec"
	case "notebookedit", "multiedit":
		return "edit"
	case "webfetch":
		return "fetch"
	}
	return ""
}

// hostClassOf knows names that an MCP server may also use for something else.
func hostClassOf(tool string) string {
	switch tool {
	case "run_shell_command", "execute_command", "run_commands", "run_command", "terminal", "run_terminal_cmd", "shell_command", "exec_command", "local_shell":
		return "exec"
	case "read_file", "read_many_files", "read_text_file", "read_media_file", "read_multiple_files":
		return "read"
	case "write_file":
		return "write"
	case "replace", "edit_file", "apply_patch":
		return "edit"
	case "web_fetch":
		return "fetch"
	}
	return ""
}

func toolGlob(pattern string) *glob.Glob {
	if class := classOf(pattern); strings.EqualFold(class, pattern) {
		pattern = class
	}
	return glob.Text(pattern)
}
