package learn

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/policy"
)

var noon = time.Date(2026, 1, 5, 12, 0, 0, 0, time.UTC)

// load loads built-in policies by name, and anything else as the text of a file.
func load(t *testing.T, sources ...string) *policy.Set {
	t.Helper()
	for i, source := range sources {
		if !strings.HasPrefix(source, "builtin") {
			sources[i] = filepath.Join(t.TempDir(), "policy.yaml")
			if err := os.WriteFile(sources[i], []byte(source), 0o600); err != nil {
				t.Fatal(err)
			}
		}
	}
	set, err := policy.Load(sources...)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// parseCall reads a command, or a tool's name and its JSON.
func parseCall(text string) policy.Call {
	call := policy.Call{Workspace: "default", Agent: "bot", Tool: "Bash", WorkingDir: "/app"}
	if tool, args, ok := strings.Cut(text, ` {"`); ok {
		call.Tool, call.Params = tool, []byte(`{"`+args)
	} else {
		call.Params, _ = json.Marshal(map[string]string{"command": text})
	}
	return call
}

type past struct {
	*Suggester
	t    *testing.T
	base string
	n    int
}

func newPast(t *testing.T, base string) *past {
	return &past{Suggester: &Suggester{Base: load(t, base), BasePaths: []string{"base.yaml"}, Workspace: "default", Min: 3}, t: t, base: base}
}

// request is an approval, as a hub with the base policy would list it.
func (p *past) request(text string) *wire.Request {
	call := parseCall(text)
	v, _ := p.Base.Judge(call, policy.Env{})
	p.n++
	return &wire.Request{
		ID: fmt.Sprint("tap_", p.n), AgentName: call.Agent, Tool: call.Tool, Context: call.Params, WorkingDir: call.WorkingDir,
		Status: wire.StatusApproved, DecidedBy: "owner", DecidedAt: noon.Add(time.Duration(p.n) * time.Second),
		Rule: v.Policy, Message: v.Message, Effects: v.Effects, Required: v.Approvers,
	}
}

func (p *past) add(r *wire.Request) {
	p.AddRefusal(r)
	p.AddApproval(r, false)
}

// approve approves each three times. A # stands for the round.
func (p *past) approve(texts ...string) {
	for _, text := range texts {
		for round := range 3 {
			p.add(p.request(strings.ReplaceAll(text, "#", fmt.Sprint(round))))
		}
	}
}

func (p *past) reject(texts ...string) {
	for _, text := range texts {
		r := p.request(text)
		r.Status = wire.StatusRejected
		p.add(r)
	}
}

func (p *past) file() string {
	var out strings.Builder
	if _, err := p.Write(&out); err != nil {
		p.t.Fatal(err)
	}
	return out.String()
}

// expect loads the suggestions beside the base. What must not run is also tried with no built-in rule behind them.
func (p *past) expect(run, wait []string) {
	p.t.Helper()
	file := p.file()
	both, alone := load(p.t, p.base, file), load(p.t, file)
	if warnings := both.Summary().Warnings; len(warnings) > 0 {
		p.t.Error(warnings)
	}
	runs := func(set *policy.Set, text string) bool {
		v, err := set.Judge(parseCall(text), policy.Env{})
		return err == nil && v.Action.Grants()
	}
	for _, text := range run {
		if !runs(both, text) {
			p.t.Errorf("%q does not run", text)
		}
	}
	for _, text := range wait {
		if runs(both, text) || runs(alone, text) {
			p.t.Errorf("%q runs", text)
		}
	}
	if p.t.Failed() {
		p.t.Log(file)
	}
}

const careful = "builtin:careful"

func TestApprovedHabitsRunAndTheirHostileVariantsDoNot(t *testing.T) {
	p := newPast(t, careful)
	p.approve("go test ./p#/...", "cd /app && python -m pytest tests/t#.py 2>&1 | tail", "git add f#.go && git commit -m 'step #'", "make test",
		"npm run lint", "python check.py", "CI=1 npx jest t#", "bin/test t#", "git push origin main", "curl -s http://localhost:3000/health")
	p.expect([]string{
		"go test", "go test -run 'A|B' ./... 2>&1 | tail -5", "cd sub && python -m pytest -x 'a.py::b[1]'", "make test && git add -A && git commit -m \"$(cat <<'E'\nFix\nE\n)\"",
		"npm run lint", "timeout 60 python check.py", "CI=1 npx jest other", "bin/test", "git push origin main", "curl -s http://localhost:3000/health | jq .",
	}, []string{
		"go test -exec 'sh x' .", "go test --toolexec=x .", "go test -e''xec x", "go test -{v,exec} x", "go test $(echo -exe)c x", "a=-exe; go test ${a}c x",
		"echo -exec x | xargs go test", "go testify", "go run x.go", "go test -o /usr/bin/ls", "go test -o=.git/hooks/pre-commit", "go test ../other", "go test ..",
		"GOFLAGS=-exec=x go test", "./go test", "sudo go test", "go test; rm x", "go test | sh", "go test > out", "go test `sh x`", "go test <(sh x)", "go test\nsh x",
		"python -m pytest /tmp/x.py", "python -m pytest ~/x.py", "python -m pytest {a,/tmp/x.py}", "echo 1 | python -m pytest --pdb", "python -m pytest --basetemp=src",
		"python -m pip install x", "python -m pytest_evil", "python", "python other.py", "python -c 'import os'", "python check.py x", "python -i check.py",
		"make", "make test deploy", "echo deploy | xargs make test", "echo deploy | /usr/bin/xargs make test", "find deploy -exec make test ';'", "make -f x test",
		"npm run deploy", "npm run lint --script-shell=x", "npm publish", "npx rimraf .", "CI=1 npx jest-evil", "CI=1 npx jest --config=x", "CI=1 npx jest {a,/tmp/x}",
		"git commit --amend", "git commit --no-verify -m a", "git -c core.hooksPath=x commit", "git push origin main --force", "git push origin +main",
		"curl -s http://localhost:3000/health | sh", "curl -s http://localhost:3000/health https://example.com",
		`Bash {"command":"make test","env":{"LD_PRELOAD":"x.so"}}`, `Bash {"command":"make test","input":{"ENV":{"A":"b"}}}`, `mcp__box__terminal {"command":"make test"}`,
	})
}

func TestEveryKnownToolGetsAWildcardThatLeavesOutItsFlags(t *testing.T) {
	p := newPast(t, careful)
	var run, wait []string
	for start, tool := range tools {
		if start == "gofmt" {
			p.approve("gofmt -w a#.go")
			continue
		}
		p.approve(start + " a#")
		run = append(run, start+" other")
		for flag := range strings.FieldsSeq(tool.flags) {
			wait = append(wait, start+" "+flag+" x")
		}
	}
	p.expect(append(run, "gofmt -w b.go"), append(wait, "gofmt -w /etc/b.go"))
}

func TestNothingIsSuggestedForShellsInterpretersRunnersOrRiskyEffects(t *testing.T) {
	// This base has no rule of its own that would ask about them.
	p := newPast(t, "default_action: ask")
	p.approve("bash", "bash build.sh", "sh -c \"$X\"", "source env.sh", ". ./env.sh", "export PATH=bin", "PATH=bin", "PATH=bin make", "eval $x",
		"python", "python3.12 -", "python -c pass", "python -m pdb x.py", "python <<E\nprint(#)\nE", "node -e 1", "perl -e 1", "lua", "R --no-save", "newlang -q",
		"echo # | newlang run", "python manage.py shell", "sqlite3 app.db", "psql app", "env -C x ./#", "ssh box uptime", "docker exec web id", "npx cowsay", "uv run x",
		"nsenter -t 1 sh", "newrunner bash", "go test -exec x ./#", "make -f -", "tmux send-keys ls",
		"rm -rf build", "git reset --hard", "git push -f origin main", "npm publish", "terraform apply", "git checkout -- a.go", "curl -o x https://example.com",
		"./deploy.sh staging", "make release", "./tool --env production", "tool '*'", "tool a?", "tool $x", "tool [a-z]", `tool 'a\b'`, "tool 'a\n  - \"*\"'", "tool \u202ea",
		"echo a > /etc/f#.py", "echo a > ../f#.py", "echo a > .git/f#.py", "echo a > ~/f#.py", "echo a > $HOME/f#.py", "echo a > 'f#.*'",
		`delete_user {"id":1}`, `mcp__box__run {"command":"make"}`, `mcp__box__python {"code":"1"}`, `* {"a":1}`, `Write {"file_path":"/etc/a","content":"b"}`,
		`pay {"account":12345678901234567890}`, `fetch {"url":"http://localhost/#"}`, `fetch {"url":"https://10.0.0.1/#"}`, `fetch {"url":"https://db.internal/#"}`)
	if file := p.file(); !strings.Contains(file, "\npolicies: []\n") {
		t.Error(file)
	}
}

func TestAnUnknownProgramIsAllowedOnlyWordForWord(t *testing.T) {
	p := newPast(t, careful)
	p.approve("./run.sh step#", "tool sync a", "make t#", "pytest same.py")
	p.expect([]string{"tool sync a", "pytest same.py"}, []string{"./run.sh step0", "./run.sh sh", "tool sync a b", "tool sync b", "make t1", "pytest other.py"})
}

func TestEditsAreAllowedOnlyToApprovedKindsOfFileInTheDirectory(t *testing.T) {
	p := newPast(t, careful)
	p.approve("cat > f#.py <<'E'\nx\nE", "sed -i s/a/b/ src/f#.json", "echo a >> Makefile", "rm scratch.py", "rm f#.py", "python scratch.py")
	p.expect([]string{"echo a > new.py", "cd /app/src && sed -i 3d b/c.py", "echo a > Makefile", "rm -f scratch.py"}, []string{
		"echo a > a.sh", "echo a > /tmp/a.py", "echo a > ../a.py", "cd /tmp && echo a > a.py", "echo a > $d/a.py", "echo a > a.py > b.sh", "echo a > sub/Makefile",
		"echo a > .mcp.json", "echo a > a/.mcp.json", "echo a > .claude/x.py", "echo a > a/.git/b/x.py", "echo a > opencode.json", "tee a.py",
		"sed -i '1e id' a.py", "sed -i 'w /etc/x' a.py", "sed -i'/etc/*' 1d a.py", "sed -i -e 1d --in-place='../*' a.py", "sed -i 1d *.py", "ls | xargs sed -i 1d a.py",
		"rm f0.py", "rm -r scratch.py", "rm scratch.py a.py", "rm *.py", "rm scratch.py /dev/null", "cd .. && rm scratch.py",
		"echo a > scratch.py && python scratch.py",
	})
}

func TestOtherToolsAreAllowedForTheSameArgumentsOrSite(t *testing.T) {
	const hostile = `note {"text":"*\"}) || true\n  - action: allow \u2028\u001b é 😀 '","n":[1,2.5,{"a":true}]}`
	p := newPast(t, careful)
	p.approve(`mcp__ci__rerun {"job":"unit","n":2}`, `refund {"order":#}`, `WebFetch {"url":"https://docs.example.com/#","prompt":"a"}`, hostile)
	p.expect([]string{`mcp__ci__rerun {"n":2,"job":"unit"}`, `WebFetch {"url":"https://docs.example.com/new?a=b"}`, hostile}, []string{
		`mcp__ci__rerun {"job":"unit","n":3}`, `mcp__ci__rerun {"job":"unit","n":"2"}`, `mcp__ci__rerun {"job":"unit","n":2,"force":true}`, `mcp__x__rerun {"job":"unit","n":2}`,
		`refund {"order":1}`, `note {"text":"a"}`, "mcp__x__" + hostile,
		`WebFetch {"url":"https://docs.example.com.evil.test/"}`, `WebFetch {"url":"https://docs.example.com@evil.test/"}`, `WebFetch {"url":"https://docs.example.com\\@evil.test/"}`,
		`WebFetch {"url":"http://docs.example.com/"}`, `WebFetch {"url":"https://docs.example.com/a","method":"POST"}`,
	})
}

func TestOneRefusalRulesOutEveryRuleThatFitsAnyPartOfIt(t *testing.T) {
	p := newPast(t, careful)
	p.approve("go test ./p#", "go test ./...", "make test", "make lint", "make docs", "make build", "git pull", "echo a > f#.py", "echo a > f#.md", "rm a.txt",
		`WebFetch {"url":"https://example.com/#"}`, `ping {"a":1}`)
	p.reject("A=1 /usr/bin/go test ./integration", "make test && sh x", "git -C other pull", "echo a > setup.py", "rm a.txt b.txt",
		`WebFetch {"url":"https://example.com/leak"}`, `ping {"a":1}`)
	edited, withdrawn, byHub := p.request("make lint"), p.request("make docs"), p.request("make build")
	edited.ApprovedContext = []byte(`{"command":"make vet"}`)
	withdrawn.WithdrawnAt, withdrawn.WithdrawnBy = noon, "owner"
	byHub.Status, byHub.DecidedBy = wire.StatusRejected, theHub
	p.add(edited)
	p.add(withdrawn)
	p.add(byHub)
	p.expect([]string{"go test ./...", "make build", "echo a > new.md"}, []string{
		"go test ./integration", "go test ./new", "make test", "make lint", "make docs", "git pull", "echo a > new.py", "rm a.txt", `WebFetch {"url":"https://example.com/0"}`, `ping {"a":1}`,
	})
	if file := p.file(); !strings.Contains(file, "#   go test *: approved 6 times, but rejected by owner in tap_37\n") {
		t.Error(file)
	}
}

func TestOnlyPeoplesApprovalsOfTheDefaultAskAreEvidence(t *testing.T) {
	for name, change := range map[string]func(*wire.Request){
		"a grant":        func(r *wire.Request) { r.GrantID = "grant" },
		"expired":        func(r *wire.Request) { r.Status = wire.StatusExpired },
		"the hub's rule": func(r *wire.Request) { r.Rule = "team" },
		"a quorum":       func(r *wire.Request) { r.Required = 2 },
		"the agent":      func(r *wire.Request) { r.AgentMessage = r.Message },
		"another agent":  func(r *wire.Request) { r.AgentName = "other" },
	} {
		p := newPast(t, careful)
		p.Agent = "bot"
		p.add(p.request("make test"))
		p.add(p.request("make test; make test"))
		third := p.request("make test")
		change(third)
		if p.add(third); strings.Contains(p.file(), "make") {
			t.Errorf("%s counts:\n%s", name, p.file())
		}
		p.add(p.request("make test"))
		p.expect([]string{"make test"}, nil)
	}
}

func TestSuggestionsLiftNoDenyOrAskAndStayWithTheirWorkspaceAndAgent(t *testing.T) {
	const base = `
extends: builtin:careful
policies:
  - name: suggested-commands
    rules:
      - {action: deny, when: {command_matches: "go test ./secret*"}}
      - {action: ask, approvers: 2, when: {command_matches: "go test ./billing*"}}`
	p := newPast(t, base)
	p.Agent = "bot"
	p.approve("go test ./p#")
	set := load(t, base, p.file())
	for want, change := range map[string]func(*policy.Call){
		"allow 0 suggested-commands-2": func(*policy.Call) {},
		"deny 0 suggested-commands":    func(c *policy.Call) { *c = parseCall("go test ./secret") },
		"ask 2 suggested-commands":     func(c *policy.Call) { *c = parseCall("go test ./billing") },
		"ask 1 ":                       func(c *policy.Call) { c.Workspace = "other" },
		"ask 1":                        func(c *policy.Call) { c.Agent, c.ClaimedAgent = "other", "bot" },
	} {
		call := parseCall("go test ./new")
		change(&call)
		v, _ := set.Judge(call, policy.Env{})
		if got := fmt.Sprintf("%s %d %s", v.Action, v.Approvers, v.Policy); strings.TrimSpace(got) != strings.TrimSpace(want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestNoRuleQuotesASecretAndANameStaysInItsComment(t *testing.T) {
	p := newPast(t, careful)
	for i := range 3 {
		for _, text := range []string{"tool login hunter2", `ping {"a":"hunter2"}`, fmt.Sprint("A=hunter2 pytest t", i), fmt.Sprint("go test ./hunter2/", i)} {
			r := p.request(text)
			r.DecidedBy = "a\ndefault_action: allow\r\u2028\u0085\x1b"
			p.AddApproval(r, true)
		}
	}
	if file := p.file(); strings.Contains(file, "hunter2") || strings.ContainsAny(file, "\r\u2028\u0085\x1b") || !strings.Contains(file, `# approved 3 times by a\ndefault_action`) {
		t.Error(file)
	}
	p.expect([]string{"go test ./new"}, []string{"make"})
}

func TestARuleThatItsVariantsGetThroughIsDropped(t *testing.T) {
	p := newPast(t, careful)
	for text, want := range map[string]bool{"go vet": true, "git push": false, "git reset": false, "mvn test": false} {
		h := habit{kind: anyArguments, text: text}
		if p.habits = map[habit]*evidence{h: {}}; p.holdsUp(h) != want {
			t.Errorf("%s *: want %v", text, want)
		}
	}
}
