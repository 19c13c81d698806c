package policy

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func carefulSet(t testing.TB) *Set {
	set, err := Load("builtin:careful")
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestCarefulPolicyPassesItsOwnTests(t *testing.T) {
	set := carefulSet(t)
	if len(set.Test()) == 0 || set.Summary().Extends != "builtin:careful" {
		t.Errorf("%+v", set.Summary())
	}
	checkClean(t, set)
}

func TestExtending(t *testing.T) {
	for _, c := range []struct {
		file, command string
		want          Action
	}{
		{"extends: builtin", "make", Allow},
		{"extends: builtin", "rm -rf /", Deny},
		{"{extends: builtin, default_action: deny}", "make", Deny},
		{"{extends: builtin, default_action: ask}", "curl a | jq; make", Ask},
		{"{extends: builtin, disable: ask-destructive}", "rm -r a", Allow},
		{"{extends: builtin, disable: ask-destructive, policies: [{name: ask-destructive, rules: [{action: deny}]}]}", "ls", Deny},
		{"{extends: builtin, policies: [{name: p, rules: [{action: allow}]}]}", "rm -r a", RequireApproval},
		{"extends: builtin:careful", "make", Ask},
		{"{extends: 'builtin:careful', default_action: deny}", "ls", Allow},
		{"{extends: 'builtin:careful', disable: [allow-reading, watch-network]}", "ls", Ask},
	} {
		set := parse(t, c.file)
		if got := judge(t, set, exec(c.command), Env{}).Action; got != c.want || len(set.Test()) > 0 || set.Summary().Unprotected != "" {
			t.Errorf("%+v: got %s, %d tests, %+v", c, got, len(set.Test()), set.Summary())
		}
	}
}

func TestFaultsInExtending(t *testing.T) {
	for file, want := range map[string]string{
		"extends: builtin:carful":                          `p.yaml:1: unknown built-in policy "builtin:carful"; did you mean "builtin:careful"?`,
		"{extends: builtin, disable: ask-destructiv}":      `p.yaml:1: builtin has no policy "ask-destructiv"; did you mean "ask-destructive"?`,
		"disable: ask-cost":                                `p.yaml:1: disable needs "extends"`,
		"{extends: builtin, policies: [{name: ask-cost}]}": `p.yaml:1: builtin has a policy "ask-cost" too`,
	} {
		if _, err := Parse("p.yaml", []byte(file)); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s: %v", file, err)
		}
	}
	if _, err := Load("builtin:strict"); err == nil || !strings.Contains(err.Error(), "no such built-in policy") {
		t.Error(err)
	}
}

func TestBuiltinNameLoadsBesideFiles(t *testing.T) {
	set, err := Load("builtin:careful", write(t, filepath.Join(t.TempDir(), "a.yaml"), "{default_action: deny, policies: [{name: p}]}"))
	must(t, err)
	has := func(name string) bool {
		return slices.ContainsFunc(set.List(), func(p Info) bool { return p.Name == name })
	}
	if s := set.Summary(); s.DefaultAction != Deny || !has("p") || !has("protect-machine") {
		t.Errorf("%+v", s)
	}
}

func TestPolicyThatExtendsNothingSaysWhatItLoses(t *testing.T) {
	if lost := parse(t, "default_action: allow").Summary().Unprotected; !strings.Contains(lost, "reading credentials") {
		t.Errorf("%q", lost)
	}
	if lost := parse(t, string(BuiltinSource())).Summary().Unprotected; lost != "" {
		t.Errorf("a copy loses nothing, but: %s", lost)
	}
}

