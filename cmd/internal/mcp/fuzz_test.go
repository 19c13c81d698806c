package mcp

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
)

// FuzzNoCallReachesTheServerUnjudged feeds bytes to a whole gate, and reads what
// the server gets in the ways that sloppy servers do. Each call that any of them
// finds must have an approval of its own for that tool and those arguments.
func FuzzNoCallReachesTheServerUnjudged(f *testing.F) {
	const good = `{"id":1,"method":"tools\/call","params":{"name":"ok","arguments":{"n":1.10}}}`
	for _, line := range append(ambiguous, good, good+"\r\n"+good, good+"\n"+cancelLine("1"), callLine("1", `"requestState":"s"`), callLine("1", `"arguments":null`)) {
		f.Add([]byte(line))
		f.Add([]byte(strings.ReplaceAll(line, "write", "ok") + "\n" + `{"id":9,"method":"ping"}` + "\n"))
	}
	var mu sync.Mutex
	var approved map[string]int
	agent := agenttest.New(f, func(r agentsdk.Request) agenttest.Verdict {
		tool := strings.TrimPrefix(r.Tool, "mcp__files__")
		if !strings.HasPrefix(tool, "ok") {
			return agenttest.Block("no")
		}
		mu.Lock()
		defer mu.Unlock()
		approved[describe(tool, r.Args)]++
		return agenttest.Approve()
	})

	f.Fuzz(func(t *testing.T, input []byte) {
		mu.Lock()
		approved = map[string]int{}
		mu.Unlock()
		client, server, stopped := startGate(t, Config{}, agent)
		go func() { _, _ = io.Copy(io.Discard, client) }()
		go func() {
			_, _ = client.Write(input)
			_ = client.WriteCloser.Close()
		}()
		received, _ := io.ReadAll(server)
		_ = server.WriteCloser.Close()
		<-stopped

		mu.Lock()
		defer mu.Unlock()
		for _, reader := range []sloppy{{}, {firstWins: true}, {anyCase: true}, {firstWins: true, anyCase: true}} {
			for _, separators := range []string{"", "\n", "\r\n\u2028\u2029"} {
				seen := map[string]int{}
				for _, call := range reader.calls(received, separators) {
					if seen[call]++; seen[call] > approved[call] {
						t.Fatalf("%+v finds the unjudged call %s in %q", reader, call, received)
					}
				}
			}
		}
		if string(input) == good && !bytes.Contains(received, input) {
			t.Fatal("an approved call was held back, so the property above proves nothing")
		}
	})
}

func describe(tool string, args []byte) string {
	var compact bytes.Buffer
	if json.Compact(&compact, args) != nil || compact.String() == "null" {
		return tool + "{}"
	}
	return tool + compact.String()
}

// sloppy is a server's JSON reader. It shares no code with the gate's.
type sloppy struct{ firstWins, anyCase bool }

func (s sloppy) calls(stream []byte, separators string) (calls []string) {
	for _, line := range bytes.FieldsFunc(stream, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
		values := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(line, []byte("\ufeff"))))
		for value := json.RawMessage(nil); values.Decode(&value) == nil; {
			var batch []json.RawMessage
			if json.Unmarshal(value, &batch) != nil {
				batch = []json.RawMessage{value}
			}
			for _, m := range batch {
				if s.same(text(s.member(m, "method")), "tools/call") {
					params := s.member(m, "params")
					calls = append(calls, describe(text(s.member(params, "name")), s.member(params, "arguments")))
				}
			}
		}
	}
	return calls
}

func (s sloppy) member(object []byte, name string) (found json.RawMessage) {
	tokens := json.NewDecoder(bytes.NewReader(object))
	if open, _ := tokens.Token(); open != json.Delim('{') {
		return nil
	}
	for tokens.More() {
		var value json.RawMessage
		key, err := tokens.Token()
		if err != nil || tokens.Decode(&value) != nil {
			break
		}
		if s.same(fmt.Sprint(key), name) && (found == nil || !s.firstWins) {
			found = value
		}
	}
	return found
}

func (s sloppy) same(got, want string) bool {
	got, _, _ = strings.Cut(got, "\x00")
	return got == want || s.anyCase && strings.EqualFold(got, want)
}

func text(value json.RawMessage) (s string) {
	_ = json.Unmarshal(value, &s)
	return s
}
