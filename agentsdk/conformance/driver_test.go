package conformance

import (
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// A driver connects with the settings in its environment and with policy checks on.
// It reads a call from each line of its input, writes an event to each line of its
// output, and closes its agent when the input ends.
//
// It has two skills that take to, amount and rate: pay needs approval, and look does
// not. A run fails if to is "fail", and never ends if it is "hang".
type call struct {
	Tag       string `json:"tag"`
	Tool      string `json:"tool"`
	To        string `json:"to"`
	Amount    string `json:"amount"`
	ID        string `json:"id,omitempty"`
	Session   string `json:"session,omitempty"`
	RunID     string `json:"runId,omitempty"`
	CrewID    string `json:"crewId,omitempty"`
	MissionID string `json:"missionId,omitempty"`
	Message   string `json:"message,omitempty"`
	TimeoutMs int    `json:"timeoutMs,omitempty"`
	Abortable bool   `json:"abortable,omitempty"`
	Abort     bool   `json:"abort,omitempty"` // stops the earlier call with this tag
}

type event struct {
	Tag  string `json:"tag"`
	Type string `json:"type"` // pending, edit, ran or done
	// Text is the request's id for pending, "TO AMOUNT RATE" for ran, and the error's message for done.
	Text   string `json:"text"`
	Error  string `json:"error"` // the error's class, less "Error"
	By     string `json:"by"`
	Reason string `json:"reason"`
}

// connecting is the tag of the event that says how connecting went.
const connecting = "connect"

// An sdk prepares its driver.
type sdk func(t *testing.T) *exec.Cmd

func pythonDriver(style string) sdk {
	return func(t *testing.T) *exec.Cmd {
		dir, interpreter := python(t)
		cmd := command(t, dir, interpreter, "tests/driver.py", style)
		cmd.Env = append(cmd.Env, "PYTHONPATH=src")
		return cmd
	}
}

var sdks = map[string]sdk{
	"go": func(t *testing.T) *exec.Cmd {
		cmd := command(t, "", os.Args[0])
		cmd.Env = append(cmd.Env, asDriver+"=1")
		return cmd
	},
	"typescript":   func(t *testing.T) *exec.Cmd { return command(t, typescript(t), "node", "test/driver.js") },
	"python":       pythonDriver("plain"),
	"python-async": pythonDriver("async"),
}

func eachSDK(t *testing.T, test func(t *testing.T, s sdk)) {
	t.Parallel()
	for name, s := range sdks {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s(t) // skips before a hub is started
			test(t, s)
		})
	}
}

type driver struct {
	t        *testing.T
	cmd      *exec.Cmd
	input    io.WriteCloser
	out, log *rig.Output
	exited   chan struct{}
}

// launch starts a driver, which may fail to connect.
func (s sdk) launch(t *testing.T, env ...string) *driver {
	t.Helper()
	d := &driver{t: t, cmd: s(t), out: &rig.Output{}, log: &rig.Output{}, exited: make(chan struct{})}
	d.cmd.Env = append(d.cmd.Env, env...)
	d.cmd.Stdout, d.cmd.Stderr = d.out, d.log
	var err error
	d.input, err = d.cmd.StdinPipe()
	check(t, err)
	check(t, d.cmd.Start())
	go func() {
		_ = d.cmd.Wait()
		close(d.exited)
	}()
	t.Cleanup(func() {
		d.kill()
		if log := d.log.String(); t.Failed() || strings.Contains(log, "DATA RACE") || strings.Contains(log, "never retrieved") {
			t.Errorf("the driver wrote:\n%.6000s\n%.6000s", d.out, log)
		}
	})
	return d
}

// connect starts a driver and waits until it has connected.
func (s sdk) connect(t *testing.T, env ...string) *driver {
	t.Helper()
	d := s.launch(t, env...)
	d.ends(connecting, "")
	return d
}

func (d *driver) send(c call) {
	d.t.Helper()
	if c.Tool == "" {
		c.Tool = "pay"
	}
	if c.To == "" {
		c.To = "ada"
	}
	if c.Amount == "" {
		c.Amount = "5"
	}
	check(d.t, json.NewEncoder(d.input).Encode(c))
}

func (d *driver) events(tag, eventType string) (found []event) {
	for line := range strings.Lines(d.out.String()) {
		var e event
		if json.Unmarshal([]byte(line), &e) == nil && e.Tag == tag && e.Type == eventType {
			found = append(found, e)
		}
	}
	return found
}

func (d *driver) await(tag, eventType string) event {
	d.t.Helper()
	redistest.Eventually(d.t, tag+" "+eventType, func() bool { return len(d.events(tag, eventType)) > 0 })
	return d.events(tag, eventType)[0]
}

// ask makes a call, and returns the id of its request once that waits.
func (d *driver) ask(c call) string {
	d.t.Helper()
	d.send(c)
	return d.await(c.Tag, "pending").Text
}

// ends waits for a call to end with this class of error, in whose message are these words.
func (d *driver) ends(tag, class string, words ...string) event {
	d.t.Helper()
	done := d.await(tag, "done")
	if done.Error != class {
		d.t.Fatalf("%s ended with %+v, want %q", tag, done, class)
	}
	for _, word := range words {
		if !strings.Contains(done.Text, word) {
			d.t.Errorf("%s ended with %q, which lacks %q", tag, done.Text, word)
		}
	}
	return done
}

// refused is ends for a call whose tool must not have run.
func (d *driver) refused(tag, class string, words ...string) event {
	d.t.Helper()
	done := d.ends(tag, class, append(words, " was not run: ")...)
	if runs := d.events(tag, "ran"); len(runs) > 0 {
		d.t.Errorf("%s ran: %+v", tag, runs)
	}
	return done
}

// ran waits for a call to succeed after one run on these arguments.
func (d *driver) ran(tag, args string) {
	d.t.Helper()
	d.ends(tag, "")
	if runs := d.events(tag, "ran"); len(runs) != 1 || runs[0].Text != args {
		d.t.Errorf("%s ran as %+v, want once as %q", tag, runs, args)
	}
}

func (d *driver) awaitExit() {
	d.t.Helper()
	redistest.Eventually(d.t, "the driver to exit", func() bool {
		select {
		case <-d.exited:
			return true
		default:
			return false
		}
	})
}

func (d *driver) close() {
	d.t.Helper()
	check(d.t, d.input.Close())
	d.awaitExit()
	if !d.cmd.ProcessState.Success() {
		d.t.Errorf("the driver ended with %v", d.cmd.ProcessState)
	}
}

func (d *driver) kill() {
	_ = d.cmd.Process.Kill()
	<-d.exited
}
