//go:build unix

package faults

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

func bulkyCall(size int) string {
	return `{"toolName":"write","args":{"text":"` + strings.Repeat("x", size) + `"}}`
}

// writeUntilRefused raises and approves requests, and returns for each that was acknowledged whether its approval was too.
func writeUntilRefused(client *reviewers, size int) (approved map[string]bool) {
	approved = map[string]bool{}
	for range 2000 {
		var request wire.Request
		status, reply, err := client.do("POST", "/api/tool-approvals", bulkyCall(size))
		if err != nil || status != 201 || wire.Unmarshal(reply, &request) != nil {
			break
		}
		status, _, _ = client.do("POST", "/api/tool-approvals/"+request.ID+"/approve", "")
		approved[request.ID] = status == 200
	}
	return approved
}

// checkKept returns the status of every stored request.
func checkKept(t *testing.T, client *reviewers, acknowledged map[string]bool) map[string]string {
	t.Helper()
	journal, _ := journalled(t, client)
	statuses := map[string]string{}
	for _, r := range listAll(t, client) {
		statuses[r.ID] = r.Status
	}
	for id, approved := range acknowledged {
		if statuses[id] == "" || approved && (statuses[id] != wire.StatusApproved || len(journal[id]) != 2) {
			t.Fatalf("%s was acknowledged (its approval: %t), and is now %q with the entries %v", id, approved, statuses[id], journal[id])
		}
	}
	return statuses
}

func TestHubKilledDuringCompactionLosesNothing(t *testing.T) {
	parallel(t)
	h := rig.Start(t)
	client, acknowledged := newReviewers(t, h.URL, rig.Owner), map[string]bool{}
	compacting := func() bool {
		_, err := os.Stat(filepath.Join(h.DataDir, "store.log.next"))
		return err == nil
	}
	spinUntil := func(want bool) {
		for deadline := time.Now().Add(patience); compacting() != want; time.Sleep(100 * time.Microsecond) {
			if time.Now().After(deadline) {
				t.Fatalf("timed out waiting for compacting to be %t", want)
			}
		}
	}
	// killWhen reports whether the kill left a compaction unfinished.
	killWhen := func(moment func()) bool {
		var writers sync.WaitGroup
		written := make([]map[string]bool, 2)
		for i := range written {
			writers.Go(func() { written[i] = writeUntilRefused(client, 100<<10) })
		}
		moment()
		h.Kill()
		writers.Wait()
		for _, some := range written {
			maps.Copy(acknowledged, some)
		}
		defer h.Restart()
		return compacting()
	}
	for hits, tries := 0, 0; hits < 2; tries++ {
		if tries == 8 {
			t.Fatal("the kills kept missing the compaction")
		}
		if killWhen(func() { spinUntil(true) }) {
			hits++
		}
	}
	// Just after the switch, the new log must hold what was written during the snapshot.
	killWhen(func() { spinUntil(true); spinUntil(false) })
	checkKept(t, client, acknowledged)
}
