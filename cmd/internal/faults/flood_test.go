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
	agent, ended := h.Dial(h.Token("honest", "agent")), make(chan struct{})
	go func() {
		defer close(ended)
		harm()
	}()
	for n := range 20 {
		callID := fmt.Sprint(n)
		if h.Decide(agent.Ask(callID), "approve", ""); !agent.Answer(callID).Approved {
			t.Errorf("the honest agent heard %+v", agent.Answer(callID))
		}
	}
	await(t, "the harm to end", ended)
	agent.Ask("afterwards")
}

// echoed returns a frame whose error repeats so many bytes of it.
func echoed(size int) []byte {
	return []byte(`{"type":"tool_approval_cancel","payload":{"requestId":"` + strings.Repeat("x", size) + `"}}`)
}

func TestFloodingAgentHarmsOnlyItself(t *testing.T) {
	for name, flood := range map[string]struct {
		sockets, frames int
		frame           func() []byte
	}{
		"huge frames": {48, 1, func() []byte { return bytes.Repeat([]byte("x"), wire.MaxFrame-1) }},
		"many frames": {sized(1, 100), 100_000, func() []byte { return echoed(16 << 10) }},
	} {
		t.Run(name, func(t *testing.T) {
			h, frame := cappedHub(t), flood.frame()
			token, deaf := h.Token("flooder", "agent"), make([]*wire.Conn, flood.sockets)
			for i := range deaf {
				deaf[i] = h.DialDeaf(token)
			}
			serveHonestAgent(t, h, func() {
				var writers sync.WaitGroup
				defer writers.Wait()
				for _, conn := range deaf {
					writers.Go(func() {
						for range flood.frames {
							if conn.Write(frame) != nil {
								return
							}
						}
						if flood.frames > 1 {
							t.Error("the hub kept a socket that never read its replies")
						}
					})
				}
			})
		})
	}
}

func TestMoreSocketsLetNoNameHoldMoreUnreadFrames(t *testing.T) {
	parallel(t)
	h := rig.Start(t, "--max-unsent-bytes", "64KiB")
	token, frame := h.Token("flooder", "agent"), echoed(7<<20) // more than the kernel buffers
	deaf := h.DialDeaf(token)
	check(t, deaf.Write(frame))
	_, err := deaf.Read() // the welcome
	check(t, err)
	_, err = deaf.Next() // Only the start of the error is read.
	check(t, err)

	second, stranger := h.Dial(token), h.Dial(h.Token("honest", "agent"))
	second.Next()
	second.Write(frame)
	if _, err := second.Read(); err == nil {
		t.Error("the hub took on a second large frame for a name that had not read its first")
	} else if code := wire.CloseCodeOf(err); code != wire.CloseTooSlow {
		t.Errorf("the socket closed with %d", code)
	}
	stranger.Ask("unharmed")
}

func TestStalledEventStreamsHarmNobody(t *testing.T) {
	h := cappedHub(t)
	for range 8 {
		h.Stream(rig.Owner, "/api/events")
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
