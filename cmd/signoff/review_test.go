package main_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

type terminal struct {
	t   *testing.T
	hub *rig.Hub
}

// says runs a command as the operator, and checks whether it succeeds and what it prints.
func (term terminal) says(ok bool, pattern string, args ...string) string {
	term.t.Helper()
	out, err := term.hub.Command(rig.Owner, args...).CombinedOutput()
	if (err == nil) != ok || !regexp.MustCompile("(?s)"+pattern).Match(out) {
		term.t.Fatalf("signoff %s: %v\n%s\nwant %s", strings.Join(args, " "), err, out, pattern)
	}
	if strings.ContainsAny(string(out), "\x1b\r\u009b\u202e") {
		term.t.Errorf("signoff %s let an agent's control character through: %q", strings.Join(args, " "), out)
	}
	return string(out)
}

func (term terminal) ask(fields string) string {
	var r wire.Request
	term.hub.Must(rig.Owner, "POST", "/api/tool-approvals", "{"+fields+"}", &r)
	return r.ID
}

func TestAReviewerWorksTheQueueFromATerminal(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	const hostile = `\u001b[2J\r\u009b\u202e`
	first := term.ask(`"toolName":"t` + hostile + `","message":"` + hostile + `","editable":true,"args":{"n":9007199254740993,"s":"` + hostile + strings.Repeat("x", 200) + `END"}`)
	watch, watched := term.hub.Command(rig.Owner, "watch"), &rig.Output{}
	watch.Stdout = watched
	if err := watch.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _, _ = watch.Process.Kill(), watch.Wait() }()
	watched.Await(t, first)

	term.says(true, first+`.*9007199254740993.*… \(\+\d+\)`, "pending")
	term.says(true, `"n": 9007199254740993`, "pending", "--json")
	term.says(true, `Agent says +\\u001b.*xEND"`, "show", first[28:])
	term.says(false, "--args is not valid JSON", "approve", first, "--args", "{")
	term.says(false, "--digest is empty", "approve", first, "--digest", "")
	term.says(false, "--for", "approve", first, "--remember", "agent", "--for=")
	term.says(false, "--expires", "token", "create", "brief", "--role", "agent", "--expires=")
	term.says(false, "signoff show", "approve", first, "--digest", "0")
	term.says(true, first+" approved", "approve", first[28:], "--args", `{"n":1.10}`, "--remember", "agent", "--for", "2d")
	term.says(true, `as sent.*edited by owner.*1\.10`, "show", first)
	term.says(false, "already approved", "reject", first)
	term.says(false, "no request has an id that ends in", "cancel", "zz")

	term.hub.Restart()
	second, third := term.ask(`"toolName":"u"`), term.ask(`"toolName":"u"`)
	term.says(true, "rejected", "reject", second, "--reason", "not now")
	term.says(true, "cancelled", "cancel", third)
	term.says(true, third+".*"+second+".*not now.*"+first, "history")
	term.says(true, `^ID[^\n]*\n`+second+`[^\n]*\n$`, "history", "--status", "rejected")
	if text := watched.Await(t, "by owner: not now"); strings.ContainsAny(text, "\x1b\r\u202e") {
		t.Errorf("watch let a control character through: %q", text)
	}

	grant := regexp.MustCompile(`grt_\w+`).FindString(term.says(true, `owner +agent.*1\.10`, "grants"))
	term.says(true, "revoked", "grants", "revoke", grant[30:])
	term.says(true, "No grants", "grants")
	term.says(true, `approval.denied +`+second, "journal", "--severity", "warn")

	export := filepath.Join(t.TempDir(), "journal.jsonl")
	lines := term.says(true, `"last":true}\n$`, "journal", "export")
	head := regexp.MustCompile(`Head: (\S+)`).FindStringSubmatch(term.says(true, "intact", "journal", "verify"))[1]
	for text, pattern := range map[string]string{lines: "intact", strings.Replace(lines, "not now", "go on", 1): "does not match its seal"} {
		if err := os.WriteFile(export, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		term.says(text == lines, pattern, "journal", "verify", export, "--head", head)
	}
}

