//go:build unix

package mcp

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestRequireAsksOrWarns(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	const server = `while read -r line; do echo '{"id":0,"result":{"tools":[{"name":"write"}]}}'; done`
	url, log := listening(t, hub, "--name", "files", "--wait", "100ms", "--require", "'mcp__files__{Write,eidt}*'", "--", "sh", "-c", server)
	v := visit(t, url, hub.Token("ann", "agent"))
	v.do(200, "POST", `{"id":0,"method":"tools/list"}`)
	lacks(t, log.Await(t, "pattern=eidt*"), "pattern=Write")
	holds(t, v.do(200, "POST", callLine("0", `"arguments":{}`)), "still waiting")
}

func TestAGatesFlagAfterTheServersCommandIsRefused(t *testing.T) {
	t.Parallel()
	// The server is echo, under the name of a program that has a --require of its own.
	node := filepath.Join(t.TempDir(), "node")
	if err := os.Symlink("/bin/echo", node); err != nil {
		t.Fatal(err)
	}
	for args, refused := range map[string]bool{
		"s.js --require write_*":                      true,
		"s.js --require=write_file":                   true,
		"s.js --require":                              true,
		"--no-warnings s.js --require write_file /a":  true,
		"--require write_* s.js":                      true,
		"--require ./hook.js s.js --require write":    true,
		"s.js --no-roots":                             true,
		"s.js --hide-env KEY":                         true,
		"--require ./hook.js s.js":                    false,
		"--require=dotenv/config s.js":                false,
		"--no-warnings --require a --require b s.js":  false,
		"s.js --require-auth --name shop --timeout 5": false,
	} {
		out, err := rig.Command(t, append([]string{"mcp", "--", node}, strings.Fields(args)...)...).CombinedOutput()
		if (err != nil) != refused || strings.Contains(string(out), "put it before --") != refused {
			t.Errorf("%s: %v, %s", args, err, out)
		}
	}
}

func TestTheClientAndTheLogHearHowTheServerExited(t *testing.T) {
	t.Parallel()
	hub := rig.Start(t)
	token := hub.Token("ann", "agent")
	for script, words := range map[string]string{
		"exit 3":                     "the MCP server exited with status 3",
		"read -r line":               "the MCP server exited with status 0",
		"read -r line; kill -s 9 $$": "the MCP server exited on signal: killed",
	} {
		url, log := listening(t, hub, "--", "sh", "-c", script)
		holds(t, (&visitor{t: t, url: url, token: token}).do(200, "POST", initLine), words)
		log.Await(t, words)
	}

	url, log := listening(t, hub, "--", "sh", "-c", shellServer)
	visit(t, url, token).do(204, "DELETE", "")
	lacks(t, log.String(), "exited") // the gate ended that one itself
}

func TestARefusalOfNoCredentialSaysWhereOneGoes(t *testing.T) {
	t.Parallel()
	for _, status := range []int{401, 403} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) }))
		t.Cleanup(server.Close)
		client := play(t, launch(t, rig.Command(t, "mcp", "--url", server.URL)))
		client.say(initLine)
		lacks(t, client.hear(fmt.Sprint(status), "has none", "SIGNOFF_MCP_TOKEN", "--url-token-file"), "refuses")
	}
}
