package conformance

import (
	"path/filepath"
	"testing"
)

func TestTypeScriptPassesItsOwnTests(t *testing.T) {
	t.Parallel()
	dir := typescript(t)
	for _, suite := range []string{"test", "test/adapters"} {
		t.Run(suite, func(t *testing.T) {
			node := "node"
			if suite == "test/adapters" {
				node = installed(t, "typescript/node_modules/node-22/bin/node") // as the Vercel AI SDK requires
			}
			files, _ := filepath.Glob(filepath.Join(dir, suite, "*.test.js"))
			if len(files) == 0 {
				t.Fatal("there are no tests")
			}
			t.Log(run(t, command(t, dir, node, append([]string{"--test", "--test-reporter=spec"}, files...)...)))
		})
	}
}

func TestPythonPassesItsOwnTests(t *testing.T) {
	t.Parallel()
	dir, interpreter := python(t)
	t.Log(run(t, command(t, dir, interpreter, "-m", "pytest", "--quiet")))
}
