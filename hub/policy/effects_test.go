package policy

import (
	"errors"
	"slices"
	"strings"
	"testing"
)

// inProject reads "TOOL {arguments}" or a command, as a call made in /home/dev/app.
func inProject(text string) Call {
	call := exec(text)
	if tool, params, _ := strings.Cut(text, " "); strings.HasPrefix(params, `{"`) || params == "{}" {
		call = callOf(tool, params)
	}
	call.WorkingDir = "/home/dev/app"
	return call
}

func patchOf(headers ...string) string {
	return `apply_patch {"command":` + quote("*** Begin Patch\n*** "+strings.Join(headers, "\n+rm -rf /\n*** ")+"\n*** End Patch") + "}"
}

func TestEffectsOfTools(t *testing.T) {
	set := parse(t, "default_action: deny")
	for want, calls := range map[string][]string{
		"read_only": {
			`Read {"file_path":"a"}`, `Glob {"pattern":"*"}`, `mcp__fs__directory_tree {"path":"/"}`, `mcp__vercel__list_deployments {}`,
			`mcp_k8s_pods_list {}`, `getWorkflowRun {}`, `github_search_issues {"query":"drop table"}`,
			`shell {"command":["bash","-lc","ls | wc"]}`, `shell {"command":["echo","a; rm -r b"]}`, `run_commands {"commands":["ls","pwd"]}`,
		},
		"": {
			`Write {"file_path":"a"}`, `WebFetch {"url":"https://a.example"}`, `WebSearch {"query":"a"}`, `get_page {"url":"https://a.example"}`,
			`get_or_create_user {}`, `search_replace {}`, `mark_all_read {}`, `mailing_list_subscribe {}`, `drag_and_drop {}`, `frobnicate {}`,
			`mcp__k8s__exec_in_pod {"command":["ls"]}`, `Bash {"command":"ls","env":{"LD_PRELOAD":"a"}}`, `Bash {}`, `mcp__a__terminal {"command":"ls"}`, patchOf("Add File: a"),
			"ls \x1b[0m",
		},
		"destroys_data": {`mcp__k8s__pods_delete {}`, `DropTable {}`, `list_and_purge {}`},
		"changes_infra": {`deploy_service {}`, `create_deployment {}`, `mcp__production__run {}`, `mcp__production__exec {"command":"ls"}`},
		"publishes":     {`npm_publish {}`, `create_release {}`},
		"deletes_files": {
			`mcp__k8s__exec_in_pod {"command":["rm","-r","a"]}`, `terminal {"command":"rm","args":["-r","a"]}`,
			`run_commands {"commands":["ls","rm -r a"]}`, `shell {"command":["ls -l","rm -r a"]}`, `shell {"command":["ls","&&","rm","-r","a"]}`,
		},
		"deletes_files discards_work": {"git stash clear && rm -r a"},
	} {
		for _, call := range calls {
			if got := strings.Join(judge(t, set, inProject(call), Env{}).Effects, " "); got != want {
				t.Errorf("%s: got %q, want %q", call, got, want)
			}
		}
	}
}

func TestListOfOtherThanStringsIsRefused(t *testing.T) {
	for _, call := range []string{`shell {"command":["rm",["-r"]]}`, `Read {"path":["a",1]}`} {
		if _, err := builtinSet(t).Judge(inProject(call), Env{}); !errors.As(err, new(*CallError)) {
			t.Errorf("%s: %v", call, err)
		}
	}
}