func TestAnOwnerManagesTokensFromATerminal(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	token, err := term.hub.Command(rig.Owner, "token", "create", "oncall", "--role", "admin", "--workspace", "team", "--expires", "30d").Output()
	if err != nil {
		t.Fatal(err)
	}
	as := func(args ...string) string {
		out, _ := term.hub.Command(strings.TrimSpace(string(token)), args...).CombinedOutput()
		return string(out)
	}
	if link, refusal := as("open"), as("token", "list"); !strings.HasPrefix(link, term.hub.URL+"/#login=") || !strings.Contains(refusal, "needs an owner token") {
		t.Errorf("%s%s", link, refusal)
	}
	id := regexp.MustCompile(`(tok_\w+) +oncall +admin +team`).FindStringSubmatch(term.says(true, "", "token", "list"))[1]
	term.says(true, id+" revoked", "token", "revoke", id[16:])
	if refusal := as("pending"); !strings.Contains(refusal, "wrong or has been revoked") {
		t.Error(refusal)
	}
	term.hub.Kill()
	term.says(false, "cannot reach the hub.*signoff serve", "pending")
	term.says(true, "Usage: signoff <command>")
	term.says(true, `^create\nlist\nrevoke\n`, "completion", "bash", "--after", "--", "token")
}

func TestAWithdrawnApprovalIsShownAndItsReasonReachesTheAgent(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	bot := term.hub.Token("bot", "agent")
	// The job stops while it waits, so that the approval lies unclaimed until its retry.
	job := term.hub.Command(bot, "run", "--id", "job", "--", "echo", "it-ran")
	if err := job.Start(); err != nil {
		t.Fatal(err)
	}
	id := term.hub.Pending(1)[0].ID
	_, _ = job.Process.Kill(), job.Wait()
	term.says(false, "signoff: ", "withdraw", id)
	term.says(true, "approved", "approve", id)
	term.says(false, "signoff withdraw "+id, "reject", id)
	term.says(false, "signoff withdraw "+id, "cancel", id)
	term.says(true, "No settled requests", "history", "--status", "withdrawn")
	term.says(true, id+" withdrawn", "withdraw", id[28:], "--reason", "wrong row")
	term.says(true, `withdrawn +owner +not claimed.*withdrawn by owner: wrong row`, "history", "--status", "withdrawn")
	term.says(false, `was withdrawn by owner: wrong row\n$`, "reject", id)
	term.says(true, `Status +withdrawn.*Withdrawn by +owner\nBecause +wrong row.*may have run it`, "show", id)

	retry := term.hub.Command(bot, "run", "--id", "job", "--", "echo", "it-ran")
	if out, _ := retry.CombinedOutput(); retry.ProcessState.ExitCode() != 125 || !regexp.MustCompile(`approval was withdrawn: .*wrong row`).Match(out) {
		t.Errorf("%v: %s", retry.ProcessState, out)
	}
}

func TestApproveSaysWhenNothingWasRemembered(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	twins := term.ask(`"toolName":"t","args":{"order":{"amount":1,"Amount":5000}}`)
	term.says(true, `approved\.\nNothing was remembered`, "approve", twins, "--remember", "agent")
	term.says(true, `approved\.\n$`, "approve", term.ask(`"toolName":"t","args":{"n":1}`), "--remember", "agent")
}

func TestANameIsNotTakenForTheEndOfAnID(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	end := func(id string) string { return id[len(id)-6:] }
	var other, named wire.Token
	term.hub.Must(rig.Owner, "POST", "/api/tokens", `{"name":"other","role":"agent"}`, &other)
	term.hub.Must(rig.Owner, "POST", "/api/tokens", `{"name":"`+end(other.ID)+`","role":"agent"}`, &named)
	term.says(false, "--name", "token", "revoke", named.Name)
	if said := term.says(false, "token itself", "token", "revoke", other.Token); strings.Contains(said, other.Token) {
		t.Errorf("the error shows the token: %s", said)
	}
	term.says(true, "It was other's, in the workspace default", "token", "revoke", other.ID)

	first := term.ask(`"toolName":"t"`)
	second := term.ask(`"toolName":"` + end(first) + `"`)
	term.says(false, "waiting tool", "approve", end(first))
	term.hub.Must(term.hub.Token(end(second), "agent"), "POST", "/api/tool-approvals", `{"toolName":"t"}`, nil)
	term.says(false, "waiting agent", "approve", end(second))

	term.says(true, "approved", "approve", first, "--remember", "agent")
	grant := regexp.MustCompile(`grt_\w+`).FindString(term.says(true, "", "grants"))
	term.says(true, "approved", "approve", term.ask(`"toolName":"`+end(grant)+`"`), "--remember", "agent")
	term.says(false, "an agent or a tool", "grants", "revoke", end(grant))
	term.says(true, grant+" revoked", "grants", "revoke", grant)
}
