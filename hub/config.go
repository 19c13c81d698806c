package hub

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"
)

// Config says how a hub runs. The zero value of each field is its default, but one of RedisURL and DataDir must be set.
type Config struct {
	// RedisURL names the store. Without it the store is embedded, in DataDir.
	RedisURL string
	// DataDir also receives the first tokens, unless OwnerToken is set.
	DataDir string
	// ArchiveURL names the PostgreSQL that takes what is over. Without it the embedded store has its archive in DataDir, and Redis keeps everything.
	ArchiveURL string
	// WaitReplicas is how many Redis replicas must hold a change before it is acknowledged.
	WaitReplicas int
	// OwnerToken is the operator's token. It replaces the one from an earlier start.
	OwnerToken string
	// Enroll lets agents ask an owner to accept their keys. Keys that were accepted work without it.
	Enroll bool
	// KeyTokenLifetime is how long the token lasts that an agent gets for its key. Zero means 15 minutes.
	KeyTokenLifetime time.Duration

	// Policies are files and directories, which are watched. None means the built-in policy.
	Policies []string
	// Enforcement is Enforce when empty.
	Enforcement Enforcement
	// ApprovalTimeout holds when neither the agent nor the rule gives one. Zero leaves it to Ask.FallbackTimeout.
	ApprovalTimeout time.Duration
	// SignLinks lets the holder of a link decide that one request.
	SignLinks bool
	// Destinations are notified, beside those that policy files name.
	Destinations []Destination

	Limits Limits
	// Logger is slog's default when nil.
	Logger *slog.Logger
}

// Limits bound what callers can make a hub hold. A zero field has the default in brackets.
type Limits struct {
	ArgsBytes       int           // of one call's arguments (1 MiB)
	ArgsDepth       int           // of their nesting (64)
	LabelBytes      int           // of a tool name, an id or a label (256)
	ReasonBytes     int           // of a reason or a message (8 KiB)
	Pending         int           // requests in a workspace (100,000)
	PendingPerToken int           // requests from one token name (10,000)
	Timeout         time.Duration // of one request (7 days)
	StoreBytes      int64         // of the embedded store, half of it for one name (1 GiB)
	Retention       time.Duration // of settled requests and the journal (90 days)
	Evaluations     int           // kept in a workspace's log (100,000)
	Backlog         int           // records of a workspace that wait for an archive that is down; beyond it new calls are refused (500,000)
	Outbox          int           // notifications that wait for one destination; beyond it the oldest are dropped (10,000)
}

const defaultTimeout = 10 * time.Minute

func (c Config) withDefaults() (Config, error) {
	l := &c.Limits
	l.ArgsBytes, l.ArgsDepth = cmp.Or(l.ArgsBytes, 1<<20), cmp.Or(l.ArgsDepth, 64)
	l.LabelBytes, l.ReasonBytes = cmp.Or(l.LabelBytes, 256), cmp.Or(l.ReasonBytes, 8<<10)
	l.Pending, l.PendingPerToken = cmp.Or(l.Pending, 100_000), cmp.Or(l.PendingPerToken, 10_000)
	l.Timeout, l.Retention = cmp.Or(l.Timeout, 7*24*time.Hour), cmp.Or(l.Retention, 90*24*time.Hour)
	l.StoreBytes, l.Evaluations = cmp.Or(l.StoreBytes, 1<<30), cmp.Or(l.Evaluations, 100_000)
	l.Outbox, l.Backlog = cmp.Or(l.Outbox, 10_000), cmp.Or(l.Backlog, 500_000)
	c.Enforcement, c.Logger = cmp.Or(c.Enforcement, Enforce), cmp.Or(c.Logger, slog.Default())
	c.KeyTokenLifetime = cmp.Or(c.KeyTokenLifetime, 15*time.Minute)
	switch {
	case c.RedisURL == "" && c.DataDir == "":
		return c, fmt.Errorf("a hub needs a data directory or a Redis URL")
	case min(l.ArgsBytes, l.ArgsDepth, l.LabelBytes, l.ReasonBytes, l.Pending, l.PendingPerToken, l.Evaluations, l.Outbox, l.Backlog, c.WaitReplicas) < 0,
		min(l.Timeout, l.Retention, c.ApprovalTimeout) < 0, l.StoreBytes < 0:
		return c, fmt.Errorf("no limit, count or duration may be negative")
	case c.Enforcement != Enforce && c.Enforcement != Monitor && c.Enforcement != Disabled:
		return c, fmt.Errorf("the mode %q is not enforce, monitor or disabled", c.Enforcement)
	case c.KeyTokenLifetime < time.Second || c.KeyTokenLifetime > 24*time.Hour:
		return c, fmt.Errorf("--key-token-lifetime is %s, and must be from 1s to 24h", c.KeyTokenLifetime)
	case c.ApprovalTimeout > l.Timeout:
		return c, fmt.Errorf("the approval timeout of %s is over the limit of %s; lower it or raise --max-timeout", c.ApprovalTimeout, l.Timeout)
	}
	return c, nil
}
