package main_test

import (
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestAnOwnerManagesPeopleFromATerminal(t *testing.T) {
	t.Parallel()
	term := terminal{t, rig.Start(t)}
	term.says(false, "needs a role", "invite", "dana")
	_, code, _ := strings.Cut(term.says(true, `works once.*\n`+term.hub.URL+`/#login=signoff_\w+\n$`, "invite", "dana", "--role", "admin", "--group", "dba"), "#login=")
	term.says(true, `dana +admin +dba +no +none`, "people")
	term.hub.Must("", "POST", "/api/login", `{"code":"`+strings.TrimSpace(code)+`"}`, nil)
	term.says(true, `dana +admin +dba +no +lasting`, "people")

	term.says(true, "role member and the groups dba", "people", "set", "dana", "--role", "member")
	term.says(true, "role member and the groups a, b", "people", "set", "dana", "--group", "a", "--group", "b")
	term.says(true, "role member and no group", "people", "set", "dana", "--no-groups")
	term.says(false, "--role", "people", "set", "dana")
	term.says(false, "no sign-on", "people", "join", "dana", "viewer", "--workspace", term.withPeople("pay", "dana", "viewer"))
	term.says(false, "--oidc-issuer", "people", "join", "dana", "--subject", "u1")

	term.says(false, "--role", "token", "create", "helper")
	term.says(true, "Created", "token", "create", "helper", "--role", "agent", "--acts-for", "dana")
	term.says(true, "acts for dana", "token", "list")
	lee := term.hub.Token("lee", "member")
	for _, args := range [][]string{{"token", "create", "--mine", "--expires", "1d"}, {"token", "list", "--mine"}} {
		if out, err := term.hub.Command(lee, args...).CombinedOutput(); err != nil || !strings.Contains(string(out), "lee") {
			t.Errorf("%v: %v\n%s", args, err, out)
		}
	}
	term.says(true, "revoked.*revoked", "token", "revoke", "--name", "lee")
	term.says(true, "dana removed", "people", "remove", "dana")
	term.says(true, `^NAME[^\n]*\nowner [^\n]*\n$`, "people")
}

func (term terminal) withPeople(workspace string, names ...string) string {
	for _, name := range names {
		term.says(true, name, "people", "set", name, "--role", "admin", "--workspace", workspace)
	}
	return workspace
}
