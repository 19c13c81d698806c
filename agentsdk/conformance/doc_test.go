// Package conformance holds the SDKs for Go, TypeScript and Python to one behaviour, by
// driving a small program in each language against a real hub. It also runs the other
// two SDKs' own tests, and installs their packages as the docs say to.
//
// .ci/sdks/install fetches what those two need.
package conformance

import (
	"os"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestMain(m *testing.M) {
	if os.Getenv(asDriver) != "" {
		runGoDriver()
		return
	}
	code := rig.Main(m)
	_ = os.RemoveAll(scratch)
	os.Exit(code)
}
