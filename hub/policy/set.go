package policy

import "context"

// Set is compiled policy. It never changes and is safe for concurrent use.
type Set struct{}

// Load compiles files and directories, or the built-in policy if there are none.
func Load(...string) (*Set, error) { return &Set{}, nil }

// Parse compiles one file's text.
func Parse(string, []byte) (*Set, error) { return &Set{}, nil }

// BuiltinSource returns the text of the built-in policy.
func BuiltinSource() []byte { return nil }

// WatchFiles calls changed when the content of paths changes.
func WatchFiles(context.Context, []string, func()) error { return nil }

// Subject returns the call's command, else its path, else its URL.
func Subject(Call) string { return "" }

// Summary describes the set.
func (s *Set) Summary() Summary { return Summary{DefaultAction: Ask} }

// Notify lists the destinations that the files name.
func (s *Set) Notify() []Notify { return nil }

// Counters lists the counters that the call adds to.
func (s *Set) Counters(Call) []Counter { return nil }

// AllCounters lists every counter.
func (s *Set) AllCounters() []Counter { return nil }

// Judge asks about every call.
func (s *Set) Judge(Call, Env) (Verdict, error) {
	return Verdict{Action: Ask, Kind: "tool_call", Approvers: 1}, nil
}

// Scan judges a tool's output.
func (s *Set) Scan(Call, string) (v Verdict, redact bool) { return v, false }
