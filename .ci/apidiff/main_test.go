package main

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"
)

func module(t *testing.T, hub, room string) string {
	dir := t.TempDir()
	if err := os.CopyFS(dir, fstest.MapFS{
		"go.mod":                    {Data: []byte("module m\ngo 1.24")},
		"api/api.go":                {Data: []byte(`package api; import "m/hub"; func Serve(hub.Identity) {}`)},
		"hub/hub.go":                {Data: []byte("package hub; " + hub)},
		"hub/internal/room/room.go": {Data: []byte("package room; " + room)},
	}); err != nil {
		t.Fatal(err)
	}
	return dir
}

func TestATypeBehindAnAliasIsComparedInFull(t *testing.T) {
	released := module(t, `type Identity struct{ Name string }; func (Identity) Check() {}; func Who() (i Identity) { return }`, `func Gone() {}`)
	const moved = `import "m/hub/internal/room"; type Identity = room.Caller; func Who() (i Identity) { return }`
	const whole = `type Caller struct{ Name, Group string }; func (Caller) Check() {}`
	for _, c := range []struct{ hub, room, want string }{
		{moved, whole, ""},
		{moved, `type Caller struct{ Name int }; func (Caller) Check() {}`, "Name: changed from string to int"},
		{moved, `type Caller struct{ Name string }`, "Check: removed"},
		{moved, `type Caller struct{ Name string; groups []string }; func (Caller) Check() {}`, "comparable"},
		{strings.Replace(moved, "Who()", "Who(int)", 1), whole, "Who: changed"},
	} {
		breaks, err := compare(released, module(t, c.hub, c.room))
		if got := strings.Join(breaks, "\n"); err != nil || !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s: got %q, %v; want %q", c.room, got, err, c.want)
		}
	}
}
