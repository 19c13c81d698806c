//go:build linux

package faults

import (
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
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
