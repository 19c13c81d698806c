package shell

import (
	"slices"
	"strings"
)

// launched is what a launcher runs: words or scripts.
type launched struct {
	assigns, words []Word
	scripts        []string
	dialect        Dialect
	placeholder    string // what xargs replaces
	appends        bool   // a later option may have cancelled that
	stays          bool   // the launcher is a part beside what it runs
}

// launches reports what the program would run, if it is one that runs others.
func launches(name string, arguments []Word, input []string, s scope) (launched, bool) {
	switch name {
	case "sh", "bash", "dash", "ash", "ksh", "mksh", "zsh":
		return shellScript(arguments, input, s)
	case "fish", "csh", "tcsh":
		l, ok := shellScript(arguments, input, s)
		l.stays = true // Bash's grammar only approximates theirs
		return l, ok
	case "cmd":
		return cmdScript(arguments)
	case "powershell", "pwsh":
		return powerShellScript(arguments)
	case "eval":
		if len(arguments) > 0 && arguments[0].text == "--" {
			arguments = arguments[1:]
		}
		return script(arguments, s.dialect), len(arguments) > 0
	case "su", "trap":
		return deferredScript(name, arguments, s)
	}
	if w, ok := wrapperNamed(name); ok {
		return w.launches(arguments)
	}
	return launched{}, false
}

// script keeps the launcher when the outer shell fills in some of the text,
// because what it fills in is run as code.
func script(words []Word, dialect Dialect) launched {
	return launched{scripts: []string{join(words)}, dialect: dialect, stays: anyDynamic(words)}
}

// firstAsScript takes one word, or all of them where splitting has cut it up.
func firstAsScript(words []Word, s scope) launched {
	if !s.rough {
		words = words[:1]
	}
	return script(words, Bash)
}

func shellScript(arguments []Word, input []string, s scope) (launched, bool) {
	command, startupFile, at := false, false, 0
	for ; at < len(arguments); at++ {
		option := arguments[at].text
		if option == "--" || option == "-" {
			at++
			break
		}
		if option == "" || option[0] != '-' && option[0] != '+' {
			break
		}
		switch {
		case option == "--rcfile" || option == "--init-file":
			startupFile = true
			at++
		case strings.HasPrefix(option, "--"):
			command = command || option == "--command"
		default:
			command = command || strings.Contains(option, "c")
			at += strings.Count(option, "o") + strings.Count(option, "O")
		}
	}
	if !command || at >= len(arguments) {
		return launched{scripts: input, stays: true}, len(input) > 0
	}
	l := firstAsScript(arguments[at:], s)
	l.stays = l.stays || startupFile || anyDynamic(arguments[:at])
	return l, true
}

// deferredScript finds the script of "su -c SCRIPT" or "trap SCRIPT SIGNAL".
func deferredScript(name string, arguments []Word, s scope) (launched, bool) {
	at := slices.IndexFunc(arguments, func(w Word) bool {
		if name == "trap" {
			return !strings.HasPrefix(w.text, "-")
		}
		return w.text == "--command" || strings.HasPrefix(w.text, "-") && strings.HasSuffix(w.text, "c")
	})
	if at < 0 || at+1 >= len(arguments) {
		return launched{}, false
	}
	if name == "su" {
		at++
	}
	l := firstAsScript(arguments[at:], s)
	l.stays = true
	return l, true
}
