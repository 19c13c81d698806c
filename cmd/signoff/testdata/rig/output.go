package rig

import (
	"strings"
	"sync"
	"testing"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

// Output collects what a running process prints.
type Output struct {
	mu   sync.Mutex
	text strings.Builder
}

// Write adds to the text.
func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

// String returns the text so far.
func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Await returns the text once it contains want.
func (o *Output) Await(t testing.TB, want string) string {
	t.Helper()
	found := false
	defer func() {
		if !found {
			t.Logf("the output so far:\n%s", o)
		}
	}()
	redistest.Eventually(t, want, func() bool { return strings.Contains(o.String(), want) })
	found = true
	return o.String()
}
