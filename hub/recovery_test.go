package hub

import (
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestHubsThatShareADirectoryAgreeOnNewFirstTokens(t *testing.T) {
	dir := t.TempDir()
	token := func(path string) string { return strings.TrimSpace(string(must(os.ReadFile(path)))) }
	_ = open(t, Config{DataDir: dir}).Close()
	old := token(filepath.Join(dir, OwnerTokenFile))

	config, hubs := Config{DataDir: dir, RedisURL: redistest.Start(t).URL, Logger: slog.New(slog.DiscardHandler)}, make([]*Hub, 6)
	var starting sync.WaitGroup
	for i := range hubs {
		starting.Go(func() { hubs[i] = must(Open(t.Context(), config)) })
	}
	starting.Wait()
	for _, h := range hubs {
		t.Cleanup(func() { _ = h.Close() })
	}
	for _, file := range []string{OwnerTokenFile, AgentTokenFile} {
		if _, err := hubs[0].Authenticate(token(filepath.Join(dir, file))); err != nil {
			t.Errorf("%s: %v", file, err)
		}
	}
	if _, err := hubs[0].Authenticate(old); err == nil {
		t.Error("the token of another store was taken over")
	}
	if kept := must(filepath.Glob(filepath.Join(dir, OwnerTokenFile+".old-*"))); len(kept) != 1 || token(kept[0]) != old {
		t.Errorf("kept %v", kept)
	}
}
