package hook

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/api/wire"
)

// A note is what the hook's run before a tool leaves for the runs after it. Notes
// are never why a tool may run, so one that cannot be written or read is passed over.
type note struct {
	// RequestID is empty for a call that policy allowed.
	RequestID string `json:"requestId,omitzero"`
	// Waiting means that nobody had decided yet. Time is then the deadline, and otherwise when the call was let go.
	Waiting bool      `json:"waiting,omitzero"`
	Time    time.Time `json:"time"`

	ToolUseID string      `json:"toolUseId,omitzero"`
	AgentID   string      `json:"agentId,omitzero"`
	Tool      string      `json:"tool,omitzero"`
	Args      fingerprint `json:"args,omitzero"`
	Edited    bool        `json:"edited,omitzero"`
	// Trusted means that the host's own prompt may be skipped.
	Trusted bool `json:"trusted,omitzero"`
	// Words are the reviewer's, for a host that takes them only after the tool.
	Words string `json:"words,omitzero"`

	path string
}

// notes are one session's files. The zero value keeps nothing.
type notes struct{ dir, prefix string }

func notesOf(host *Host, session string) notes {
	dir, err := StateDir()
	if err != nil {
		return notes{}
	}
	return notes{filepath.Join(dir, host.Name+"-calls"), hash([]byte(session))}
}

// add returns a function that removes the note again.
func (ns notes) add(n note) (forget func()) {
	content, err := wire.Marshal(n)
	if err != nil || ns.dir == "" || os.MkdirAll(ns.dir, 0o700) != nil {
		return func() {}
	}
	n.path = filepath.Join(ns.dir, ns.prefix+"-"+rand.Text())
	_ = os.WriteFile(n.path, content, 0o600)
	return func() { n.take() }
}

// list returns the notes, oldest first.
func (ns notes) list() (found []note) {
	files, _ := os.ReadDir(ns.dir)
	for _, file := range files {
		if !strings.HasPrefix(file.Name(), ns.prefix) {
			continue
		}
		n := note{path: filepath.Join(ns.dir, file.Name())}
		if content, err := os.ReadFile(n.path); err == nil && wire.Unmarshal(content, &n) == nil {
			found = append(found, n)
		}
	}
	slices.SortFunc(found, func(a, b note) int { return a.Time.Compare(b.Time) })
	return found
}

// abandoned returns the notes of any session that have lain for a day, as they do after a host was killed.
func (ns notes) abandoned() []note {
	return slices.DeleteFunc(notes{dir: ns.dir}.list(), func(n note) bool { return time.Since(n.Time) < 24*time.Hour })
}

// take removes the note. Of hooks that race for it, one gets true.
func (n note) take() bool { return os.Remove(n.path) == nil }

// fingerprint holds a hash of each argument, which keeps secrets off the disk.
type fingerprint map[string]string

// fingerprintOf ignores how values are spelled, since a host parses them and writes them anew.
func fingerprintOf(args json.RawMessage) fingerprint {
	var values map[string]jsontext.Value
	_ = wire.Unmarshal(args, &values)
	f := fingerprint{}
	for name, value := range values {
		_ = value.Canonicalize()
		f[name] = hash(value)
	}
	return f
}

// differences returns the names of the arguments that are not the same in both.
func (f fingerprint) differences(other fingerprint) (names []string) {
	for _, side := range []fingerprint{f, other} {
		for name := range side {
			if f[name] != other[name] {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func hash(content []byte) string {
	sum := sha256.Sum256(content)
	return fmt.Sprintf("%x", sum[:16])
}
