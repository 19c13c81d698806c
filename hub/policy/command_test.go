package policy

import (
	"strings"
	"testing"
)

func TestRestrictingRuleSeesAllThatWouldRun(t *testing.T) {
	const ship = `command_matches: "ship *"`
	checkRules(t, exec, []ruleCase{
		{"operators and groups", Deny, ship,
			[]string{"ls || ship it", "ls |& ship it", "ls\nship it", "{ ship it; }", "while ls; do ship it; done", "case a in a) ship it;; esac", "f() { ship it; }", "! ship it", "time ship it", "coproc ship it now"},
			[]string{"ls # ship it", "echo ship it", "worship it", "SHIP it"}},
		{"substitutions", Deny, ship,
			[]string{"ls `ship it`", `ls "$(ship it)"`, "ls `ls '`; ship it #'`", "diff <(ship it) a", "A=$(ship it)", "ls > $(ship it)", "ls ${a:-$(ship it)}", "cat <<E\n$(ship it)\nE", "[[ $(ship it) ]]", "ls @($(ship it))", `ls "${a:-'$(ship it)'}"`, "((a['$(ship it)']))"},
			[]string{"ls '`ship it`'", "cat <<'E'\n$(ship it)\nE", `ls "\$(ship it)"`}},
		{"quoting", Deny, ship,
			[]string{`s\hip it`, `'sh'"ip" it`, `$'\x73hip' it`, "sh\\\nip it", "{ship,it}", "./bin/SHIP it", "ship.exe it"}, nil},
		{"launchers", Deny, ship,
			[]string{"command -p ship it", "exec -a x ship it", "env -i -u A -- B=1 ship it", "env -S 'ship it'", "timeout --sig KILL 5 ship it", "stdbuf -o L setsid -f nohup ship it", "busybox sh -c 'ship it'", "bash -eo pipefail -c -- 'ls; ship it'", "sh <<E\nship it\nE", "bash <<< 'ship it'", "trap 'ship it' EXIT", "su app -c 'ship it'", "watch -n 5 ship it"},
			[]string{"command -v ship it", "bash ship it"}},
		{"holders", Deny, ship,
			[]string{"sudo -Eu root A=1 ship it", "doas -u root ship it", "ls | xargs -0 -I {} ship {}", "xargs -i ship {}", `find . -exec ls {} + -ok ship {} \;`, `find . -exec sh -c 'ship it' \;`},
			[]string{"sudo -u ship ls a", "find . -name ship -print"}},
		{"Windows", Deny, ship,
			[]string{`cmd.exe /d /C "dir & SHIP it"`, `cmd /c "echo 'a & sh^ip it'"`, `pwsh -NoProfile -c 'echo "a\"; Ship it'`, "powershell -c 'if (1) {ship it}'", "pwsh -enc cwBoAGkAcAAgAGkAdAA="}, nil},
		{"terminal escapes", Deny, ship,
			[]string{"\x1b[1;31mship it", "sh\x00ip it", "ls \x1b[;ship it", "ls \r#; ship it", "ls \\\r\nship it", "ls \x1b]0;ship it\a"}, nil},
		{"a backslash that ends a comment", Deny, ship,
			[]string{"ls # a\\\nship it", "ls $(ls #\\\nship it)", "ls #\\\nship it\n)"}, []string{"ls ' #' \\\nship it"}},
		{"a here-document that ends early", Deny, ship,
			[]string{"cat <<E\n\\\nE\nship it\nE", "ls $(cat <<'E'\nE); ship it\nE\n)", "cat <<-AB\n\tA\\\nB\nship it\nAB"}, []string{"cat <<E\na \\\nship it\nE"}},
		{"text that does not parse", Deny, ship,
			[]string{"ls; ship it; (", "ls \\\\\nship it <<E", "if ls; then sudo ship 'it", "$'\\x73hip' it\n)", "sh -c 'ship it' )"}, []string{"echo ship it )"}},
		{"a pipeline inside a longer command", Deny, `command_matches: "get ** | run"`,
			[]string{"ls; get a/b | run; ls", "ls | get a | run | wc", "sh -c 'get a | run'", "ls; get a | b | c | d | e | run; ls"}, []string{"get a; run"}},
		{"the normal form", Deny, `command_matches: "cd /srv && make"`, []string{"cd  '/srv'; A=1 make"}, nil},
		{"redirections", Deny, `command_matches: ["> /etc/*", "load < *"]`, []string{"ls 2>>/etc/x", "ls >/tmp/../etc/x", "{ ls; } &>/etc/x", "<a load"}, []string{"ls </etc/x"}},
		{"recursive removal", Deny, `command_matches: "rm -rf /srv"`,
			[]string{"rm -Rvf /srv/", "rm /srv --rec --force", "rm -fr -- a //srv/.", "rm -rf /{opt,srv}", "find -L /srv -exec sudo rm -fr {} +"},
			[]string{"rm -r /srv", "rm -f -- -r /srv", `find /srv -exec rm {} \;`}},
		{"find with no start", Deny, `command_matches: "rm -rf ."`, []string{"find -name a -delete"}, nil},
		{"substrings", Deny, `command_contains: "ÉTÉ now"`, []string{"ls été NOW", "ls 'e\u0301té'  now"}, []string{"# été now\nls"}},
		{"variables", Deny, `command_env_assignments: "LD_*"`, []string{"LD_A=1", "sudo LD_A=1 ls", `declare -x "LD_A=1"`, "typeset LD_A+=1", "env LD_A=1", "for LD_A in a; do ls; done"}, []string{"ls LD_A=1", "unset LD_A"}},
	})
}

