package policy

import (
	"encoding/binary"
	"fmt"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

// ruleFile puts a rule's keys on line 4 and after.
func ruleFile(keys ...string) string {
	return "policies:\n  - name: p\n    rules:\n      - " + strings.Join(keys, "\n        ") + "\n"
}

func TestFaultyFileIsRefusedWithLineAndCause(t *testing.T) {
	bomb := "a0: &a0 [x, x, x, x, x, x, x, x]\n"
	for i := 1; i < 20; i++ {
		bomb += fmt.Sprintf("a%d: &a%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 8))
	}
	deny := func(keys ...string) string { return ruleFile(append([]string{"action: deny"}, keys...)...) }
	for _, c := range []struct {
		text string
		line int
		says string
	}{
		{"# nothing\n", 1, "empty"},
		{"version: 2", 1, "unknown version"},
		{"default_action: webhook", 1, "unknown action"},
		{"default_action: allow\ndefault_action: deny", 2, "already set on line 1"},
		{"default_action: allow\n---\npolicies: []", 3, "second YAML document"},
		{"policies:\n  - name: a\n  - name: a", 3, "already defined at p.yaml:2"},
		{"policies:\n  - rules: []", 2, `no "name"`},
		{"policies:\n  - name: a\n    match: {tool: []}", 3, "tool is empty"},
		{"policies:\n\t- name: a", 2, "not tabs"},
		{"policies:\n  - name: caf\xe9", 2, "save the file as UTF-8"},
		{"```yaml\npolicies: []\n```", 1, "Markdown fence"},
		{"policies: &a [*a]", 1, "its own anchor"},
		{bomb, 1, "aliases expand"},
		{"#" + strings.Repeat("a", 1<<20), 1, "larger than 1 MiB"},
		{"notify: {url: hook.example}", 1, "https://"},
		{"notify: {url: 'https://a.example', platform: slak}", 1, `did you mean "slack"?`},
		{ruleFile("action: denny"), 4, `did you mean "deny"?`},
		{ruleFile("message: m"), 4, `no "action"`},
		{ruleFile("action: webhook"), 4, `no "webhook"`},
		{deny("when:", "  comand_matches: a"), 6, `did you mean "command_matches"?`},
		{deny("When: {default: true}"), 5, `did you mean "when"?`},
		{deny("when:"), 5, "tests nothing"},
		{deny("when: {default: false}"), 5, "tests nothing"},
		{deny("when: {command_matches: [], response_matches: []}"), 5, "tests nothing"},
		{deny("when: {command_contains: ['']}"), 5, "pattern is empty"},
		{deny("when: {command_matches: “ls *”}"), 5, "curly quote"},
		{deny("message: m", "when: {path_matches: *.env}"), 6, "in quotes"},
		{deny("when: {response_matches: '(?=a)'}"), 5, "RE2"},
		{deny("when: {expr: 'arg.a > 1'}"), 5, "undeclared reference"},
		{deny("when: {expr: 'tool'}"), 5, "not true or false"},
		{deny("when:", "  expr: !has(args.a) || true"), 6, "starts with !"},
		{deny("when: {call_count: {gte: 2, window: 60}}"), 5, "with its unit"},
		{deny("expires_at: 01/02/2030"), 5, "write a time"},
		{deny("approvers: 0"), 5, "from 1 to"},
		{deny("timeout: 8d"), 5, "7d at most"},
	} {
		_, err := Parse("p.yaml", []byte(c.text))
		if err == nil || !strings.HasPrefix(err.Error(), fmt.Sprintf("p.yaml:%d: ", c.line)) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%.100q\n got %v\nwant line %d and %q", c.text, err, c.line, c.says)
		}
	}
}

func TestDoubtfulRuleLoadsWithAWarning(t *testing.T) {
	for key, says := range map[string]string{
		"when: {path_not_matches: a}":           "only excludes",
		"when: {command_matches: 'cp * out'}":   "inner *",
		"when: {path_matches: '[a'}":            "matches nothing",
		"when: {default: true, url_matches: a}": "other keys are ignored",
		"approvers: 2":                          "no effect",
	} {
		warnings := parse(t, ruleFile("action: deny", key)).Summary().Warnings
		if len(warnings) != 1 || !strings.HasPrefix(warnings[0], "p.yaml:5: ") || !strings.Contains(warnings[0], says) {
			t.Errorf("%s: %q", key, warnings)
		}
	}
}

func TestFileLoadsHoweverItWasSaved(t *testing.T) {
	clean := ruleFile("action: ask", "message: Déjà vu", "when: {command_matches: ['café *']}")
	wide := func(text string, order binary.AppendByteOrder) string {
		var out []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			out = order.AppendUint16(out, unit)
		}
		return string(out)
	}
	for name, text := range map[string]string{
		"byte-order mark":       "\ufeff" + clean,
		"CRLF":                  strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16":                wide("\ufeff"+clean, binary.LittleEndian),
		"UTF-16 without a mark": wide(clean, binary.BigEndian),
		"upper case":            strings.Replace(clean, "ask", "ASK", 1),
		"separate accent":       strings.Replace(clean, "café", "cafe\u0301", 1),
		"one string":            strings.NewReplacer("[", "", "]", "").Replace(clean),
		"document marks":        "---\n" + clean + "---\n",
		"merge key":             ruleFile("<<: {action: allow, message: Déjà vu}", "action: ask", "when: {command_matches: 'café *'}"),
	} {
		if v := judge(t, parse(t, text), exec("café noir"), Env{}); v.Action != Ask || v.Message != "Déjà vu" {
			t.Errorf("%s: %+v", name, v)
		}
	}
}

