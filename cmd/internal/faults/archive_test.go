//go:build unix

package faults

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/pgtest"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// askOver makes a request with a call id, through HTTP.
func askOver(h *rig.Hub, callID string) (id string) {
	var reply wire.Request
	h.Must(rig.Owner, "POST", "/api/tool-approvals", `{"toolName":"pay","args":{},"requestId":"`+callID+`"}`, &reply)
	return reply.ID
}

func awaitArchived(t *testing.T, h *rig.Hub) {
	redistest.Eventually(t, "the backlog to drain", func() bool {
		backlog, measured := gauges(h)["signoff_archive_backlog"]
		return measured && backlog == 0
	})
}

func mustRun(t *testing.T, h *rig.Hub, args ...string) string {
	t.Helper()
	out, err := h.Command(rig.Owner, args...).CombinedOutput()
	if err != nil {
		t.Fatalf("signoff %v: %v\n%s", args, err, out)
	}
	return string(out)
}

func TestReviewersWorkWhilePostgresIsPaused(t *testing.T) {
	parallel(t)
	postgres := pgtest.Start(t)
	h := rig.Start(t, "--redis", redistest.Start(t).URL, "--archive", postgres.URL)
	old := askOver(h, "old")
	h.Decide(old, "reject", "{}")
	awaitArchived(t, h)
	postgres.Pause()

	id := askOver(h, "new")
	mustRun(t, h, "approve", id[len(id)-8:])
	if status, text := h.Do(rig.Owner, "GET", "/api/tool-approvals/"+old, ""); status != 503 || !strings.Contains(text, "archive") {
		t.Errorf("an archived request: %d %s", status, text)
	}
	if status, _ := h.Do("", "GET", "/readyz", ""); status != 200 || gauges(h)["signoff_archive_backlog"] == 0 {
		t.Errorf("/readyz: %d; %v", status, gauges(h))
	}
	postgres.Resume()
	awaitArchived(t, h)
	if askOver(h, "old") != old || h.Request(id).Status != "approved" {
		t.Error("a request was lost")
	}
}

func TestBackupRestoreAndMigrateOnTheCommandLine(t *testing.T) {
	parallel(t)
	h, zip, log := rig.Start(t), filepath.Join(t.TempDir(), "signoff.zip"), filepath.Join(t.TempDir(), "backup.log")
	rejected, approved := askOver(h, "no"), askOver(h, "yes")
	h.Decide(rejected, "reject", "{}")
	h.Decide(approved, "approve", "{}")
	awaitArchived(t, h)
	mustRun(t, h, "backup", zip, "--data-dir", h.DataDir)
	text, err := os.ReadFile(filepath.Join(h.DataDir, "store.log"))
	check(t, err)
	check(t, os.WriteFile(log, text, 0o600))
	if out := mustRun(t, h, "restore", log, "--data-dir", t.TempDir()); !strings.Contains(out, "lacks the oldest 2 settled requests") {
		t.Errorf("a restore of the log alone says: %s", out)
	}

	h.Kill()
	check(t, os.RemoveAll(h.DataDir))
	mustRun(t, h, "restore", zip, "--data-dir", h.DataDir)
	h.Restart()
	if status, text := h.Do(rig.Owner, "POST", "/api/tool-approvals/"+approved+"/claim", `{"claimId":"c"}`); !strings.Contains(text, `"granted":false`) {
		t.Errorf("a claim after the restore: %d %s", status, text)
	}
	h.Kill()
	flags := []string{"--redis", redistest.Start(t).URL, "--archive", pgtest.URL(t)}
	mustRun(t, h, append([]string{"migrate", "--data-dir", h.DataDir}, flags...)...)
	moved := rig.Start(t, flags...)
	if out := mustRun(t, moved, "history"); askOver(moved, "no") != rejected || !strings.Contains(out, "rejected") {
		t.Errorf("history after the move: %s", out)
	}
	mustRun(t, moved, "journal", "verify")
}
