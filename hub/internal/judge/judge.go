// Package judge is policy in a running hub: reloading, counters, `once` rules and
// webhooks. A policy that does not load never replaces one that did, and judging
// a call again, after a conflict or as a resend, repeats no effect.
package judge

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/signoff/signoff/hub/internal/recent"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// Enforcement says how much a policy's verdict counts. None waives a call that its agent marked as needing approval.
type Enforcement string

// The kinds of enforcement.
const (
	Enforce  Enforcement = "enforce"
	Monitor  Enforcement = "monitor"  // judge and log, then allow
	Disabled Enforcement = "disabled" // allow without judging
)

// Config says what judges calls.
type Config struct {
	// Paths are files and directories. None means the built-in policy.
	Paths       []string
	Enforcement Enforcement
	// ReasonBytes bounds what a webhook says.
	ReasonBytes int
	Log         *slog.Logger
	// OnNotify gets the destinations of each policy before it is put in force, and may refuse it.
	OnNotify func([]policy.Notify) error
	// OnChange hears of each policy that a change to its files has put in force.
	OnChange func(policy.Summary)
}

// Judge is the policy in force.
type Judge struct {
	config  Config
	rules   atomic.Pointer[policy.Set]
	loading sync.Mutex
	results recent.Map[*keptResult] // by request id
}

// Open loads the policy, and loads it again whenever its files change, until ctx ends.
func Open(ctx context.Context, config Config) (*Judge, error) {
	j := &Judge{config: config}
	// Watching comes first, so that no edit falls between the two.
	var watchErr error
	if len(config.Paths) > 0 {
		watchErr = policy.WatchFiles(ctx, config.Paths, func() {
			if summary, err := j.Reload(); err == nil {
				config.OnChange(summary)
			}
		})
	}
	return j, cmp.Or(j.load(), watchErr)
}

// load replaces the rules, or keeps the old ones and says why.
func (j *Judge) load() error {
	j.loading.Lock()
	defer j.loading.Unlock()
	set, err := policy.Load(j.config.Paths...)
	if err != nil {
		return err
	}
	summary := set.Summary()
	if old := j.rules.Load(); old != nil && summary.Policies == 0 && old.Summary().Policies > 0 {
		return errors.New("the files now hold no policies, which looks like a half-saved file; restart the hub if that is meant")
	}
	if err := j.config.OnNotify(set.Notify()); err != nil {
		return err
	}
	if len(summary.Warnings) > 0 {
		j.config.Log.Warn("the policy has rules that may not do what was meant; signoff policy check lists them", "warnings", len(summary.Warnings))
	}
	if old := j.rules.Load(); summary.Unprotected != "" && (old == nil || old.Summary().Unprotected == "") {
		j.config.Log.Warn(summary.Unprotected)
	}
	j.rules.Store(set)
	return nil
}

// Reload reads the files again, and describes the rules then in force. After an error the old ones still hold.
func (j *Judge) Reload() (policy.Summary, error) {
	err := j.load()
	summary := j.rules.Load().Summary()
	if err != nil {
		j.config.Log.Error("the policy was not reloaded, and the old rules still hold", "error", err)
	} else {
		j.config.Log.Info("reloaded the policy", "policies", summary.Policies, "rules", summary.Rules)
	}
	return summary, err
}

// Status returns the rules in force. counts holds, for each tool that a rule counts, the calls within its window.
func (j *Judge) Status(ctx context.Context, space store.Space) (rules *policy.Set, counts map[string]int, err error) {
	rules, counts = j.rules.Load(), make(map[string]int)
	for _, counter := range rules.AllCounters() {
		ticks, err := space.Ticks(ctx, counter.Name)
		if err != nil {
			return nil, nil, err
		}
		counts[counter.Name] = within(ticks, counter.Window, store.Now())
	}
	return rules, counts, nil
}
