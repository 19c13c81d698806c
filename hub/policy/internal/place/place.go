// Package place matches the patterns of reads and writes against the files of
// a call, which may be wildcards themselves, or directories that are used whole.
package place

import (
	"path"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/effect"
)

// Place is a file, spelled from each directory that a pattern can start at.
type Place struct {
	access effect.Access
	sure   []string // as given, and from the working directory
	views  []view   // all that it may be
}

type view struct {
	root, text string // in lower case, as some disks do not tell the cases apart
	names      []string
}

// Of locates a file. The working directory may be unknown.
func Of(file effect.File, directory string) Place {
	p := Place{access: file.Access, sure: append(make([]string, 0, 2), file.Path), views: make([]view, 0, 3)}
	p.add(file.Path)
	if directory != "" {
		directory = effect.Resolve("", directory)
		if rest, ok := under(file.Path, directory); ok {
			p.sure = append(p.sure, rest)
			p.add(rest)
		} else if rest, ok := under(FromHome(file.Path), FromHome(directory)); ok {
			p.add(rest)
		} else if _, above := under(directory, file.Path); above && file.Access&effect.Whole != 0 {
			p.add(".")
		}
	}
	if home := FromHome(file.Path); home != file.Path {
		p.add(home)
	} else if file.Access&effect.Whole != 0 && holdsHomes(strings.ToLower(file.Path)) {
		p.add("~")
	}
	return p
}

func (p *Place) add(text string) {
	text = strings.ToLower(text)
	p.views = append(p.views, view{effect.Root(text), text, split(text)})
}

func split(text string) []string {
	if text == "." {
		return nil
	}
	return strings.Split(strings.TrimSuffix(text, "/"), "/")
}

// under returns the path as seen from a directory that holds it.
func under(file, directory string) (string, bool) {
	if file == directory {
		return ".", true
	}
	rest, ok := strings.CutPrefix(file, strings.TrimSuffix(directory, "/"))
	return strings.TrimPrefix(rest, "/"), ok && strings.HasPrefix(rest, "/") && !climbs(rest[1:])
}

func climbs(file string) bool {
	file = strings.TrimPrefix(file, "~/")
	return file == ".." || strings.HasPrefix(file, "../")
}

// homes are the directories that hold users' own, on Linux, macOS and Windows, and Windows as WSL and Git Bash see it.
var homes = []string{"/home", "/users", "/var/home", "/usr/home", "/mnt/c/users", "/c/users", "c:/users", "d:/users"}

func holdsHomes(file string) bool {
	return file == "/" || file == "c:/" || slices.Contains(homes, file)
}

// FromHome spells a clean path that is in someone's home directory with "~". Any other is returned as it is.
func FromHome(file string) string {
	if strings.HasPrefix(file, "~/..") && climbs(file) {
		file = path.Join("/home/user", file[2:])
	}
	starts := func(prefix string) bool {
		return len(file) >= len(prefix) && strings.EqualFold(file[:len(prefix)], prefix) && (len(file) == len(prefix) || file[len(prefix)] == '/')
	}
	for _, home := range [...]string{"/root", "/var/root"} {
		if starts(home) {
			return "~" + file[len(home):]
		}
	}
	for _, parent := range homes {
		if starts(parent) && len(file) > len(parent) {
			if _, rest, ok := strings.Cut(file[len(parent)+1:], "/"); ok {
				return "~/" + rest
			}
			return "~"
		}
	}
	return file
}