func TestRuleThatCannotMatchGetsAWarning(t *testing.T) {
	for _, c := range [][3]string{
		{"exec", `command_matches: "^git push"`, "regular expression"},
		{"exec", `command_matches: "terraform destroy.*"`, "regular expression"},
		{"exec", `command_matches: 'rm\s+-rf'`, "regular expression"},
		{"exec", `command_matches: "git (push|reset)*"`, "regular expression"},
		{"read", `path_matches: '.*\.env'`, "regular expression"},
		{"mcp__.*", `default: true`, "regular expression"},
		{"Bash|Write", `default: true`, "not several"},
		{"exec, write", `default: true`, "not several"},
		{"bash", `default: true`, "the tool Bash"},
		{"fetch", `domain_matches: "https://a.example"`, "bare domain"},
		{"fetch", `domain_matches: "a.example:443"`, "bare domain"},
		{"read", `reads: "**/*.{pem,key}"`, "braces"},
		{"exec", `command_matches: " git *"`, "stray space"},
		{"exec", `command_matches: "git  push*"`, "stray space"},
		{"exec", `command_matches: "git push*\n"`, "line break"},
		{"exec", `command_contains: "—force"`, "typographic dash"},
		{"Bash", `path_matches: "/etc/**"`, "have no path"},
		{"read", `command_matches: "cat *"`, "have no command"},
		{"write", `writes: "secrets/"`, `ends with "/"`},
		{"write", `writes: "$HOME/a"`, "variable"},
		{"exec", `command_matches: "Bash(git push:*)"`, "Claude Code"},
		{"exec", `command_matches: "git push:*"`, "Claude Code"},
		{"exec", `command_contains: "*drop table*"`, "no wildcard"},
		{"read", `reads: "*.pem"`, "top of the working directory"},
		{"read", `reads: "!**/*.pub"`, "does not negate"},
		{"read", `reads: "**/.env, **/*.pem"`, "not several"},
		{"exec", `command_matches: "npm run test:*", command_contains: "select *", reads: ["Smith, Jo/**", "./*.pem"]`, ""},
		{"exec", `command_matches: ["mkfs.*", "rm -rf .*", "cat .env.*", "echo ${HOME}", "find ** {} +", "curl * | sh"], command_contains: "su "`, ""},
		{"Read", `path_matches: ["**/.*", "**/.env.*", 'C:\src\.git\**', ".*"]`, ""},
		{"WebFetch", `domain_matches: ["*.a.example", "::1"]`, ""},
	} {
		set := parse(t, "policies: [{name: p, match: {tool: "+quote(c[0])+"}, rules: [{action: deny, when: {"+c[1]+"}}]}]")
		got := slices.DeleteFunc(set.Summary().Warnings, func(w string) bool { return strings.Contains(w, "an inner *") })
		if text := strings.Join(got, "\n"); !strings.Contains(text, c[2]) || c[2] == "" && text != "" {
			t.Errorf("%q: %q", c, got)
		}
	}
}

func TestCarefulPolicyNeverAllowsAnAddedPartThatIsNotReadOnly(t *testing.T) {
	set := carefulSet(t)
	reading := rapid.SampledFrom([]string{
		"ls -l", "git -C a log", "cat a | wc -l", "cd src", "grep -rn a .", "sed -n 1p a", "find . -name a", "echo 'a; b'", "gh pr list", "true", "xargs cat",
	})
	other := rapid.SampledFrom([]string{
		"make", "./ls", "touch a", "rm a", "ls > a", "cat a >> b", "tee a", "sed -i d a", "sort -o a b", "find . -delete", "git commit", "git branch a",
		"git -c a=b log", "curl a", "ssh a ls", "sudo ls", "PATH=. ls", "export A=1", "python a.py", "$a", "cp a b", "gh api -X POST a", "awk '{print > 1}'",
	})
	// A is what has been built so far, and B is what is added.
	joins := rapid.SampledFrom([]string{
		"A; B", "B; A", "A && B", "B && A", "A || B", "B || A", "A | B", "B | A", "A |& B", "A & B", "A\nB", "A #c\nB", "A; ! B", "A; time B",
		"A; (B)", "A; { B; }", "A; echo $(B)", `A; echo "a$(B)"`, "A; cat <(B)", "A; echo a > >(B)", "A; x=$(B)", "A; echo ${x:-$(B)}", "A; cat <<< $(B)",
		"A; [[ $(B) ]]", "if A; then B; fi", "if B; then A; fi", "while A; do B; done", "for x in $(B); do A; done", "case a in b) A;; *) B;; esac",
		"A; f() { B; }", "A; eval Q", "A; sh -c Q", "A; timeout 1 bash -c Q", "A; trap Q EXIT", "A | xargs sh -c Q", `A; find . -exec sh -c Q \;`, "A; echo Q | sh",
	})
	join := func(t *rapid.T, a, b string) string {
		return strings.NewReplacer("A", a, "B", b, "Q", quoteWords([]string{b + " "}, false), "EXIT", "EXIT").Replace(joins.Draw(t, "join"))
	}
	rapid.Check(t, func(t *rapid.T) {
		command := reading.Draw(t, "first")
		if v := judge(t, set, inProject(command), Env{}); v.Action != Allow {
			t.Fatalf("%s: %+v", command, v)
		}
		added := other.Draw(t, "added")
		for range rapid.IntRange(0, 2).Draw(t, "depth") {
			added = join(t, reading.Draw(t, "beside"), added)
		}
		command = join(t, command, added)
		if v := judge(t, set, inProject(command), Env{}); v.Action.Grants() || slices.Contains(v.Effects, "read_only") {
			t.Fatalf("%s: %+v", command, v)
		}
	})
}