func TestConditionsOnWhatACallDoes(t *testing.T) {
	checkRules(t, inProject, []ruleCase{
		{"effect restricts by one part", Ask, `effect: [deletes_files, publishes]`, []string{"make && rm -r a"}, []string{"rm a", "git stash clear"}},
		{"an exclusion excuses its part", Ask, `effect: deletes_files, command_not_matches: "rm -rf dist"`,
			[]string{"rm -rf dist; rm -r src"}, []string{"cd a && rm -rf dist && make"}},
		{"effect allows only all", Allow, `effect: deletes_files`, []string{"ls && rm -r a"}, []string{"rm -r a; make", "rm -r a; git stash clear", "ssh a 'rm -r b; make'", "ls"}},
		{"any home", Deny, `reads: "~/.aws/credentials"`, []string{
			"cat /root/.aws/credentials", "cat ../.aws/credentials", "cat ~bob/.aws/credentials", "cat ~/../bob/.aws/credentials", "cat /Users/a/.AWS/Credentials",
			`Read {"file_path":"C:\\Users\\a\\.aws\\credentials"}`, "cat ~/.a*/cred*", "cat ~/.aws/*", "cat /home/*/.aws/credentials",
			`for f in ~/.aws/*; do cat "$f"; done`, `mcp__fs__read_multiple_files {"paths":["a","/home/b/.aws/credentials"]}`,
			`run_shell_command {"command":"cat credentials","dir_path":"../.aws"}`, `read_many_files {"include":["../.aws/*"]}`,
			`mcp__fs__move_file {"source":"/home/dev/.aws","destination":"/tmp/a"}`,
		}, []string{"cat .aws/credentials", "cat ~/*/credentials", "cat ~/.aws/config", "ls ~/.aws/credentials", "echo a > ~/.aws/credentials"}},
		{"a directory read whole", Deny, `reads: ["~/.aws/credentials", "**/keys/*.pem"]`,
			[]string{"grep -r a ~/.aws", "tar cf a ~", "cp -r /home a", "rg -uu a ..", `Grep {"path":"/"}`, "zip -r a keys"},
			[]string{"grep -r a .", "rg a ~", "cat ~/.aws", `Grep {"pattern":"a"}`, `mcp__fs__list_directory {"path":"/home/dev/.aws"}`}},
		{"a relative pattern", Deny, `reads: "secrets/**"`, []string{"cat secrets/a/b", "grep -r a", "grep -r a ..", "cd src && cat ../secrets/a"}, []string{"grep -r a src", "cat /secrets/a"}},
		{"a wildcard must spell some of a name that can be anywhere", Deny, `reads: ["**/.env", "**/a.token", "**/*.pem"]`, []string{"cat .env*", "cat *.pem"}, []string{"cat *", "cat a*.go", "cat *.go"}},
		{"excluded files", Deny, `reads: "**/id_*", path_not_matches: "**/*.pub"`, []string{"cat id_a.pub id_a", "cat id_*"}, []string{"cat id_a.pub", "cat id_*.pub"}},
		{"writes", Ask, `writes: "/etc/**"`, []string{
			"echo a >> /etc/hosts", "sudo sed -i d /etc/hosts", "cp a /etc/", "rm -r /etc", "unknown /etc/hosts",
			patchOf("Add File: a", "Update File: b", "Move to: /etc/b"), `mcp__fs__move_file {"source":"/a","destination":"/etc/a"}`,
		}, []string{"cat /etc/hosts", "cp /etc/hosts .", patchOf("Add File: etc/a")}},
		{"allowed writes", Allow, `writes: "./**", path_not_matches: "**/.git/**"`,
			[]string{"ls > a", "cd src && touch a", "mkdir -p a/b; cp /etc/hosts a", `Write {"file_path":"/home/dev/app/a"}`, patchOf("Add File: a", "Delete File: b")},
			[]string{
				"ls", "ls > ../a", "ls > a; make", "ls > $f", "cd $d && touch a", "cd /tmp; touch a", "touch .g*/config", "touch .*/a", "ls > ~/a", "ln -s /etc a",
				`Write {"file_path":"/home/dev/app2/a"}`, `Write {"file_path":"a","cwd":"/etc"}`, `mcp__fs__write_file {"path":"a"}`, patchOf("Add File: a", "Add File: ../b"),
			}},
		{"allowed reads", Allow, `reads: ["src/**", "~/notes"]`, []string{"cat src/a", "grep -r a src", "cat ~/notes"},
			[]string{"cat src/a b", "cat src/a > b", "cat /home/bob/notes", "xargs cat src/a", "grep -r a ."}},
		{"one of several paths restricts", Deny, `path_matches: "~/.kube/*", path_not_matches: "**/cache"`,
			[]string{`read {"paths":["/root/.kube/cache","/root/.kube/config"]}`, patchOf("Add File: a", "Add File: ../.kube/b")}, []string{`read {"paths":["a","/root/.kube/cache"]}`}},
		{"all of several paths allow", Allow, `path_matches: ["src/**", "~/a"]`, []string{`read {"paths":["src/a","src/b"]}`}, []string{`read {"paths":["src/a","b"]}`, `read {"path":"/home/bob/a"}`}},
		{"a restriction sees past global options", Deny, `command_matches: ["git push*", "git my-alias*"]`,
			[]string{"git -C app push", "sudo /usr/bin/git -c a=b --no-pager push", "git -C a my-alias"}, []string{"git -C push status"}},
		{"and so does an exclusion", Allow, `command_matches: "git *", command_not_matches: "git push*"`, []string{"git -C a status"}, []string{"git -C a push --force"}},
		{"but not an allowing pattern", Allow, `command_matches: "git status*"`, []string{"git status"}, []string{"git -c core.fsmonitor=a status"}},
	})
}

