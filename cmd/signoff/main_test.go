package main_test

import (
	"os"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func TestMain(m *testing.M) { os.Exit(rig.Main(m)) }
