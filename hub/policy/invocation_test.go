package policy

import (
	"encoding/json"
	"reflect"
	"testing"
)

func TestInvocationsAreWhatACommandDoesBeyondReading(t *testing.T) {
	for command, want := range map[string][]Invocation{
		"git log | head":                    {},
		"cd a && timeout 9 make test | wc":  {{Text: "make test"}},
		"echo a > b; rm 'c d'":              {{Text: "> b", Writes: []string{"/app/b"}}, {Text: "rm c d", Writes: []string{"/app/c d"}}},
		"echo a | tool x.txt":               {{Text: "tool x.txt", HasInput: true}},
		"tool < a":                          {{Text: "tool", HasInput: true}},
		"python3 <<E\n1\nE":                 {{Text: "python3", RunsArguments: true, HasInput: true}},
		"sudo make":                         {{Text: "sudo make", RunsArguments: true}, {Text: "make"}},
		"docker exec web make":              {{Text: "docker exec web make", RunsArguments: true}},
		"git --exec-path=. pull":            {{Text: "git --exec-path=. pull", RunsArguments: true}},
		"make (":                            nil,
		"make $((a))":                       nil,
		"powershell -Command 'make; Do-It'": nil,
	} {
		params, _ := json.Marshal(map[string]string{"command": command})
		if got := Invocations(Call{Tool: "Bash", WorkingDir: "/app", Params: params}); !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %#v, want %#v", command, got, want)
		}
	}
	for _, tool := range []string{"mcp__box__Bash", "mcp_box_shell", "PowerShell", "deploy"} {
		if got := Invocations(Call{Tool: tool, Params: []byte(`{"command":"make"}`)}); got != nil {
			t.Errorf("%s: got %v", tool, got)
		}
	}
}
