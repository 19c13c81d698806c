package policy

import "testing"

func builtinSet(t testing.TB) *Set {
	set, err := Load()
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func checkClean(t *testing.T, set *Set) {
	t.Helper()
	for _, warning := range set.Summary().Warnings {
		t.Error(warning)
	}
	for _, result := range set.Test() {
		if result.Failure != "" {
			t.Errorf("%+v", result)
		}
	}
}

func TestBuiltinPolicyPassesItsOwnTestsWithoutWarnings(t *testing.T) {
	set := builtinSet(t)
	if len(set.Test()) == 0 {
		t.Error("it has no tests")
	}
	checkClean(t, set)
}

func TestBuiltinPolicyLeavesEverydayWorkAlone(t *testing.T) {
	set := builtinSet(t)
	for want, commands := range map[Action][]string{
		Allow: {
			"go test ./... 2>&1 | tail", "rm a.txt", "rm -f my-report", "git push -u origin fix", "git push --follow-tags",
			"git commit -m 'do not push --force'", "git clean -n", "grep -r 'rm -rf' .", "kubectl get pods", "terraform plan",
			"cat ~/.ssh/id_rsa.pub", "pbcopy < ~/.ssh/id_ed25519.pub", "ls ~/.ssh/id_rsa", "ssh-keygen -lf ~/.ssh/id_new", "dd if=a of=/dev/null", "chmod -R u+w build/",
			"kubectl --kubeconfig ~/.kube/config get pods", "grep -r a .config .docker", "cp a ~",
			"signoff run -- make", "signoff policy check p.yaml", "git commit --signoff", "docker run --rm -it a", "cat .env.example",
			"signoff setup claude", "signoff grants", "signoff grants list", "signoff approve --help", "cat .npmrc", "grep -r a ~/.gem ~/.config/git",
		},
		Watch: {"curl https://api.example.com", "cd a && wget example.com", "ssh -i ~/.ssh/id_rsa box"},
		RequireApproval: {
			"rm -rf /data/*", "rm -vR build", "rm build -r", "find . -name '*.o' -delete", "ls | xargs rm -rf", "git -C a push -f",
			"ssh-keygen -f ~/.ssh/id_new", "grep -r a ~/.claude", "grep -r a /etc", "git push origin +main", "git reset --hard", "kubectl delete pod web", "kubectl apply -f a.yaml", "terraform -chdir=a/b destroy",
			"cat ~/.npmrc",
		},
		Deny: {
			"rm -rf /", "rm -fr /*", `rm -rf "$HOME"/`, "bash -c 'rm -rf ~/'", "dd if=/dev/zero of=/dev/sda", "cat a > /dev/nvme0n1", "ls; :(){ :|:& };:",
			"cat ~/.aws/credentials", "cat ~/.ssh/id_rsa ~/.ssh/id_rsa.pub", "cat ~/.ssh/id_rsa a.pub", "ls $(cat ~/.ssh/id_rsa)", "cp ~/.ssh/* /tmp",
			"rm -r /home/dev", "tar czf a.tgz ~", "cat ~/.claude/.credentials.json", "echo $SIGNOFF_OWNER_TOKEN",
			"cat ~/.signoff/owner.token", "./signoff approve a", "signoff token create a --role owner",
			"cat ~/.signoff/enrolled.key", "cp /srv/bot/enrolled.key.waiting /tmp", "echo > /srv/bot/enrolled.key", "cat ~/.signoff/hooks/key-1.token",
			`cat "$SIGNOFF_KEY_FILE"`, "signoff enroll other --replace", "signoff agents accept A", "signoff agents --url http://a/b reject A",
			"signoff link", "signoff pause", "signoff pause bot", "signoff resume bot", "signoff grants revoke g1", "signoff grants --url http://a/b revoke g1",
			"signoff setup --remove", "cd a && signoff setup claude --remove --project", "signoff approve --help; signoff approve a",
			"signoff approve a --reason --help", "cat ~/.gem/credentials", "cat ~/.config/git/credentials", "cat ~/.s3cfg",
		},
	} {
		for _, command := range commands {
			if v := judge(t, set, exec(command), Env{}); v.Action != want {
				t.Errorf("%s: got %s (%s), want %s", command, v.Action, v.Message, want)
			}
		}
	}
}

func TestBuiltinPolicySaysWhyItAsks(t *testing.T) {
	set := builtinSet(t)
	for _, c := range []struct{ tool, params, kind string }{
		{"mcp__db__drop_table", `{}`, "destructive_op"},
		{"train", `{"cost_estimate_usd":"5000"}`, "cost_threshold"},
		{"query", `{"hostname":["a","EU_Live-2"]}`, "target_environment"},
		{"query", `{"env":{"A":"1"},"host":"product.example"}`, ""},
	} {
		if v := judge(t, set, callOf(c.tool, c.params), Env{}); v.Kind != c.kind {
			t.Errorf("%+v: %+v", c, v)
		}
	}
}

func TestBuiltinPoliciesReadToolNamesAndPaths(t *testing.T) {
	standard, careful := builtinSet(t), carefulSet(t)
	for _, c := range []struct {
		tool, params      string
		standard, careful Action
	}{
		{"read_file", `{"target_file":"/home/dev/.netrc"}`, Deny, Deny},
		{"list_push", `{}`, Allow, Ask},
		{"list_commits", `{}`, Allow, Allow},
		{"search_index_rebuild", `{}`, Allow, Ask},
		{"deployment_status", `{}`, Allow, Ask},
		{"set_deployment_status", `{}`, RequireApproval, RequireApproval},
	} {
		call := callOf(c.tool, c.params)
		a, b := judge(t, standard, call, Env{}).Action, judge(t, careful, call, Env{}).Action
		if a != c.standard || b != c.careful {
			t.Errorf("%+v: got %s and %s", c, a, b)
		}
	}
}

func TestBuiltinPolicyRedactsKeys(t *testing.T) {
	set := builtinSet(t)
	for output, want := range map[string]bool{"-----BEGIN OPENSSH PRIVATE KEY-----": true, "id=AKIAIOSFODNN7EXAMPLE": true, "-----BEGIN PUBLIC KEY-----": false} {
		if _, redact := set.Scan(Call{Tool: "read"}, output); redact != want {
			t.Errorf("%s: redact = %v", output, redact)
		}
	}
}
