package effect

import (
	"io/fs"
	"path"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

func of(t *testing.T, text string, dialect shell.Dialect) (Result, shell.Command) {
	t.Helper()
	command, err := shell.Read(text, dialect)
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	result, err := OfCommand(&command, "")
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return result, command
}

// meets checks a command against the key that it is listed under.
func meets(result Result, key string) bool {
	key, negated := strings.CutPrefix(key, "not ")
	verb, file, _ := strings.Cut(key, " ")
	if access, ok := map[string]Access{"reads": Read, "writes": Write}[verb]; ok {
		if directory, whole := strings.CutSuffix(file, "/**"); whole {
			file, access = directory, access|Whole
		}
		return negated != slices.ContainsFunc(result.Files, func(f File) bool { return f.Path == file && f.Access&access == access })
	}
	want, err := parseOutcome(key, "")
	return err == nil && want.is == result.Effects
}

func TestExamples(t *testing.T) {
	if _, err := loadCatalog(data); err != nil {
		t.Fatal(err)
	}
	paths, _ := fs.Glob(data, "programs/*.yaml")
	for _, name := range paths {
		t.Run(path.Base(name), func(t *testing.T) {
			f, err := readFamily(data, name)
			if err != nil || len(f.Examples) == 0 {
				t.Fatalf("no examples: %v", err)
			}
			for key, commands := range f.Examples {
				for _, command := range commands {
					if result, _ := of(t, command, dialects[f.Dialect]); !meets(result, key) {
						t.Errorf("%s\n\twant %s, got [%s] %v", command, key, result.Effects, result.Files)
					}
				}
			}
		})
	}
}

func TestFaultyDataIsRefused(t *testing.T) {
	for text, want := range map[string]string{
		"x: readonly":                  `unknown effect "readonly"`,
		"x: {flag: -a}":                `unknown key "flag"`,
		"x: {flags: -a=file}":          `unknown kind "file"`,
		"x: {when: {-a: read_only}}":   "-a is not among the flags",
		"x: {flags: -a -a}":            "listed twice",
		"x: none, x y: none":           "described twice",
		"x: {commands: {a: }}":         "it is empty",
		"x: {style: dos, is: destroy}": `unknown style "dos"`,
	} {
		_, err := loadCatalog(fstest.MapFS{"programs/x.yaml": {Data: []byte("programs: {" + text + "}")}})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
