package policy

import (
	_ "embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/document"
)

//go:embed builtin.yaml
var builtin string

// BuiltinSource returns the text of the built-in policy.
func BuiltinSource() []byte { return []byte(builtin) }

// Load compiles files, and the *.yaml and *.yml files of directories in name
// order. With no paths it compiles the built-in policy. An error reads
// "file:line: cause; suggestion".
func Load(paths ...string) (*Set, error) {
	if len(paths) == 0 {
		set, err := Parse("builtin", BuiltinSource())
		if err == nil {
			set.extends = "builtin"
		}
		return set, err
	}
	files, err := readFiles(paths)
	if err != nil {
		return nil, err
	}
	return compile(files...)
}

// Parse compiles the text of one file. The name is for messages.
func Parse(name string, text []byte) (*Set, error) { return compile(file{name, text}) }

func compile(files ...file) (*Set, error) {
	l := loader{set: &Set{}, names: map[string]string{}}
	for _, f := range files {
		root, fault := document.Parse(f.text)
		if fault != nil {
			return nil, fmt.Errorf("%s:%w", f.name, fault)
		}
		l.file = f.name
		if l.top(root); l.err != nil {
			return nil, l.err
		}
	}
	l.set.finish()
	return l.set, nil
}

type file struct {
	name string
	text []byte
}

func readFiles(paths []string) ([]file, error) {
	var files []file
	for _, path := range paths {
		names, err := policyFiles(path)
		if err != nil {
			return nil, unreadable(path, err)
		}
		for _, name := range names {
			text, err := readFile(name)
			if err != nil {
				return nil, unreadable(name, err)
			}
			files = append(files, file{name, text})
		}
	}
	return files, nil
}

func policyFiles(path string) ([]string, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []string{path}, err
	}
	entries, err := os.ReadDir(path)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		// Editors and Kubernetes keep their own files behind a dot.
		extension := strings.ToLower(filepath.Ext(entry.Name()))
		if (extension == ".yaml" || extension == ".yml") && !entry.IsDir() && !strings.HasPrefix(entry.Name(), ".") {
			names = append(names, filepath.Join(path, entry.Name()))
		}
	}
	if len(names) == 0 {
		return nil, errors.New("the directory has no *.yaml or *.yml file")
	}
	return names, nil
}

func readFile(name string) ([]byte, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	return io.ReadAll(io.LimitReader(f, document.MaxSize+1))
}

func unreadable(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("%s: cannot read the policy: %w", path, err)
}
