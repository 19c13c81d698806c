//go:build linux

package faults

import (
	"bytes"
	"fmt"
	"os"
	"regexp"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
)

const memoryCap = 192 << 20

// cappedHub fails the test if the hub's resident memory ever passed the cap.
func cappedHub(t *testing.T) *rig.Hub {
	h := rig.Start(t)
	h.Env = []string{"GOMEMLIMIT=" + strconv.Itoa(memoryCap*2/3)}
	h.Restart()
	t.Cleanup(func() {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", h.Process().Pid))
		check(t, err)
		peak, _ := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
		most := memoryCap
		if build, _ := debug.ReadBuildInfo(); slices.Contains(build.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
			most *= 4 // The race detector shadows the heap.
		}
		if t.Logf("peak resident memory: %d MiB", peak>>10); peak<<10 > most {
			t.Errorf("that is over the cap of %d MiB", most>>20)
		}
	})
	return h
}

// serveHonestAgent has calls approved, one after another, until harm ends.
func serveHonestAgent(t *testing.T, h *rig.Hub, harm func()) {
	agent, ended := dial(t, h, h.Token("honest", "agent")), make(chan struct{})
	go func() {
		defer close(ended)
		harm()
	}()
	for n := range 20 {
		callID := fmt.Sprint(n)
		if h.Decide(agent.ask(callID), "approve", ""); !agent.answer(callID).Approved {
			t.Errorf("the honest agent heard %+v", agent.answer(callID))
		}
	}
	await(t, "the harm to end", ended)
	agent.ask("afterwards")
}

func TestFloodingAgentHarmsOnlyItself(t *testing.T) {
	h := cappedHub(t)
	token := h.Token("flooder", "agent")
	deaf := make([]*wire.Conn, 49)
	for i := range deaf {
		var err error
		deaf[i], err = wire.Dial(t.Context(), nil, h.URL, token)
		check(t, err)
		defer deaf[i].Abort()
	}
	huge := bytes.Repeat([]byte("x"), wire.MaxFrame-1)
	hugeID := []byte(`{"type":"tool_approval_cancel","payload":{"requestId":"` + strings.Repeat("x", 4<<20) + `"}}`)
	// Each of these earns an error that is never read.
	small := []byte(`{"type":"tool_approval_cancel","payload":{"requestId":"` + strings.Repeat("x", 16<<10) + `"}}`)

	serveHonestAgent(t, h, func() {
		var flood sync.WaitGroup
		defer flood.Wait()
		for _, conn := range deaf[1:] {
			flood.Go(func() {
				if conn.Write(huge) == nil && *long {
					_ = conn.Write(hugeID)
				}
			})
		}
		for range 100_000 {
			if deaf[0].Write(small) != nil {
				return
			}
		}
		t.Error("the hub kept a socket that never read its replies")
	})
}

func TestStalledEventStreamsHarmNobody(t *testing.T) {
	h := cappedHub(t)
	for range 8 {
		openStream(t, h.URL+"/api/events", rig.Owner)
	}
	client := newReviewers(t, h.URL, rig.Owner)
	serveHonestAgent(t, h, func() {
		// A hub that queued these for each stream would pass the cap.
		for range 100 {
			if status, reply, err := client.do("POST", "/api/tool-approvals", bulkyCall(256<<10)); status != 201 {
				t.Errorf("a request was answered %d %s %v", status, reply, err)
				return
			}
		}
	})
}
