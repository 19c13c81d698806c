package shell

import (
	"path"
	"strings"
)

// remove implies "rm -rf TARGET" for each target of a recursive, forced rm.
func (r *reader) remove(arguments []Word, s scope) {
	var targets []Word
	recursive, force := false, false
	for i, argument := range arguments {
		text := argument.text
		if text == "--" {
			targets = append(targets, arguments[i+1:]...)
			break
		}
		switch {
		case strings.HasPrefix(text, "--"):
			recursive = recursive || abbreviates(text, "--recursive")
			force = force || abbreviates(text, "--force")
		case len(text) > 1 && text[0] == '-':
			recursive = recursive || strings.ContainsAny(text, "rR")
			force = force || strings.Contains(text, "f")
		default:
			targets = append(targets, argument)
		}
	}
	if recursive && force {
		r.wipe(targets, s)
	}
}

func (r *reader) wipe(targets []Word, s scope) {
	r.wipes++
	for _, target := range targets {
		if target.text != "" {
			text := "rm -rf " + path.Clean(target.text)
			r.add(Part{Text: text, Words: text, Short: text, Implied: true}, s)
		}
	}
}

// find adds what -exec and its kin run, and reads a find that deletes as an rm of where it starts.
func (r *reader) find(arguments []Word, s scope) {
	roots, expression := findRoots(arguments)
	wipes, deletes := r.wipes, false
	for i := 0; i < len(expression); i++ {
		switch expression[i].text {
		case "-delete":
			deletes = true
		case "-exec", "-execdir", "-ok", "-okdir":
			first := i + 1
			for i = first; i < len(expression); i++ {
				if text := expression[i].text; text == ";" || text == "+" && expression[i-1].text == "{}" {
					break
				}
			}
			within := s
			if within.inner = true; r.descend(&within) {
				r.link = Held
				within.fed, within.appends = true, false
				r.run(simple{words: replaced(expression[first:i], "{}", Word{expansion: Expands | Found})}, within)
			}
		}
	}
	if !deletes && r.wipes == wipes {
		return
	}
	if len(roots) == 0 {
		roots = []Word{{text: "."}}
	}
	r.wipe(roots, s)
}

func findRoots(arguments []Word) (roots, expression []Word) {
	for len(arguments) > 0 {
		text := arguments[0].text
		if text == "-D" && len(arguments) > 1 {
			arguments = arguments[1:]
		} else if text != "--" && !strings.HasPrefix(text, "-O") && (len(text) < 2 || text[0] != '-' || strings.Trim(text[1:], "HLPEXdsxf") != "") {
			break
		}
		arguments = arguments[1:]
	}
	for i, argument := range arguments {
		if text := argument.text; strings.HasPrefix(text, "-") || text == "(" || text == "!" {
			return arguments[:i], arguments[i:]
		}
	}
	return arguments, nil
}
