package policy

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/document"
	"github.com/signoff/signoff/hub/policy/internal/effect"
)

// Load compiles files, and the *.yaml and *.yml files of directories in name
// order. The paths "builtin" and "builtin:careful" name the built-in policies,
// and with no paths it compiles the first. An error reads "file:line: cause; suggestion".
func Load(paths ...string) (*Set, error) {
	if len(paths) == 0 {
		f, _ := standIn(builtinName)
		return compile(f)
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
		l.read(f)
	}
	l.addBuiltins(len(files) == 1 && files[0].name == l.set.extends)
	if l.err != nil {
		return nil, l.err
	}
	l.set.finish()
	effect.Prepare()
	return l.set, nil
}

func (l *loader) read(f file) {
	if l.err != nil {
		return
	}
	root, fault := document.Parse(f.text)
	if fault != nil {
		l.err = fmt.Errorf("%s:%w", f.name, fault)
		return
	}
	l.file = f.name
	l.top(root)
}

type file struct {
	name string
	text []byte
}

func readFiles(paths []string) ([]file, error) {
	var files []file
	for _, path := range paths {
		if namesBuiltin(path) {
			f, err := standIn(path)
			if err != nil {
				return nil, err
			}
			files = append(files, f)
			continue
		}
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
