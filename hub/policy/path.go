package policy

import (
	"path"
	"path/filepath"
	"strings"
)

// pathForms returns the path joined to the directory and cleaned, and then the
// same path as seen from the directory, for relative patterns.
func pathForms(file, directory string) []string {
	directory = strings.ReplaceAll(directory, `\`, "/")
	full := resolve(directory, file)
	if directory == "" || root(directory) != root(full) {
		return []string{full}
	}
	relative, err := filepath.Rel(resolve("", directory), full)
	if err != nil || relative == full {
		return []string{full}
	}
	return []string{full, filepath.ToSlash(relative)}
}

// resolve cleans a path, joining a relative one to the directory.
func resolve(directory, file string) string {
	directory, file = strings.ReplaceAll(directory, `\`, "/"), strings.ReplaceAll(file, `\`, "/")
	if root(file) == "" && directory != "" {
		file = directory + "/" + file
	}
	switch top := root(file); top {
	case "", "/":
		return path.Clean(file)
	case "~":
		// Cleaning must not turn ~/../x into the relative path x.
		return strings.TrimSuffix("~/"+path.Clean("./"+file[1:]), "/.")
	default:
		return top + path.Clean(file[len(top):])
	}
}

// root is "/", "~" or a drive, and empty for a relative path.
func root(file string) string {
	switch {
	case strings.HasPrefix(file, "/"):
		return "/"
	case file == "~" || strings.HasPrefix(file, "~/"):
		return "~"
	case len(file) > 2 && file[1:3] == ":/":
		return file[:2]
	}
	return ""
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
