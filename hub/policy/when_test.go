package policy

import (
	"errors"
	"testing"
)

func TestPathIsJoinedAndCleaned(t *testing.T) {
	in := func(directory string) func(string) Call {
		return func(path string) Call {
			return Call{Tool: "Read", WorkingDir: directory, Params: []byte(`{"file_path":` + quote(path) + `}`)}
		}
	}
	checkRules(t, in("/srv/app"), []ruleCase{
		{"absolute", Deny, `path_matches: "/srv/keys/*"`, []string{"../keys/a", "//srv/./keys/a", `..\keys\a`}, []string{"keys/a", "/srv/keys/a/b"}},
		{"relative", Allow, `path_matches: ["src/**", "*/notes", "../lib/**"]`,
			[]string{"src/a/b", "/srv/app/src/a", "/srv/lib/a"}, []string{"src/../../a", "/src/a", "../notes", "/lib/a"}},
		{"home and drives", Deny, `path_matches: ["~/.key", 'C:\keys\*']`, []string{"~/a/../.key", `C:\..\keys\a`}, []string{"~/../.key"}},
		{"leaving home", Allow, `path_matches: "~/**"`, []string{"~/a/../b"}, []string{"~/a/../../b"}},
		{"accents", Deny, "path_matches: '**/cle\u0301s'", []string{"clés", "cle\u0301s"}, []string{"cles"}},
		{"exclusions", Deny, `path_matches: "**", path_not_matches: "tmp/*"`, []string{"tmp/../a"}, []string{"/srv/app/tmp/a"}},
	})
}

func TestDomainIsTheOneThatWouldBeFetched(t *testing.T) {
	fetch := func(url string) Call { return callOf("WebFetch", `{"url":`+quote(url)+`}`) }
	checkRules(t, fetch, []ruleCase{
		{"restricting", Deny, `domain_matches: ["Bad.example", "*.bücher.example"]`,
			[]string{"HTTP://ok:pw@BAD.example.:81", "bad.example:81/a", "//bad.example", "http:bad.example", " https://b%61d。example", `http://bad.example\@ok.example`, `http://ok.example\@bad.example`, "http://a.xn--bcher-kva.example"},
			[]string{"https://ok.example/bad.example", "https://ok.example?@bad.example", "https://bad.example@ok.example"}},
		{"granting", Allow, `domain_matches: "*.ok.example"`,
			[]string{"https://a.b.ok.example/"}, []string{`https://a.ok.example\@bad.example`, "https://bad.example#.ok.example", "file:///a.ok.example"}},
		{"restricting URLs", Deny, `url_matches: "https://bad.example/a*"`, []string{"HTTPS://u@Bad.example:443/a/b"}, []string{"https://bad.example/A"}},
		{"granting URLs", Allow, `url_matches: "https://ok.example/*"`, []string{"https://ok.example/a/b"}, []string{"https://OK.example/a"}},
	})
}

func TestArgumentsInSeveralMapsCountAgainstTheCall(t *testing.T) {
	checkRules(t, func(params string) Call { return callOf("pay", params) }, []ruleCase{
		{"restricting parameter", Deny, `tool_param_matches: {To: "EXT-*", n: 1.50}`,
			[]string{`{"to":"Ext-1"}`, `{"to":"in","tool_input":{"to":"ext-1"}}`, `{"n":1.50}`, `{"n":1.5}`, `{"TO":"ext-1"}`}, []string{`{"to":"in"}`, `{"n":1.55}`, `{"a":{"to":"ext-1"}}`}},
		{"granting parameter", Allow, `tool_param_matches: {to: "in"}`, []string{`{"input":{"to":"in"}}`}, []string{`{"to":"in","arguments":{"to":"ext"}}`, `{}`}},
		{"domain argument", Deny, `domain_matches: "bad.example"`, []string{`{"domain":"BAD.example"}`}, []string{`{"domain":"bad.example","url":"http://ok.example"}`}},
		{"restricting expr", Ask, `expr: "has(args.sum) && args.sum > 100"`,
			[]string{`{"sum":100.5}`, `{"sum":"5"}`, `{"sum":1e999}`, `{"sum":500,"input":{"sum":1}}`, `{"sum":1,"arguments":{"sum":500}}`}, []string{`{"sum":100}`, `{}`}},
		{"granting expr", Allow, `expr: "tool == 'pay' && args.sum < 100"`, []string{`{"sum":5}`}, []string{`{"sum":"5"}`, `{}`, `{"sum":5,"input":{"sum":500}}`}},
		{"exact integers", Deny, `expr: "args.a[0].id == 9007199254740993"`, []string{`{"a":[{"id":9007199254740993}]}`}, []string{`{"a":[{"id":9007199254740992}]}`}},
		{"costly expr", Allow, `expr: "args.a.all(a, args.a.all(b, args.a.all(c, args.a.all(d, args.a.all(e, args.a.all(f, f == 1))))))"`,
			[]string{`{"a":[1]}`}, []string{`{"a":[1,1,1,1,1,1,1,1,1,1]}`}},
		{"keys are ANDed", Deny, `command_matches: "ls", path_matches: "/a"`, []string{`{"command":"ls","path":"/a"}`}, []string{`{"command":"ls"}`, `{"path":"/a"}`}},
		{"depth zero", Deny, `agent_depth: {lte: 2}`, []string{`{}`}, nil},
		{"depth one", Deny, `agent_depth: {eq: 1}`, nil, []string{`{}`}},
	})
}