func TestDirectoryIsReadInNameOrder(t *testing.T) {
	directory := t.TempDir()
	if _, err := Load(directory); err == nil {
		t.Error("an empty directory loaded")
	}
	write(t, filepath.Join(directory, "b.yaml"), "{default_action: allow, policies: [{name: b, rules: [{action: ask}]}]}")
	write(t, filepath.Join(directory, "a.YML"), "{default_action: watch, policies: [{name: a, rules: [{action: ask}]}]}")
	write(t, filepath.Join(directory, ".#a.yaml"), "[")
	write(t, filepath.Join(directory, "notes.txt"), "[")
	set, err := Load(directory)
	if err != nil {
		t.Fatal(err)
	}
	if s, v := set.Summary(), judge(t, set, Call{}, Env{}); s.DefaultAction != Watch || s.Policies != 2 || v.Policy != "a" {
		t.Errorf("%+v, %+v", s, v)
	}
}

func TestNotifyIsNormalised(t *testing.T) {
	for text, want := range map[string]Notify{
		"{url: 'ops=https://hooks.slack.com/a'}":                        {"ops=https://hooks.slack.com/a", "slack", []string{"deny", "ask"}},
		"{url: 'https://discord.com/a?b=c', on: Log}":                   {"https://discord.com/a?b=c", "discord", []string{"watch"}},
		"{url: 'http://a.example', platform: Teams, on: [deny, allow]}": {"http://a.example", "teams", []string{"deny"}},
		"{url: 'https://a.b.environment.api.powerplatform.com:443/c'}":  {"https://a.b.environment.api.powerplatform.com:443/c", "teams", []string{"deny", "ask"}},
		"{url: 'https://a.b.logic.azure.com/c'}":                        {"https://a.b.logic.azure.com/c", "teams", []string{"deny", "ask"}},
		"{url: 'http://notdiscord.com', on: [require_approval, ask]}":   {"http://notdiscord.com", "webhook", []string{"ask"}},
	} {
		if got := parse(t, "notify: "+text).Notify(); !reflect.DeepEqual(got, []Notify{want}) {
			t.Errorf("%s: %+v", text, got)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(BuiltinSource())
	f.Add([]byte(ruleFile("action: allow", "once: true", "when: &w {command_matches: 'a | b*', call_count: {gte: 1, window: 1d}}")))
	f.Add([]byte("notify: {url: 'http://a', on: [ask]}\ntests: [{tool: a, expect: log, params: {<<: {a: 1}}}]"))
	f.Fuzz(func(t *testing.T, text []byte) {
		set, err := Parse("p.yaml", text)
		if err != nil {
			var line int
			if _, scanErr := fmt.Sscanf(err.Error(), "p.yaml:%d:", &line); scanErr != nil || line < 1 {
				t.Fatalf("no line in %q", err)
			}
			return
		}
		set.Test()
		set.Scan(Call{Tool: "exec"}, "a")
		if v := judge(t, set, exec("a | b"), Env{}); v.Action.strength() == 0 {
			t.Fatalf("verdict %+v", v)
		}
	})
}
