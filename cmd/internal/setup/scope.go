package setup

import (
	"fmt"
	"path/filepath"

	"github.com/signoff/signoff/cmd/internal/hook"
)

// Files returns the paths of the settings that a host loads in a directory, each once. The user's own come first.
func Files(host *hook.Host, dir string) ([]string, error) {
	own, err := host.SettingsFile("")
	if err != nil {
		return nil, err
	}
	paths := []string{own}
	if dir == "" {
		return paths, nil
	}
	shared, err := host.SettingsFile(dir)
	if !samePlace(own, shared) {
		paths = append(paths, shared)
	}
	if host.Name == "claude" {
		paths = append(paths, filepath.Join(filepath.Dir(shared), "settings.local.json"))
	}
	return paths, err
}

// samePlace is SameFile for files that may be yet to be made.
func samePlace(a, b string) bool {
	if a == b || SameFile(a, b) {
		return true
	}
	return filepath.Base(a) == filepath.Base(b) && samePlace(filepath.Dir(a), filepath.Dir(b))
}

// target reads the settings to edit. In a project, a file that has the hook already comes first.
func (j *Job) target(host *hook.Host) (*Settings, error) {
	own, err := host.SettingsFile("")
	if err != nil {
		return nil, err
	} else if !j.Project {
		return Read(own, j.Path)
	}
	if hooked := j.hookedBesides(host, own); len(hooked) > 0 {
		return Read(hooked[len(hooked)-1], j.Path)
	}
	path, err := host.SettingsFile(j.Dir)
	if err != nil {
		return nil, err
	} else if samePlace(own, path) {
		return nil, fmt.Errorf("%s holds your settings for every project; leave out --project, or run this in a project", path)
	}
	return Read(path, j.Path)
}

// hookedBesides returns the other settings in force here that have the hook.
func (j *Job) hookedBesides(host *hook.Host, path string) (others []string) {
	paths, _ := Files(host, j.Dir)
	for _, other := range paths {
		if settings, err := Read(other, j.Path); err == nil && other != path && len(settings.Installed()) > 0 {
			others = append(others, other)
		}
	}
	return others
}
