package agentsdk_test

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) {
	if file := os.Getenv("TEST_AGENT_APPENDS_TO"); file != "" {
		fmt.Println("result:", appendOnce(file))
		return
	}
	os.Exit(rig.Main(m))
}

// appendOnce is the whole life of an agent process: one call, under a fixed id, that adds a line to file.
func appendOnce(file string) error {
	agent, err := agentsdk.Connect(context.Background(), agentsdk.Config{})
	if err != nil {
		return err
	}
	add := agentsdk.Wrap(agent, agentsdk.Skill[string, int]{Name: "append", RequiresApproval: true,
		Run: func(_ context.Context, line string) (int, error) {
			f, err := os.OpenFile(file, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
			if err != nil {
				return 0, err
			}
			defer f.Close()
			return f.WriteString(line)
		}})
	call := agentsdk.Call{ID: "call-1", OnPending: func(agentsdk.Pending) { fmt.Println("pending") }}
	_, err = add(agentsdk.WithCall(context.Background(), call), "ran\n")
	return errors.Join(err, agent.Close())
}

// startProcess runs appendOnce in a process of its own, and waits for it to print want.
func startProcess(t *testing.T, hub *rig.Hub, token, file, want string) (*exec.Cmd, *rig.Output) {
	t.Helper()
	cmd, out := exec.Command(os.Args[0]), &rig.Output{}
	cmd.Env = []string{"TEST_AGENT_APPENDS_TO=" + file, "SIGNOFF_URL=" + hub.URL, "SIGNOFF_TOKEN=" + token, "GORACE=atexit_sleep_ms=0"}
	cmd.Stdout, cmd.Stderr = out, out
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	out.Await(t, want)
	return cmd, out
}

func timesRun(file string) int {
	text, _ := os.ReadFile(file)
	return strings.Count(string(text), "ran\n")
}

// connect uses a new token of the name "bot" unless config has one.
func connect(t testing.TB, hub *rig.Hub, config agentsdk.Config) *agentsdk.Agent {
	t.Helper()
	if config.URL == "" {
		config.URL = hub.URL
	}
	if config.Token == "" {
		config.Token = hub.Token("bot", "agent")
	}
	if config.Logger == nil {
		config.Logger = slog.New(slog.DiscardHandler)
	}
	agent, err := agentsdk.Connect(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = agent.Close() })
	return agent
}

type order struct {
	Item  string `json:"item"`
	Count int    `json:"count,omitempty"`
}

// shop is a skill that returns its input and counts its runs.
type shop struct {
	runs atomic.Int32
	buy  func(context.Context, order) (order, error)
}

func newShop(agent *agentsdk.Agent, requiresApproval bool) *shop {
	s := &shop{}
	s.buy = agentsdk.Wrap(agent, agentsdk.Skill[order, order]{Name: "buy", Description: "Buy something", RequiresApproval: requiresApproval,
		Run: func(_ context.Context, o order) (order, error) {
			s.runs.Add(1)
			return o, nil
		}})
	return s
}

func (s *shop) wantRuns(t *testing.T, want int32) {
	t.Helper()
	if got := s.runs.Load(); got != want {
		t.Fatalf("the skill ran %d times, want %d", got, want)
	}
}

// waiting is a call that the hub has stored.
type waiting[Out any] struct {
	id   string
	done chan struct{}
	out  Out
	err  error
}

// start makes a call in the background, and returns once it is pending.
func start[In, Out any](ctx context.Context, t *testing.T, call agentsdk.Call, skill func(context.Context, In) (Out, error), in In) *waiting[Out] {
	t.Helper()
	w, stored := &waiting[Out]{done: make(chan struct{})}, make(chan string, 1)
	call.OnPending = func(p agentsdk.Pending) { stored <- p.ID }
	go func() {
		defer close(w.done)
		w.out, w.err = skill(agentsdk.WithCall(ctx, call), in)
	}()
	select {
	case w.id = <-stored:
	case <-w.done:
		if len(stored) == 0 {
			t.Fatalf("the call ended without waiting: %v", w.err)
		}
		w.id = <-stored
	case <-time.After(time.Minute):
		t.Fatal("the call was never stored")
	}
	return w
}

func (w *waiting[Out]) result(t *testing.T) (Out, error) {
	t.Helper()
	select {
	case <-w.done:
	case <-time.After(time.Minute):
		t.Fatal("the call never ended")
	}
	return w.out, w.err
}

func (w *waiting[Out]) failure(t *testing.T) error {
	t.Helper()
	_, err := w.result(t)
	return err
}

func wantError(t *testing.T, err, target error, words string) {
	t.Helper()
	if err == nil || target != nil && !errors.Is(err, target) || !strings.Contains(err.Error(), words) {
		t.Fatalf("got error %v, want %v with the words %q", err, target, words)
	}
}

func awaitStatus(t *testing.T, hub *rig.Hub, id, status string) {
	t.Helper()
	redistest.Eventually(t, "the status "+status, func() bool { return hub.Request(id).Status == status })
}

func awaitOutcome(t *testing.T, hub *rig.Hub, id string) (outcome *wire.Outcome) {
	t.Helper()
	redistest.Eventually(t, "an outcome", func() bool {
		outcome = hub.Request(id).Outcome
		return outcome != nil
	})
	return outcome
}

const shopPolicy = `
default_action: allow
policies:
  - name: shop
    match: {tool: buy}
    rules:
      - {action: deny, when: {tool_param_matches: {item: uranium}}, message: Not for sale}
      - {action: ask, when: {tool_param_matches: {item: yacht}}}
`