func TestExclusionExcusesOnlyItsOwnPart(t *testing.T) {
	checkRules(t, exec, []ruleCase{
		{"parts", Deny, `command_matches: "*ship*", command_not_matches: "ship test"`,
			[]string{"ship test; ship live", "ship test > ship.log", "ship test; for a in ship; do ls; done"},
			[]string{"ship test", "ls && 'ship' test | wc", "sh -c 'ship test'", "ship test; ship test"}},
		{"targets", Deny, `command_matches: "rm -rf /**", command_not_matches: "rm -rf /tmp/**"`,
			[]string{"rm -rf /tmp/a /srv", "rm -rf /tmp/../srv"}, []string{"rm -rf /tmp/a /tmp/b"}},
		{"an exclusion that fits the whole text", Deny, `command_matches: "*get *| run*", command_not_matches: "*localhost*"`,
			[]string{"echo localhost; get far | run"}, []string{"get localhost | run"}},
		{"a compound exclusion", Deny, `command_contains: "| run", command_not_matches: "get ours/** | run"`,
			[]string{"get ours/a; get theirs | run"}, []string{"get ours/a | run"}},
	})
}

func TestGrantingRuleMustCoverEveryPart(t *testing.T) {
	const hg = `command_matches: "hg *"`
	checkRules(t, exec, []ruleCase{
		{"parts", Allow, hg,
			[]string{"hg log; hg st | hg x", "hg log $(hg id)", "hg ci -m 'a && $(b)'", "for f in a b; do hg add $f; done", "# note\nhg log\r\n", "\x1b[32mhg log", "hg add {a,b}"},
			[]string{"hg log; ls", "hg log `ls`", "hg `hg <<'E'\nE\\\n\nls\nE\n`", "hg log \r#; ls", "hg log \x1b[;ls", "hg() { ls; }; hg log", "# hg log", `"hg log/evil"`, "[[ a ]] && hg log"}},
		{"launchers", Allow, hg,
			[]string{"timeout 5 /usr/bin/env hg log", "bash -c 'hg log'"},
			[]string{"./env hg log", "sudo hg log", "env -C /srv hg log", `sh -c "hg log $A"`, "eval hg log *", "timeout $A hg log", "bash --rcfile a -ic 'hg log'"}},
		{"assignments", Allow, `command_matches: ["hg *", "CI=1 make*"]`,
			[]string{"CI=1 make all", "env CI=1 make"},
			[]string{"env A=1 hg log", "A=1 sh -c 'hg log'", "export A=1; hg log", `CI="1 make" evil`, "for PATH in .; do hg log; done"}},
		{"writes", Allow, `command_matches: ["hg *", "> /tmp/*"]`,
			[]string{"hg log >/dev/null 2>&1 <a", "hg log >>/tmp/a"},
			[]string{"hg log 2>a", "hg log >&a", "hg log <>a", "hg log >/tmp/../a", "hg log >/tmp/$A/../a", "(hg log) >a", "hg log >\u0338a"}},
		{"equal text", Allow, `command_matches: "A='b c' make >log"`, []string{"# note\nA='b c' make >log\n"}, []string{"A='b c' make >log\n\r#; ls"}},
		{"doubt", Allow, `command_matches: ["*", "a )"]`, []string{"a; b"}, []string{"a )", "a ${b@P}", `a "${b:-'$(c)'}"`}},
		{"compound patterns", Allow, `command_matches: ["hg log* | wc*", "make && ls > *.txt"]`,
			[]string{"hg log|wc -l", "make&&ls >a.txt"},
			[]string{"hg log | wc; ls", "hg log; wc", "hg log | wc $(ls)", "make || ls > a.txt", "wc"}},
		{"substrings", Allow, `command_contains: "--dry"`, []string{"a --dry && b --dry"}, []string{"a --dry; b", "a --DRY"}},
		{"exclusions", Allow, hg + `, command_not_matches: "hg push*"`, []string{"hg log"}, []string{"hg log $(hg 'push')", "hg {push,a}"}},
	})
}

