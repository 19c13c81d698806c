package mcp

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

func TestRequireCoversWhatItEvidentlyMeans(t *testing.T) {
	tools := []string{"write_file", "edit_file", "read", "Admin.drop", "db/drop"}
	for want, values := range map[string][]string{
		"write_file": {
			"write_*", "Write_*", "WRITE_FILE", " write_* ", "write_*,", "write_*\r\n", `'write_*'`, `"write_*"`, "“write_*”", `write_\file`,
			"mcp__files__write_*", "MCP__Files__write_file", "mcp__*__write_*", "*__write_*", "files__write_*", "{write_*}",
		},
		"write_file edit_file": {
			"write_*,edit_*", "write_*, edit_*", "write_* edit_*", "write_*|edit_*", "write_*;edit_*", `"write_*","edit_*"`, "*file*", "[w,e]*",
			"{write,edit}_*", "{write, edit}_*", "{write|edit}_*", "{w{rite,ipe},edit}_{file,dir}", "'mcp__files__{write,edit}_*'",
		},
		"write_file edit_file Admin.drop db/drop": {"[!r]*", "[^r]*"},
		"Admin.drop":             {"admin.*", "[^a-z]*"},
		"db/drop":                {"db*", "db/*"},
		strings.Join(tools, " "): {"*", "**", "mcp__files", "mcp__files__*", "mcp__*"},
	} {
		for _, value := range values {
			globs, err := ParseRequire("files", value)
			g := &Gate{Config: Config{Server: "files", Require: globs}}
			var asked []string
			for _, tool := range tools {
				if !g.request(tool, nil).PolicyDecides {
					asked = append(asked, tool)
				}
			}
			if got := strings.Join(asked, " "); err != nil || got != want {
				t.Errorf("%q covers %q, want %q (%v)", value, got, want, err)
			}
		}
	}
}

func TestRequireRefusesWhatIsInDoubt(t *testing.T) {
	for words, values := range map[string][]string{
		"names no tool":    {"", " ", ",", `""`, "''", "{}", "mcp__files__"},
		"syntax error":     {"[", "write_[a", `write\`, `\"write_*\"`},
		"mcp__files__TOOL": {"mcp__shop__write_*", "write_*,mcp__shop", "mcp__write_file"},
		"over 1000":        {strings.Repeat("{a,b}", 40)},
		"not a glob": {
			"write_.*", ".*", "^write", "write_file$", "(write|edit)_*", "write_.+", "!read_*", "$TOOLS", "${TOOLS}", "%TOOLS%", "=write_*",
			"{write,edit_*", "write,edit}_*", "'write_'*", "write_*\u200b", `["write_*"]`, `["write_*", "edit_*"]`,
		},
	} {
		for _, value := range values {
			if globs, err := ParseRequire("files", value); err == nil || !strings.Contains(err.Error(), words) {
				t.Errorf("%q gives %q, %v; want %q", value, globs, err, words)
			}
		}
	}
}

func TestAGlobThatMatchesNoListedToolIsWarnedOfOnce(t *testing.T) {
	var log strings.Builder
	g := &Gate{Config: Config{Require: []string{"write_*", "edit_*", "wirte_*"}, Log: slog.New(slog.NewTextHandler(&log, nil))}}
	g.warnOfUnusedGlobs(nil) // the server answered with an error
	g.warnOfUnusedGlobs(rpc.Decode([]byte(`{"tools":[{"name":"write_file"}],"nextCursor":"2"}`)))
	lacks(t, log.String(), "WARN")
	for range 2 {
		g.warnOfUnusedGlobs(rpc.Decode([]byte(`{"tools":[{"name":"edit_file"}]}`)))
	}
	if strings.Count(log.String(), "WARN") != 1 || !strings.Contains(log.String(), "pattern=wirte_*") {
		t.Errorf("the log is %s", &log)
	}
}
