package main_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func readCSV(t *testing.T, path string) [][]string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func TestAMemberFindsOutWhatTheAgentsDid(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t, "--policy", rig.Policy(t, `
version: "1"
default_action: allow
policies:
  - {name: files, match: {tool: exec}, rules: [{name: no-rm, action: deny, when: {command_matches: ["rm *"]}, message: keep the files}]}
`))}
	member := term.hub.Token("viewer", "member")
	term.hub.Do(rig.Owner, "POST", "/v1/tool/exec", `{"params":{"command":"rm -rf \u001b[2J\u202e"}}`)
	rejected, waiting := term.ask(`"toolName":"pay"`), term.ask(`"toolName":"pay"`)
	term.says(true, "rejected", "reject", rejected)
	for _, c := range [][]string{
		{"keep the files", "activity"}, {"Prompts: 2", "stats"}, {waiting, "pending"}, {rejected, "history"}, {rejected, "show", rejected[28:]},
	} {
		if out, err := term.hub.Command(member, c[1:]...).CombinedOutput(); err != nil || !strings.Contains(string(out), c[0]) {
			t.Errorf("%s as a member: %v\n%s", c[1], err, out)
		}
	}
	if out, err := term.hub.Command(member, "approve", waiting).CombinedOutput(); err == nil {
		t.Errorf("a member approved: %s", out)
	}

	term.says(true, `^TIME[^\n]*\n[^\n]*deny +files/no-rm +owner +exec [^\n]*keep the files\n$`, "activity", "--verdict", "deny", "--since", "1h")
	term.says(true, `^TIME[^\n]*\n[^\n]*files/no-rm[^\n]*\n$`, "activity", "--rule", "files/no-rm")
	term.says(true, `^TIME[^\n]*\n([^\n]*no rule[^\n]*\n){2}$`, "activity", "--rule", "(no rule)")
	for _, own := range []string{"store.log", "archive.db", "archive.db-wal"} {
		term.says(false, "a hub's own file", "activity", "--output", filepath.Join(term.hub.DataDir, own))
	}
	term.says(true, `^\[\]\n$`, "activity", "--until", "2020-01", "--json")
	term.says(true, `Calls: 3 \(2 allowed, 0 asked, 1 denied\).*1 rejected.*files/no-rm +1 +1 +0.*AGENT.*owner +3 +1 +2 +0 +1`, "stats")
	term.says(true, rejected, "history", "--since", "1h")
	term.says(true, "No settled requests", "history", "--until", "1h")
	for _, command := range [][]string{{"activity"}, {"history"}, {"stats"}, {"journal", "export"}} {
		term.says(false, "--since: .*lately.* is not a date", append(command, "--since", "lately")...)
		term.says(false, "later than --until", append(command, "--since", "2026-02", "--until", "2026-01")...)
	}
	term.says(false, "table, csv, json or jsonl", "activity", "--format", "xlsx")

	export := filepath.Join(t.TempDir(), "journal.jsonl")
	term.says(true, "", "journal", "export", "--since", "1h", "--output", export)
	term.says(true, "Entries 1 to .* are intact", "journal", "verify", export)
	term.says(true, "^The journal has no entries in that period[^\n]*\n$", "journal", "export", "--until", "2020-01")
}

func TestAnExportHasEveryPageAndNoFormula(t *testing.T) {
	t.Parallel()
	term, dir := terminal{t, rig.Start(t)}, t.TempDir()
	var senders sync.WaitGroup
	for range 21 {
		senders.Go(func() {
			for range 50 {
				term.hub.Do(rig.Owner, "POST", "/v1/tool/exec", `{"params":{"command":"ls"}}`)
			}
		})
	}
	senders.Wait()
	cells := map[string]string{
		"=1+1": "'=1+1", "+A1": "'+A1", "-2": "'-2", "@SUM(A1)": "'@SUM(A1)", "  =1": "'  =1", `"=1`: `'"=1`, "＝1": "'＝1",
		"\t=1": `\t=1`, "a;=1": "a;'=1", "a\n=1": "a\n'=1", "a-b, c=d": "a-b, c=d",
	}
	for text := range cells {
		term.hub.Decide(term.ask(fmt.Sprintf(`"toolName":%q,"session":%[1]q`, text)), "reject", "")
	}
	for command, want := range map[string]int{"activity": 1050 + len(cells), "history": len(cells)} {
		path := filepath.Join(dir, command+".CSV")
		term.says(true, "^$", command, "--output", path)
		rows := readCSV(t, path)
		if len(rows) != want+1 {
			t.Errorf("%s has %d rows, want a heading and %d", command, len(rows), want)
		}
		tool, session := slices.Index(rows[0], "tool"), slices.Index(rows[0], "session")
		for text, cell := range cells {
			if !slices.ContainsFunc(rows, func(row []string) bool { return row[tool] == cell && row[session] == cell }) {
				t.Errorf("%s does not have %q as %q", command, text, cell)
			}
		}
	}
	var calls []wire.Call
	if err := wire.Unmarshal([]byte(term.says(true, "", "activity", "--json", "--since", "1d")), &calls); err != nil || len(calls) != 1050+len(cells) {
		t.Errorf("JSON has %d calls: %v", len(calls), err)
	}
	term.says(true, `^(\{[^\n]*\n){2}$`, "activity", "--format", "jsonl", "--limit", "2")
	term.says(true, "These are the latest 50", "activity")
	term.says(false, "is a directory", "activity", "--output", dir)
	term.says(false, "cannot write .*missing", "activity", "--output", filepath.Join(dir, "missing", "calls.csv"))
}

func TestAnExportThatBreaksOffLeavesTheOldFile(t *testing.T) {
	t.Parallel()
	hub := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Has("cursor") {
			http.Error(w, `{"error":"the store is down"}`, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprint(w, `{"calls":[{"args":{}}],"history":[{"context":{}}],"nextCursor":"2"}`) // As a journal, this is a line without its end.
	}))
	defer hub.Close()
	for _, args := range [][]string{{"activity"}, {"history"}, {"journal", "export"}} {
		dir := t.TempDir()
		path := filepath.Join(dir, "export.csv")
		if err := os.WriteFile(path, []byte("old\n"), 0o600); err != nil {
			t.Fatal(err)
		}
		command := rig.Command(t, append(args, "--url", hub.URL, "--output", path)...)
		command.Env = append(command.Env, "SIGNOFF_TOKEN=any")
		out, err := command.CombinedOutput()
		if files, _ := os.ReadDir(dir); err == nil || !strings.Contains(string(out), "was not written") || len(files) != 1 || readCSV(t, path)[0][0] != "old" {
			t.Errorf("%s: %v, %v\n%s", args, err, files, out)
		}
	}
}
