package policy

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/effect"
)

// Subject returns the call's command, else its path, else its URL. It is empty
// for a call that has none or is ambiguous.
func Subject(call Call) string {
	all, err := readArguments(call)
	if err != nil {
		return ""
	}
	s, err := readSubjects(toolNames(call.Tool), all)
	if err != nil {
		return ""
	}
	return cmp.Or(s.one[theCommand], strings.Join(s.paths(), " "), s.one[theURL])
}

// role is what an argument means to policy.
type role int

const (
	// A call has at most one of each of these.
	theCommand role = iota
	thePath
	theURL
	theDirectory
	thePatch

	// These may be lists, and a value of another type is not refused.
	morePaths
	sources
	destinations
	globsToRead
	theQuery
	roles
)

func (r role) String() string { return [...]string{"command", "path", "URL", "directory", "patch"}[r] }

type subjects struct {
	one  [morePaths]string
	many [roles][]string
}

// paths lists every file that the arguments name.
func (s *subjects) paths() []string {
	paths := slices.Concat(s.many[morePaths], s.many[sources], s.many[destinations], effect.PatchPaths(s.one[thePatch]))
	if s.one[thePath] != "" {
		paths = append(paths, s.one[thePath])
	}
	return paths
}

func readSubjects(tools []string, all arguments) (found subjects, err error) {
	var from [morePaths]string
	for _, argument := range all {
		name := folded(argument.name)
		r, ok := roleOf(name, tools)
		if !ok || argument.value.Kind() == 'n' || r == thePatch && argument.value.Kind() == '{' {
			continue
		}
		if list, ok := argument.list(); r >= morePaths || r == thePath && ok {
			if argument.value.Kind() == '"' {
				list = []string{argument.text()}
			}
			r = max(r, morePaths)
			found.many[r] = append(found.many[r], list...)
			continue
		}
		text, err := subjectText(argument, name, r, tools)
		if err != nil {
			return found, err
		}
		if text == "" {
			continue
		}
		if found.one[r] != "" && found.one[r] != text {
			return found, &CallError{fmt.Sprintf("the call has two different values for its %s, in %q and %q; send one", r, from[r], argument.name)}
		}
		found.one[r], from[r] = text, argument.name
	}
	if found.one[theCommand] != "" {
		found.one[theCommand] += separateArguments(all)
	}
	return found, nil
}

func subjectText(argument argument, name string, r role, tools []string) (string, error) {
	if list, ok := argument.list(); ok {
		switch {
		case r == thePatch || r == theCommand && (name == "commands" || slices.Contains(tools, "run_commands")):
			return strings.Join(list, "\n"), nil
		case r == theCommand && name != "command_b64":
			return commandLine(list), nil
		}
	}
	if argument.value.Kind() != '"' {
		kinds := "a string"
		if r == theCommand || r == thePath {
			kinds += " or a list of strings"
		}
		return "", &CallError{fmt.Sprintf("%q must be %s, because policy reads it as the %s", argument.name, kinds, r)}
	}
	if name != "command_b64" {
		return argument.text(), nil
	}
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(argument.text(), "=\r\n"))
	if err != nil {
		return "", &CallError{fmt.Sprintf("%q is not base64", argument.name)}
	}
	return string(decoded), nil
}

func roleOf(name string, tools []string) (role, bool) {
	is := func(classes ...string) bool {
		return slices.ContainsFunc(tools, func(tool string) bool { return slices.Contains(classes, tool) })
	}
	switch name {
	case "command", "patch", "patchtext", "input":
		if is("apply_patch") {
			return thePatch, true
		}
		return theCommand, name == "command"
	case "cmd", "command_b64", "commands":
		return theCommand, is("exec")
	case "path", "file_path", "notebook_path":
		return thePath, true
	case "file", "filepath", "target":
		if is("read", "write", "edit") {
			return thePath, true
		}
		return morePaths, name == "filepath"
	case "paths", "file_paths", "absolute_path", "target_file":
		return morePaths, true
	case "source", "source_path":
		return sources, name != "source" || is("move_file", "copy_file")
	case "destination", "destination_path":
		return destinations, name != "destination" || is("move_file", "copy_file")
	case "include":
		return globsToRead, is("read_many_files")
	case "sql", "query":
		return theQuery, true
	case "url":
		return theURL, true
	case "uri", "href":
		return theURL, is("fetch", "web_fetch", "web_search", "browser", "http")
	case "workdir", "cwd", "workingdir":
		return theDirectory, true
	case "dir_path":
		if is("exec") {
			return theDirectory, true
		}
		return morePaths, true
	}
	return 0, false
}