func TestWithReadOnlySparesPartsThatOnlyRead(t *testing.T) {
	set := parse(t, `policies: [{name: p, rules: [{action: allow, with_read_only: true, when: {command_matches: "make *"}}]}]`)
	for command, want := range map[string]Action{
		"cd a && make b 2>&1 | tail": Allow, `make "$(cat a)"`: Allow,
		"make a | sh": Deny, "make a | tail > b": Deny, "make a; sort {-o,b} c": Deny, "make a; echo $((x))": Deny, "export PATH=.; make a": Deny, "ls": Deny,
	} {
		if got := judge(t, set, exec(command), Env{}).Action; got != want {
			t.Errorf("%s: got %s", command, got)
		}
	}
}

func TestGuessedClassOfAnMCPToolOnlyRestricts(t *testing.T) {
	for action, want := range map[Action]bool{Deny: true, Allow: false} {
		set := parse(t, "policies: [{name: p, match: {tool: write}, rules: [{action: "+string(action)+"}]}]")
		if got := judge(t, set, Call{Tool: "mcp__fs__write_file"}, Env{}).Policy == "p"; got != want {
			t.Errorf("%s: holds = %v", action, got)
		}
	}
}

func TestPassingTheCostLimitIsSaid(t *testing.T) {
	call := callOf("a", `{"list":[`+strings.Repeat("1,", 999)+`1]}`)
	for _, action := range []Action{Ask, Allow} {
		v := judge(t, oneRule(t, action, `expr: "args.list.all(a, args.list.all(b, a == b))"`), call, Env{})
		if v.Action.Grants() || !strings.Contains(v.Message, `policy "p" passed its cost limit`) {
			t.Errorf("%s: %+v", action, v)
		}
	}
}

func TestRunnersNestedTooDeeplyAreDenied(t *testing.T) {
	if v := judge(t, builtinSet(t), exec(strings.Repeat("ssh a ", 20)+"rm -r b"), Env{}); v.Action != Deny || !strings.Contains(v.Message, "too deeply") {
		t.Errorf("%+v", v)
	}
}

func TestWorkBeyondTheBudgetIsDenied(t *testing.T) {
	many := strings.Repeat
	for _, command := range []string{
		"cp" + many(" -t a", 3000) + many(" b", 3000),
		"echo " + many("a", 50_000) + " | ssh a '" + many("python;", 200) + "'",
	} {
		if v := judge(t, builtinSet(t), exec(command), Env{}); v.Action != Deny || !strings.Contains(v.Message, "too large") {
			t.Errorf("%.20s: %+v", command, v)
		}
	}
}

func TestExplanationShowsEffectsAndFiles(t *testing.T) {
	e, err := builtinSet(t).Explain(inProject("cat a > /b; rm -r /c"))
	must(t, err)
	for _, want := range []Fact{{"effect", "deletes_files"}, {"reads", "/home/dev/app/a"}, {"writes", "/b"}, {"writes", "/c and all in it"}} {
		if !slices.Contains(e.Reading, want) {
			t.Errorf("no %v in %v", want, e.Reading)
		}
	}
}
