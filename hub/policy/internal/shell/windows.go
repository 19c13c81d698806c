package shell

import (
	"encoding/base64"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// foreignSyntax lists the characters that the dialect and Bash read differently.
func foreignSyntax(dialect Dialect) string {
	switch dialect {
	case Cmd:
		return "'`^%#;$!"
	case PowerShell:
		return "`({@#‘’‚‛“”„"
	}
	return ""
}

func cmdScript(arguments []Word) (launched, bool) {
	for i, argument := range arguments {
		// Git Bash doubles the slash.
		option := strings.TrimLeft(argument.text, "/")
		if option == argument.text || option == "" {
			break
		}
		if !strings.ContainsAny(option[:1], "cCkKrR") {
			continue
		}
		words := arguments[i+1:]
		if len(option) > 1 {
			words = slices.Concat([]Word{argument.WithText(option[1:])}, words)
		}
		return script(words, Cmd), len(words) > 0
	}
	return launched{}, false
}

func powerShellScript(arguments []Word) (launched, bool) {
	// Options may be cut short, and may start with a slash.
	is := func(w Word, name string) bool {
		option := strings.ToLower(strings.TrimLeft(w.text, "-/"))
		return option != "" && len(option) < len(w.text) && abbreviates(option, name)
	}
	plain := true // no option so far changes what is run
	for i, argument := range arguments {
		rest := arguments[i+1:]
		switch {
		case is(argument, "file"):
			return launched{}, false
		case len(rest) > 0 && is(argument, "command"):
			l := script(rest, PowerShell)
			l.stays = l.stays || !plain
			return l, true
		case len(rest) > 0 && (is(argument, "encodedcommand") || is(argument, "ec")):
			wide, err := base64.StdEncoding.DecodeString(rest[0].text)
			if err != nil {
				return launched{}, false
			}
			text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Bytes(wide)
			return launched{scripts: []string{string(text)}, dialect: PowerShell, stays: true}, err == nil
		case is(argument, "noprofile") || is(argument, "nologo") || is(argument, "noninteractive"):
		case plain && !strings.HasPrefix(argument.text, "-"):
			// Windows PowerShell takes a command with no option before it.
			l := script(arguments[i:], PowerShell)
			l.stays = true
			return l, true
		default:
			plain = false
		}
	}
	return launched{}, false
}
