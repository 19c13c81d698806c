package policy

import (
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/glob"
)

// toolNames lists what a tool answers to: its own name first, then its classes.
func toolNames(tool string) []string {
	names := []string{tool}
	add := func(name string) {
		if name != "" && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	add(classOf(tool))
	if len(tool) > 5 && strings.EqualFold(tool[:5], "mcp__") {
		add("mcp")
		// Either the server or the tool may have "__" in its name.
		if _, name, ok := strings.Cut(tool[5:], "__"); ok {
			add(name)
			add(tool[strings.LastIndex(tool, "__")+2:])
			add(classOf(name))
		}
	}
	return names
}

// IsShell reports whether the tool runs a command line, as Bash does.
func IsShell(tool string) bool { return slices.Contains(toolNames(tool), "exec") }

func classOf(tool string) string {
	switch name := strings.ToLower(tool); name {
	case "exec", "read", "write", "edit", "fetch", "mcp":
		return name
	case "system_command", "shell", "bash", "powershell", "monitor", "run_shell_command", "execute_command", "run_commands", "terminal":
		return "exec"
	case "notebookedit", "multiedit":
		return "edit"
	case "webfetch":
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