func TestMissingSessionLiftsNoRestriction(t *testing.T) {
	call := func(session string) Call {
		return Call{Tool: "pay", Session: session, Params: []byte(`{"command":"a"}`)}
	}
	checkRules(t, call, []ruleCase{
		{"restricting", Deny, `command_matches: a, session_not_matches: "dev/*"`, []string{"", "main"}, []string{"dev/a"}},
		{"granting", Allow, `session_matches: "*"`, []string{"a"}, []string{""}},
	})
}

func TestToolAnswersToItsClass(t *testing.T) {
	for pattern, tools := range map[string]map[string]bool{
		"Exec":         {"system_command": true, "BASH": true, "Monitor": true, "mcp__box__shell": true, "execute": false},
		"edit":         {"NotebookEdit": true, "Write": false},
		"mcp":          {"mcp__db__query": true, "query": false},
		"drop_*":       {"mcp__db__drop_table": true, "mcp__my__db__drop_table": true, "Drop_table": false},
		"mcp__db__dr*": {"mcp__db__drop": true, "drop": false},
	} {
		set := parse(t, "policies: [{name: p, match: {tool: "+quote(pattern)+"}, rules: [{action: ask}]}]")
		for tool, want := range tools {
			if got := judge(t, set, Call{Tool: tool}, Env{}).Policy == "p"; got != want {
				t.Errorf("%s answers to %s: %v", tool, pattern, got)
			}
		}
	}
}

func TestAmbiguousCallIsAnError(t *testing.T) {
	set := parse(t, "default_action: allow")
	for _, call := range []Call{
		callOf("exec", `{"command":"ls","cmd":"rm a"}`),
		callOf("exec", `{"command":"ls","command_b64":"cm0gYQ=="}`),
		callOf("exec", `{"command_b64":"!"}`),
		callOf("exec", `{"command":["rm",1]}`),
		callOf("exec", `{"command":"ls","arguments":{"COMMAND":"rm a"}}`),
		callOf("exec", `{"command":"ls","cwd":"/a","workingDir":"/b"}`),
		callOf("read", `{"path":"a","target":"b"}`),
		callOf("read", `{"path":"a","noteboo\u212a_path":"b"}`),
		callOf("fetch", `{"href":1}`),
		callOf("exec", `["ls"]`),
		callOf("exec", `{"command":`),
		{Tool: "exec", Params: []byte(`{"command":"ls"}`), Input: []byte(`{"command":"rm a"}`)},
	} {
		v, err := set.Judge(call, Env{})
		if _, ok := errors.AsType[*CallError](err); !ok || v.Action.Grants() || Subject(call) != "" {
			t.Errorf("%s: %+v, %v", call.Params, v, err)
		}
	}
}

func TestSubjectIsCommandThenPathThenURL(t *testing.T) {
	for want, call := range map[string]Call{
		"rm a":     callOf("Bash", `{"path":"p","cmd":"rm a","command_b64":"cm0gYQ==","cwd":null}`),
		"p":        callOf("copy", `{"url":"u","path":"p","target":"t","cmd":"c"}`),
		"http://u": callOf("fetch", `{"tool_input":{"uri":"http:\/\/u"}}`),
		"":         {Tool: "exec"},
	} {
		if got := Subject(call); got != want {
			t.Errorf("%s: got %q, want %q", call.Params, got, want)
		}
	}
}