func TestDeepNestingIsDeniedWithItsCause(t *testing.T) {
	set := parse(t, "default_action: allow")
	nest := func(open, closing string, n int) string {
		return strings.Repeat(open, n) + "ls" + strings.Repeat(closing, n)
	}
	if v := judge(t, set, exec(nest("a $(", ")", 32)), Env{}); v.Action != Allow {
		t.Errorf("at the limit: %+v", v)
	}
	for _, command := range []string{
		nest("a $(", ")", 33), nest("$(", ")", 45_000), nest("( ", " )", 90_000), nest("${a:-", "}", 100_000),
		nest("eval ", "", 40), nest("sudo ", "", 100_000), nest("eval $(", ")", 25), nest("find -exec ", "", 50_000),
		"a $((" + strings.Repeat("1+", 100_000) + "1))", ") " + nest("sh -c ", "", 40),
	} {
		if v := judge(t, set, exec(command), Env{}); v.Action != Deny || !strings.Contains(v.Message, "nested too deeply") {
			t.Errorf("%.30s…: %+v", command, v)
		}
	}
}

func TestLongCommandIsJudgedToItsEnd(t *testing.T) {
	set := oneRule(t, Deny, `command_matches: "ship *"`)
	for _, filler := range []string{"ls a && ", "ls | ", "ls\n"} {
		if v := judge(t, set, exec(strings.Repeat(filler, 9_999)+"ship it"), Env{}); v.Policy != "p" {
			t.Errorf("%q: %+v", filler, v)
		}
	}
}

func TestEveryWayToMultiplyPartsMeetsALimit(t *testing.T) {
	set := parse(t, "default_action: allow")
	many := strings.Repeat
	for _, c := range []struct{ command, limit string }{
		{many("a;", 10_001), "10000 parts"},
		{many("a|", 10_000) + "a", "10000 parts"},
		{"a" + many(" $(b)", 10_000), "10000 parts"},
		{"a" + many(" >b", 10_000), "10000 parts"},
		{"rm -rf" + many(" a", 10_000), "10000 parts"},
		{"rm -rf" + many(" {a..z}{a..i}", 43), "10000 parts"},
		{"find" + many(` -exec a \;`, 10_000), "10000 parts"},
		{many("sh -c '"+many("a;", 100)+"';", 101), "10000 parts"},
		{")" + many("a;", 10_001), "10000 parts"},
		{many("a''", 70_000), "200000 words"},
		{many("a ", 200_001), "200000 words"},
		{many("eval ", 10) + many("a ", 20_000), "200000 words"},
		{"a" + many(" "+many("{,}", 8), 800), "200000 words"},
		{many("a|", 100_001) + "a", "100000 line ends"},
		{"eval eval " + many("$a", 40_000), "100000 line ends"},
	} {
		if v := judge(t, set, exec(c.command), Env{}); v.Action != Deny || !strings.Contains(v.Message, "more than "+c.limit) {
			t.Errorf("%.30s…: %+v", c.command, v)
		}
	}
	if v := judge(t, set, exec("cat > a.c <<'E'\n"+many("if (a > b) { c(a); }\n", 15_000)+"E"), Env{}); v.Action != Allow {
		t.Errorf("a long here-document: %+v", v)
	}
}
