package policy

import (
	_ "embed"
	"fmt"
	"os"
	"slices"
	"strings"
)

// The names of the built-in policies, for extends and in place of a path.
const (
	builtinName = "builtin"
	carefulName = "builtin:careful"
)

var (
	//go:embed builtin.yaml
	builtin string
	//go:embed careful.yaml
	careful string
)

// BuiltinSource returns the text of the default built-in policy.
func BuiltinSource() []byte { return []byte(builtin) }

// CarefulSource returns the text of the built-in policy "builtin:careful".
func CarefulSource() []byte { return []byte(careful) }

// namesBuiltin reports whether a path stands for a built-in policy. A file of that name comes first.
func namesBuiltin(path string) bool {
	if path != builtinName && !strings.HasPrefix(path, builtinName+":") {
		return false
	}
	_, err := os.Stat(path)
	return err != nil
}

// standIn is the file that a built-in policy's name stands for.
func standIn(name string) (file, error) {
	if name != builtinName && name != carefulName {
		return file{}, fmt.Errorf("%s: no such built-in policy; use %s or %s", name, builtinName, carefulName)
	}
	return file{name, []byte("extends: " + name)}, nil
}

// disabled is an entry of a file's disable key.
type disabled struct {
	name, position string
	found          bool
}

func (l *loader) extends(n *node) {
	if name := l.word(n.Get("extends"), "built-in policy", builtinName, carefulName); len(name) > len(l.set.extends) {
		l.set.extends = name
	}
	for _, item := range list(n.Get("disable")) {
		l.disabled = append(l.disabled, disabled{name: strings.TrimSpace(l.text(item)), position: l.position(item)})
	}
}

// addBuiltins comes after the user's files, so that their default action and their messages win.
func (l *loader) addBuiltins(withTests bool) {
	own := len(l.set.tests)
	l.builtin = true
	if l.set.extends == carefulName {
		l.read(file{carefulName, CarefulSource()})
	}
	tests := len(l.set.tests)
	if l.set.extends != "" {
		l.read(file{builtinName, BuiltinSource()})
	}
	// Each file's tests expect its own default action.
	if !withTests {
		l.set.tests = l.set.tests[:own]
	} else if tests > own {
		l.set.tests = l.set.tests[:tests]
	}
	for _, d := range l.disabled {
		switch {
		case d.found || l.err != nil:
		case l.set.extends == "":
			l.err = fmt.Errorf(`%s: disable needs "extends"; to turn off a policy of your own, give it "enabled: false"`, d.position)
		default:
			l.err = fmt.Errorf("%s: %s has no policy %q; %s", d.position, l.set.extends, d.name, suggest(d.name, l.builtinNames))
		}
	}
}

// turnedOff reports whether a built-in policy is disabled.
func (l *loader) turnedOff(name string) (off bool) {
	l.builtinNames = append(l.builtinNames, name)
	for i := range l.disabled {
		if l.disabled[i].name == name {
			l.disabled[i].found, off = true, true
		}
	}
	return off
}

// unprotected names what the built-in policy guards and the named policies may not. A copy of it lacks nothing.
func unprotected(names []string) string {
	var lost []string
	for _, p := range [...][2]string{
		{"protect-machine", "wiping the machine"},
		{"protect-credentials", "reading credentials"},
		{"protect-signoff", "using Signoff's own tokens and commands"},
		{"protect-settings", "changing SSH keys, start-up files and hook settings"},
		{"ask-destructive", "destructive commands"},
		{"redact-secrets", "secrets in output"},
	} {
		if !slices.Contains(names, p[0]) {
			lost = append(lost, p[1])
		}
	}
	if lost == nil {
		return ""
	}
	return `the policy extends nothing, so the built-in rules no longer protect against: ` + strings.Join(lost, "; ") + `. Add "extends: builtin" to keep them`
}
