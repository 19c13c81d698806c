package policy

import (
	"path/filepath"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/place"
)

// pathForms returns the path joined to the directory and cleaned, and then the
// same path as seen from the directory and from a home directory, for patterns that start there.
func pathForms(file, directory string) []string {
	full := effect.Resolve(directory, file)
	forms := append(make([]string, 0, 3), full)
	if directory = strings.ReplaceAll(directory, `\`, "/"); directory != "" && effect.Root(directory) == effect.Root(full) {
		if relative, err := filepath.Rel(effect.Resolve("", directory), full); err == nil && relative != full {
			forms = append(forms, filepath.ToSlash(relative))
		}
	}
	if home := place.FromHome(full); home != full && effect.Root(full) != "~" {
		forms = append(forms, home)
	}
	return forms
}

// climbs counts the steps up at the start of a path or pattern.
func climbs(text string) (steps int) {
	for step := range strings.FieldsFuncSeq(strings.TrimPrefix(text, "~/"), func(c rune) bool { return c == '/' || c == '\\' }) {
		if step != ".." {
			break
		}
		steps++
	}
	return steps
}
