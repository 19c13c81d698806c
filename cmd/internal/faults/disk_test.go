//go:build linux

package faults

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// A limit on file size needs no root, and fails a write as a full disk does: part of it lands.
func TestFullDiskRefusesWritesAcknowledgesNothingAndRecovers(t *testing.T) {
	parallel(t)
	h := rig.Start(t)
	client, agent := newReviewers(t, h.URL, rig.Owner), h.Dial(rig.Owner)
	id := agent.Ask("waiting")
	limitFiles := func(size uint64) {
		var limit unix.Rlimit
		check(t, unix.Prlimit(h.Process().Pid, unix.RLIMIT_FSIZE, nil, &limit))
		limit.Cur = min(size, limit.Max)
		check(t, unix.Prlimit(h.Process().Pid, unix.RLIMIT_FSIZE, &limit, nil))
	}
	leaveRoom := func(room int64) {
		info, err := os.Stat(filepath.Join(h.DataDir, "store.log"))
		check(t, err)
		limitFiles(uint64(info.Size() + room))
	}
	expect := func(want int, method, path, body string) {
		t.Helper()
		if status, reply := h.Do(rig.Owner, method, path, body); status != want {
			t.Fatalf("%s %s: %d %.200s, want %d", method, path, status, reply, want)
		}
	}

	leaveRoom(200 << 10)
	acknowledged := writeUntilRefused(client, 8<<10)
	if len(acknowledged) == 0 || len(acknowledged) > 25 {
		t.Fatalf("%d requests of 8 KiB were acknowledged with room for 200 KiB", len(acknowledged))
	}
	limitFiles(1)
	expect(503, "POST", "/api/tool-approvals", bulkyCall(1))
	expect(503, "POST", "/api/tool-approvals/"+id+"/approve", "")
	expect(503, "GET", "/readyz", "")
	if got := h.Request(id).Status; got != wire.StatusPending {
		t.Fatalf("a refused approval left the request %s", got)
	}

	limitFiles(unix.RLIM_INFINITY)
	expect(200, "GET", "/readyz", "")
	if h.Decide(id, "reject", ""); agent.Answer("waiting").Status != wire.StatusRejected {
		t.Fatalf("the agent heard %+v", agent.Answer("waiting"))
	}
	acknowledged[id] = false

	leaveRoom(4 << 10)
	expect(503, "POST", "/api/tool-approvals", bulkyCall(8<<10))
	h.Restart()
	statuses := checkKept(t, client, acknowledged)
	if len(statuses) != len(acknowledged) || statuses[id] != wire.StatusRejected {
		t.Errorf("after a restart the store has %v, but only these were acknowledged: %v", statuses, acknowledged)
	}
}

func TestDecisionsGoOnWhileTheArchiveHasNoRoom(t *testing.T) {
	parallel(t)
	h := rig.Start(t)
	h.Decide(askOver(h, "first"), "reject", "{}")
	awaitArchived(t, h)
	// SQLite's log is past this size by now, and the store's is far from it.
	var limit unix.Rlimit
	check(t, unix.Prlimit(h.Process().Pid, unix.RLIMIT_FSIZE, nil, &limit))
	check(t, unix.Prlimit(h.Process().Pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: 64 << 10, Max: limit.Max}, nil))
	second := askOver(h, "second")
	h.Decide(second, "reject", "{}")
	redistest.Eventually(t, "the archive to fail", func() bool {
		all := gauges(h)
		return all["signoff_archive_up"] == 0 && all["signoff_archive_backlog"] > 0
	})
	h.Decide(askOver(h, "third"), "approve", "{}")
	check(t, unix.Prlimit(h.Process().Pid, unix.RLIMIT_FSIZE, &limit, nil))
	awaitArchived(t, h)
	var list wire.List
	if h.Must(rig.Owner, "GET", "/api/tool-approvals", "", &list); len(list.History) != 3 || askOver(h, "second") != second {
		t.Errorf("history has %+v", list.History)
	}
	mustRun(t, h, "journal", "verify")
}
