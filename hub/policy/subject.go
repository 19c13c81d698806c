package policy

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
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
	return cmp.Or(s[theCommand], s[thePath], s[theURL])
}

// role is what an argument means to policy.
type role int

const (
	theCommand role = iota
	thePath
	theURL
	theDirectory
	roles
)

func (r role) String() string { return [...]string{"command", "path", "URL", "directory"}[r] }

type subjects [roles]string

func readSubjects(tools []string, all arguments) (subjects, error) {
	var found, from subjects
	for _, argument := range all {
		name := folded(argument.name)
		r, ok := roleOf(name, tools)
		if !ok || argument.value.Kind() == 'n' {
			continue
		}
		if argument.value.Kind() != '"' {
			return found, &CallError{fmt.Sprintf("%q must be a string, because policy reads it as the %s", argument.name, r)}
		}
		text := argument.text()
		if name == "command_b64" {
			decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "=\r\n"))
			if err != nil {
				return found, &CallError{fmt.Sprintf("%q is not base64", argument.name)}
			}
			text = string(decoded)
		}
		if text == "" {
			continue
		}
		if found[r] != "" && found[r] != text {
			return found, &CallError{fmt.Sprintf("the call has two different values for its %s, in %q and %q; send one", r, from[r], argument.name)}
		}
		found[r], from[r] = text, argument.name
	}
	return found, nil
}

func roleOf(name string, tools []string) (role, bool) {
	is := func(classes ...string) bool {
		return slices.ContainsFunc(tools, func(tool string) bool { return slices.Contains(classes, tool) })
	}
	switch name {
	case "command":
		return theCommand, true
	case "cmd", "command_b64":
		return theCommand, is("exec")
	case "path", "file_path", "notebook_path":
		return thePath, true
	case "file", "filepath", "target":
		return thePath, is("read", "write", "edit")
	case "url":
		return theURL, true
	case "uri", "href":
		return theURL, is("fetch", "web_fetch", "web_search", "browser", "http")
	case "workdir", "cwd", "workingdir":
		return theDirectory, true
	}
	return 0, false
}
