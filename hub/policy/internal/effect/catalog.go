package effect

import (
	"bytes"
	"embed"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/signoff/signoff/hub/policy/internal/shell"
	"go.yaml.in/yaml/v3"
)

//go:embed programs/*.yaml
var data embed.FS

// catalog is all that is known about programs.
type catalog struct {
	programs  [3]map[string]*program // by dialect
	variables []string               // patterns for the assignments that change nothing that matters
}

// known reads the data when it is first needed, so that a client command never does.
var known = sync.OnceValue(func() *catalog {
	c, err := loadCatalog(data)
	if err != nil {
		panic(err) // the data is part of the source, and a test loads it
	}
	return c
})

// Prepare reads the data now, so that the first call does not wait for it.
func Prepare() { known() }

// family is one file of the data.
type family struct {
	Dialect   string              `yaml:"dialect"`
	Programs  map[string]*entry   `yaml:"programs"`
	Variables string              `yaml:"variables"`
	Examples  map[string][]string `yaml:"examples"`
}

var dialects = map[string]shell.Dialect{"": shell.Bash, "cmd": shell.Cmd, "powershell": shell.PowerShell}

func readFamily(files fs.FS, name string) (f family, err error) {
	text, err := fs.ReadFile(files, name)
	if err != nil {
		return f, err
	}
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	decoder.KnownFields(true)
	return f, decoder.Decode(&f)
}

func loadCatalog(files fs.FS) (*catalog, error) {
	c := &catalog{programs: [3]map[string]*program{{}, {}, {}}}
	paths, err := fs.Glob(files, "programs/*.yaml")
	if err != nil {
		return nil, err
	}
	for _, name := range paths {
		f, err := readFamily(files, name)
		if err == nil {
			err = c.add(f)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return c, nil
}

func (c *catalog) add(f family) error {
	dialect, ok := dialects[f.Dialect]
	if !ok {
		return fmt.Errorf("unknown dialect %q", f.Dialect)
	}
	c.variables = append(c.variables, strings.Fields(f.Variables)...)
	for _, key := range slices.Sorted(maps.Keys(f.Programs)) {
		p, err := compile(f.Programs[key], nil)
		if err != nil {
			return fmt.Errorf("%s: %w", key, err)
		}
		for name := range strings.FieldsSeq(key) {
			if c.programs[dialect][name] != nil {
				return fmt.Errorf("%s is described twice", name)
			}
			c.programs[dialect][name] = p
		}
	}
	return nil
}

// find looks a program up. It is not native if only another shell has it.
func (c *catalog) find(name string, dialect shell.Dialect) (p *program, native bool) {
	if dialect != shell.Bash {
		name = strings.TrimSuffix(name, ".cmd")
	}
	for i, d := range [...]shell.Dialect{dialect, shell.Bash, shell.PowerShell, shell.Cmd} {
		if p := c.programs[d][name]; p != nil {
			return p, i < 2
		}
	}
	// What npx runs may have a version.
	if base, _, ok := strings.Cut(name, "@"); ok {
		return c.programs[shell.Bash][base], false
	}
	// python3.12 and mkfs.ext4
	if base, _, ok := strings.Cut(name, "."); ok && c.programs[shell.Bash][base+".*"] != nil {
		return c.programs[shell.Bash][base+".*"], true
	}
	return nil, false
}

func (c *catalog) harmlessVariable(name, value string) bool {
	return slices.ContainsFunc(c.variables, func(pattern string) bool {
		pattern, only, restricted := strings.Cut(pattern, "=")
		return wildcard(pattern, name) && (!restricted || value == only)
	})
}

// wildcard matches text against a pattern in which * is any text.
func wildcard(pattern, text string) bool {
	first, pattern, more := strings.Cut(pattern, "*")
	text, ok := strings.CutPrefix(text, first)
	if !more || !ok {
		return ok && text == ""
	}
	for {
		piece, rest, more := strings.Cut(pattern, "*")
		if !more {
			return strings.HasSuffix(text, piece)
		}
		if _, text, ok = strings.Cut(text, piece); !ok {
			return false
		}
		pattern = rest
	}
}
