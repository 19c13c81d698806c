package redistest

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

// LeastUser makes the Redis user that the manual describes, with more rules if
// given, and returns url with its name and password.
func LeastUser(t testing.TB, url string, servers []*Server, more ...string) string {
	t.Helper()
	_, self, _, _ := runtime.Caller(0)
	manual, err := os.ReadFile(filepath.Join(filepath.Dir(self), "../../../docs/operations.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, rules, _ := strings.Cut(string(manual), "redis-cli ACL SETUSER ")
	rules, _, _ = strings.Cut(rules, "```")
	command := []any{"ACL", "SETUSER"}
	for _, word := range append(strings.Fields(strings.NewReplacer("'", "", `\`, "").Replace(rules)), more...) {
		command = append(command, word)
	}
	for _, s := range servers {
		if err := s.Client.Do(t.Context(), command...).Err(); err != nil {
			t.Fatal(err)
		}
	}
	return strings.Replace(url, "://", "://signoff:PASSWORD@", 1)
}
