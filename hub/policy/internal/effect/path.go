package effect

import (
	"path"
	"strings"
)

// Resolve cleans a path, joining a relative one to the directory.
func Resolve(directory, file string) string {
	directory, file = strings.ReplaceAll(directory, `\`, "/"), strings.ReplaceAll(file, `\`, "/")
	if Root(file) == "" && directory != "" {
		file = directory + "/" + file
	}
	switch top := Root(file); top {
	case "", "/":
		return path.Clean(file)
	case "~":
		// Cleaning must not turn ~/../x into the relative path x.
		return strings.TrimSuffix("~/"+path.Clean("./"+file[1:]), "/.")
	default:
		return top + path.Clean(file[len(top):])
	}
}

// Root is "/", "~" or a drive, and empty for a relative path.
func Root(file string) string {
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

// knownPlaces are the ways to spell a directory that every shell knows.
var knownPlaces = [...][2]string{
	{"$HOME", "~"}, {"${HOME}", "~"}, {"$env:USERPROFILE", "~"}, {"$env:HOME", "~"}, {"%USERPROFILE%", "~"}, {"$USERPROFILE", "~"},
	{"$XDG_CONFIG_HOME", "~/.config"}, {"${XDG_CONFIG_HOME}", "~/.config"},
	{"$PWD", "."}, {"${PWD}", "."}, {"$(pwd)", "."}, {"~+", "."}, {"~root", "/root"},
}

// withKnownPlace replaces such a spelling at the start of a path.
func withKnownPlace(file string) string {
	if file == "" || file[0] != '$' && file[0] != '%' && file[0] != '~' {
		return file
	}
	for _, place := range knownPlaces {
		if n := len(place[0]); len(file) >= n && strings.EqualFold(file[:n], place[0]) && (len(file) == n || file[n] == '/' || file[n] == '\\') {
			return place[1] + file[n:]
		}
	}
	if file[0] == '~' && Root(file) == "" && !strings.HasPrefix(file, `~\`) {
		return "/home/" + file[1:]
	}
	return file
}
