package effect

import (
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// Only this many directories, and values of one variable, are kept apart.
const maxChoices = 16

// file records a use of a file, and returns what that alone proves.
func (a *analysis) file(w shell.Word, access Access) Set {
	text := w.Text()
	switch {
	case text == "" || text == "/dev/null" || text == "/dev/stdout" || text == "/dev/stderr":
		return ReadOnly
	case access&Write == 0 && (text == "-" || text == "/dev/stdin"):
		return ReadOnly
	case strings.HasPrefix(text, "<(") && w.Is(shell.Expands):
		return ReadOnly // its command is judged on its own
	case w.Is(shell.Expands) && (text == "{}" || text == "$@"):
		for _, f := range a.found {
			a.addFile(f.Path, f.Access|access|Unsure)
		}
	}
	if w.Is(shell.Globs) {
		access |= Pattern
	}
	text = withKnownPlace(text)
	if w.Is(shell.Expands) && (text == w.Text() || strings.ContainsAny(text, "$`")) {
		access |= Unsure
		for _, value := range a.expand(text) {
			a.addFile(withKnownPlace(value), access|Pattern)
		}
		a.pathsInside(text, access&^Whole|Pattern)
	}
	a.addFile(text, access)
	switch {
	case strings.HasPrefix(text, "/dev/tcp/") || strings.HasPrefix(text, "/dev/udp/"):
		return 0
	case access&Write != 0:
		return edits
	}
	return ReadOnly
}

// pathsInside records the full paths that are spelled in a substitution, which may well print them.
func (a *analysis) pathsInside(text string, access Access) {
	_, inside, ok := strings.Cut(strings.ReplaceAll(text, "`", "$("), "$(")
	if !ok {
		return
	}
	inside, _, _ = strings.Cut(inside, ")")
	for word := range strings.FieldsSeq(inside) {
		if file := withKnownPlace(strings.Trim(strings.TrimSuffix(word, "$("), `"'`)); Root(file) != "" {
			a.addFile(file, access)
		}
	}
}

func (a *analysis) addFile(file string, access Access) {
	if a.base != "" {
		file = Resolve(a.base, file)
	}
	for _, directory := range a.here {
		f := File{Resolve(directory, file), access, a.part}
		if Root(file) == "" && a.moved && strings.ContainsAny(directory, "$`*?") {
			f.Access |= Unsure | Pattern
		}
		if !a.spend(len(f.Path) + 48) {
			return
		}
		if a.files = append(a.files, f); Root(file) != "" {
			return
		}
	}
}

// mention records the arguments of an unknown program that look like paths.
func (a *analysis) mention(words []shell.Word) {
	for i, w := range words {
		text := w.Text()
		if logsIn(text) || i > 0 && logsIn(words[i-1].Text()) && !strings.Contains(words[i-1].Text(), "=") {
			continue
		}
		if _, value, ok := strings.Cut(text, "="); ok {
			text = value
		}
		text = strings.TrimPrefix(strings.TrimPrefix(text, "@"), "file://")
		if !strings.HasPrefix(text, "-") && !strings.ContainsAny(text, " \n") && !strings.Contains(text, "://") && (a.moved || strings.ContainsAny(text, `/\.$`)) {
			a.file(w.WithText(text), Read|Write|Unsure)
		}
	}
}

// logsIn reports whether a flag names credentials to log in with, which does not reveal them.
func logsIn(flag string) bool {
	switch name, _, _ := strings.Cut(flag, "="); name {
	case "--kubeconfig", "--private-key", "--key-file", "--identity", "--identity-file", "--ssh-key", "--netrc-file":
		return true
	}
	return false
}

// move follows a cd.
func (a *analysis) move(to string) {
	a.moved = true
	targets := append(a.expand(to), to)
	if to == "-" {
		a.here, targets = a.visited, []string{".", "$OLDPWD"}
	}
	var here []string
	for _, from := range a.here {
		for _, target := range targets {
			next := Resolve(from, withKnownPlace(target))
			if len(here) < maxChoices && a.spend(len(next)) && !slices.Contains(here, next) {
				here = append(here, next)
			}
		}
	}
	// The newest come first, and the rest make way for one that is unknown.
	visited := slices.Clone(here)
	for _, old := range a.visited {
		if !slices.Contains(visited, old) {
			visited = append(visited, old)
		}
	}
	if len(visited) > maxChoices {
		visited = append(visited[:maxChoices-1], "$OLDPWD")
	}
	a.here, a.visited = here, visited
}

// set records an assignment, and returns ReadOnly if it cannot change what programs do.
func (a *analysis) set(name string, values []shell.Word) Set {
	if a.values == nil {
		a.values = map[string][]string{}
	}
	value := ""
	for _, w := range values {
		if value = w.Text(); len(a.values[name]) < maxChoices {
			a.values[name] = append(a.values[name], value)
		}
	}
	if len(values) != 1 {
		value = "$@"
	}
	if a.catalog.harmlessVariable(name, value) || ownVariable(name) {
		return ReadOnly
	}
	return 0
}

// ownVariable reports whether a name is one that scripts use for themselves.
// Programs read names in capitals, and a few others with an underscore; zsh ties some to PATH and its kin.
func ownVariable(name string) bool {
	if strings.HasSuffix(name, "path") || strings.HasSuffix(name, "_proxy") || strings.Contains(name, "config") || strings.HasSuffix(name, "functions") {
		return false
	}
	return name != "" && !strings.ContainsFunc(name, func(c rune) bool { return (c < 'a' || c > 'z') && (c < '0' || c > '9') && c != '_' })
}

// expand lists what a path may be, if it starts with a variable that the command has set.
func (a *analysis) expand(text string) (paths []string) {
	rest, ok := strings.CutPrefix(text, "$")
	if !ok || a.values == nil {
		return nil
	}
	rest = strings.TrimPrefix(rest, "{")
	end := strings.IndexFunc(rest+"/", func(c rune) bool { return c != '_' && !unicode.IsLetter(c) && !unicode.IsDigit(c) })
	for _, value := range a.values[rest[:end]] {
		if a.spend(len(value)) {
			paths = append(paths, value+strings.TrimPrefix(rest[end:], "}"))
		}
	}
	return paths
}

// search records what the {} of a find stands for, and any access that find itself makes to it.
func (a *analysis) search(root shell.Word, names []string, access Access) {
	top, first := withKnownPlace(root.Text()), len(a.found)
	if top == "(" || top == ")" || top == "!" || top == "," {
		return
	}
	defer func() {
		for _, f := range a.found[first:] {
			if access != 0 {
				a.addFile(f.Path, f.Access|access|Unsure)
			}
		}
	}()
	if len(names) == 0 && len(a.found) < maxChoices {
		a.found = append(a.found, File{Path: top, Access: Whole | Visible})
	}
	for _, name := range names {
		if len(a.found) < maxChoices {
			a.found = append(a.found, File{Path: top + "/" + name, Access: Pattern})
		}
	}
}

func (a *analysis) download(file string) {
	if a.downloaded == nil {
		a.downloaded = map[string]bool{}
	}
	a.downloaded[path.Base(file)] = true
}

// runsFile notes that a file is run, which may be a download.
func (a *analysis) runsFile(w shell.Word) {
	if a.downloaded[path.Base(w.Text())] || a.fetches(w) {
		a.effects |= RunsDownload
	}
}

// fetches reports whether a word is a substitution that starts with a download.
func (a *analysis) fetches(w shell.Word) bool {
	text := w.Text()
	for _, value := range a.expand(text) {
		text = value
	}
	inner := strings.TrimLeft(text, "$<(` \n")
	if !w.Is(shell.Expands) || !strings.ContainsAny(text[:len(text)-len(inner)], "(`") {
		return false
	}
	name, _, _ := strings.Cut(inner, " ")
	p, _ := a.catalog.find(shell.Literal(name).Program(), shell.Bash)
	return p != nil && p.is&downloads != 0
}
