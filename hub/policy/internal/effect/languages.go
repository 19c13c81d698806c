package effect

import (
	"regexp"
	"strings"
	"sync"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// awkProgram proves that a program runs nothing and opens no file. Only a full
// parser can tell a regular expression from a division, so strings are not
// trusted to hide anything: a ">" is harmless only before the first print, and a "|" only when doubled.
func awkProgram(_ *analysis, text string) Set {
	for _, word := range [...]string{"system", "getline", "@", "ARGV", "SYMTAB", "extension", "\\\n"} {
		if strings.Contains(text, word) {
			return 0
		}
	}
	before, after, _ := strings.Cut(text, "print")
	if strings.Contains(after, ">") || strings.Contains(strings.ReplaceAll(after, "||", ""), "|") || strings.Contains(before, "|&") {
		return 0
	}
	return ReadOnly
}

// yqExpression proves that an expression loads no file and runs nothing.
func yqExpression(_ *analysis, text string) Set {
	if strings.Contains(text, "load") || strings.Contains(text, "system") || strings.Contains(text, "eval") {
		return 0
	}
	return ReadOnly
}

// graphQLField reads a field of "gh api graphql".
func graphQLField(_ *analysis, text string) Set {
	if strings.Contains(text, "mutation") || strings.Contains(text, "=@") {
		return 0
	}
	return ReadOnly
}

// gitSetting reads the NAME=VALUE of "git -c", which can define an alias for any command.
func gitSetting(a *analysis, text string) Set {
	name, value, _ := strings.Cut(text, "=")
	switch name = strings.ToLower(name); {
	case strings.HasPrefix(name, "color."), name == "core.quotepath", name == "core.pager" && value == "cat":
		return ReadOnly
	case strings.HasPrefix(name, "alias."):
		script, isShell := strings.CutPrefix(value, "!")
		if !isShell {
			script = "git " + value
		}
		a.script(shell.Literal(script), stream{})
	}
	return 0
}

var openedFile = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?:open|read\w*|Path|expanduser|file_get_contents)\(\s*['"]([^'"\s]+)['"]`)
})

// foreignCode is Python, JavaScript and the like. All that is read of it is the files that it opens by name.
func foreignCode(a *analysis, text string) Set {
	if strings.Contains(text, "(") {
		for _, match := range openedFile().FindAllStringSubmatch(text, maxChoices) {
			a.file(shell.Literal(match[1]), Read|Unsure)
		}
	}
	return 0
}

// keyedFile is a file or directory that is read, perhaps after "key=".
func keyedFile(a *analysis, text string) Set {
	return a.file(shell.Literal(text[strings.IndexByte(text, '=')+1:]), Read|Whole)
}
