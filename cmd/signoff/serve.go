package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/api"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/internal/server"
	"github.com/signoff/signoff/hub"
)

type serveCmd struct {
	Addr         string   `group:"Listening" env:"SIGNOFF_ADDR" default:"127.0.0.1" help:"Address to listen on."`
	Port         int      `group:"Listening" env:"SIGNOFF_PORT" default:"9090" help:"Port to listen on; 0 picks a free one."`
	PublicURL    string   `group:"Listening" env:"SIGNOFF_PUBLIC_URL" placeholder:"URL" help:"Where people reach the hub, for links. It may have a path. The listening address by default."`
	TLSCert      string   `group:"Listening" env:"SIGNOFF_TLS_CERT" placeholder:"FILE" help:"PEM certificate, to serve HTTPS."`
	TLSKey       string   `group:"Listening" env:"SIGNOFF_TLS_KEY" placeholder:"FILE" help:"The certificate's key."`
	TrustedProxy []string `group:"Listening" env:"SIGNOFF_TRUSTED_PROXY" placeholder:"CIDR" help:"Proxies whose X-Forwarded-For says where failed log-ins come from."`

	DataDir           string   `group:"Storage" env:"SIGNOFF_DATA_DIR" placeholder:"DIR" help:"Holds the first tokens and the embedded store. ~/.signoff by default."`
	Redis             string   `group:"Storage" env:"SIGNOFF_REDIS" placeholder:"URL" help:"Use this Redis instead of the embedded store: redis://HOST:PORT, redis+sentinel://HOST:PORT,…/MASTER or redis+cluster://HOST:PORT,…"`
	RedisWaitReplicas int      `group:"Storage" env:"SIGNOFF_REDIS_WAIT_REPLICAS" placeholder:"N" help:"Acknowledge a change only when N replicas have it, so that a failover loses none."`
	Archive           string   `group:"Storage" env:"SIGNOFF_ARCHIVE" placeholder:"URL" help:"Keep history in this PostgreSQL: postgres://USER:PASSWORD@HOST:5432/DATABASE. Without it the embedded store uses SQLite in the data directory, and Redis keeps everything itself."`
	Retention         duration `group:"Storage" env:"SIGNOFF_RETENTION" default:"90d" help:"How long settled requests, the journal and judged calls are kept."`

	Enroll           bool     `group:"Agents with keys" env:"SIGNOFF_ENROLL" help:"Let agents ask an owner to accept their keys, with signoff enroll. Accepted keys work without this."`
	KeyTokenLifetime duration `group:"Agents with keys" env:"SIGNOFF_KEY_TOKEN_LIFETIME" default:"15m" help:"How long the token lasts that an agent gets for its key."`

	OIDC oidcFlags `embed:"" prefix:"oidc-" group:"Single sign-on"`

	Policy          []string `group:"Deciding" env:"SIGNOFF_POLICY,SIGNOFF_CONFIG" aliases:"config" sep:"none" placeholder:"PATH" help:"Policy file or directory, reloaded when it changes; repeatable, and also named --config. The built-in policy by default; builtin:careful is a stricter one."`
	Mode            string   `group:"Deciding" env:"SIGNOFF_MODE" enum:"enforce,monitor,disabled" default:"enforce" help:"Whether policy is enforced, only logged (monitor) or skipped (disabled)."`
	ApprovalTimeout duration `group:"Deciding" env:"SIGNOFF_APPROVAL_TIMEOUT" placeholder:"10m" help:"How long a request waits if neither agent nor rule says. Else APPROVAL_TIMEOUT_MS, else 10m (1h through /v1)."`

	Webhook       []string `group:"Notifications" env:"SIGNOFF_WEBHOOK" sep:"none" placeholder:"[WORKSPACE=]URL" help:"Post each request and decision here; repeatable."`
	WebhookSecret []string `group:"Notifications" env:"SIGNOFF_WEBHOOK_SECRET" sep:"none" placeholder:"[URL=]whsec_…" help:"Sign webhooks, or those to one URL, by the Standard Webhooks scheme; repeatable, to rotate a key."`
	SlackWebhook  []string `group:"Notifications" env:"SIGNOFF_SLACK_WEBHOOK" sep:"none" placeholder:"[WORKSPACE=]URL" help:"Post each request to this Slack incoming webhook; repeatable."`
	Sign          bool     `group:"Notifications" env:"SIGNOFF_SIGN" help:"Put signed links in notifications, which decide one request without a token."`
	chatFlags

	MaxArgsBytes           size     `group:"Limits" env:"SIGNOFF_MAX_ARGS_BYTES" default:"1MiB" help:"Size of one call's arguments, at most 7MiB."`
	MaxArgsDepth           count    `group:"Limits" env:"SIGNOFF_MAX_ARGS_DEPTH" default:"64" help:"Nesting of one call's arguments, at most 1000."`
	MaxLabelBytes          size     `group:"Limits" env:"SIGNOFF_MAX_LABEL_BYTES" default:"256" help:"Size of a tool name, an id or a label."`
	MaxReasonBytes         size     `group:"Limits" env:"SIGNOFF_MAX_REASON_BYTES" default:"8KiB" help:"Size of a reason or a message."`
	MaxPending             count    `group:"Limits" env:"SIGNOFF_MAX_PENDING" default:"100000" help:"Pending requests in one workspace."`
	MaxPendingPerToken     count    `group:"Limits" env:"SIGNOFF_MAX_PENDING_PER_TOKEN" default:"10000" help:"Pending requests from one token name."`
	MaxConnectionsPerToken count    `group:"Limits" env:"SIGNOFF_MAX_CONNECTIONS_PER_TOKEN" default:"20000" help:"Sockets, event streams and long polls of one token name on this hub."`
	MaxTimeout             duration `group:"Limits" env:"SIGNOFF_MAX_TIMEOUT" default:"7d" help:"Timeout of one request."`
	MaxStoreBytes          size     `group:"Limits" env:"SIGNOFF_MAX_STORE_BYTES" default:"1GiB" help:"Size of the requests in the embedded store; one name may use half."`
	MaxEvaluations         count    `group:"Limits" env:"SIGNOFF_MAX_EVALUATIONS" default:"100000" help:"Judged calls kept for one workspace, on Redis without --archive."`
	MaxBacklog             count    `group:"Limits" env:"SIGNOFF_MAX_BACKLOG" default:"500000" help:"Records of one workspace that wait for an archive that is down; beyond it new calls are refused."`
	MaxOutbox              count    `group:"Limits" env:"SIGNOFF_MAX_OUTBOX" default:"10000" help:"Notifications that wait for one destination; beyond it the oldest are dropped."`
	MaxUnsentBytes         size     `group:"Limits" env:"SIGNOFF_MAX_UNSENT_BYTES" default:"4MiB" help:"Frames that may wait for one socket to read them; 8 times that for one token name."`

	LogLevel  slog.Level `group:"Logging" env:"SIGNOFF_LOG_LEVEL" default:"info" help:"debug (which adds a line for each HTTP request), info, warn or error."`
	LogFormat string     `group:"Logging" env:"SIGNOFF_LOG_FORMAT" enum:"text,json" default:"text" help:"text or json."`
}

func (c *serveCmd) Run(ctx context.Context) error {
	// With a heap of a few MiB the collector would run hundreds of times a second under
	// load. It counts this slice as live, but nothing touches it, so it takes no memory.
	defer runtime.KeepAlive(make([]byte, 32<<20))
	s, err := c.start(ctx)
	if err != nil {
		return err
	}
	store := "embedded"
	if c.Redis != "" {
		store = "redis"
	}
	open := []string{"signoff", "open"}
	if s.URL != defaultURL {
		open = append(open, "--url", s.URL)
	}
	if c.DataDir != "" {
		open = append(open, "--data-dir", c.DataDir)
	}
	slog.Info("Signoff is listening", "url", s.URL, "login", cli.ShellLine(open), "store", store,
		"policy", cmp.Or(strings.Join(c.Policy, ","), "built-in"), "mode", c.Mode, "version", cli.Version())
	return s.Wait()
}

func (c *serveCmd) start(ctx context.Context) (*server.Server, error) {
	options := &slog.HandlerOptions{Level: c.LogLevel}
	logger := slog.New(slog.NewTextHandler(os.Stderr, options))
	if c.LogFormat == "json" {
		logger = slog.New(slog.NewJSONHandler(os.Stderr, options))
	}
	slog.SetDefault(logger)

	config := hub.Config{
		RedisURL: c.Redis, ArchiveURL: c.Archive, WaitReplicas: c.RedisWaitReplicas, OwnerToken: strings.TrimSpace(os.Getenv("SIGNOFF_OWNER_TOKEN")),
		Enroll: c.Enroll, KeyTokenLifetime: time.Duration(c.KeyTokenLifetime),
		Policies: c.Policy, Enforcement: hub.Enforcement(c.Mode), SignLinks: c.Sign, Logger: logger,
		Limits: hub.Limits{
			ArgsBytes: int(c.MaxArgsBytes), ArgsDepth: int(c.MaxArgsDepth), LabelBytes: int(c.MaxLabelBytes), ReasonBytes: int(c.MaxReasonBytes),
			Pending: int(c.MaxPending), PendingPerToken: int(c.MaxPendingPerToken), Timeout: time.Duration(c.MaxTimeout),
			StoreBytes: int64(c.MaxStoreBytes), Retention: time.Duration(c.Retention), Evaluations: int(c.MaxEvaluations),
			Outbox: int(c.MaxOutbox), Backlog: int(c.MaxBacklog),
		},
	}
	if c.MaxArgsBytes > wire.MaxFrame-1<<20 || c.MaxArgsDepth > 1000 {
		return nil, fmt.Errorf("--max-args-bytes may be at most 7MiB, to fit a frame, and --max-args-depth at most 1000")
	}
	if retention := config.Limits.Retention; retention > 0 && retention < 24*time.Hour {
		logger.Warn("--retention is under a day, so history and the journal are deleted that soon; m means minutes, and three months is 90d", "retention", retention.String())
	}
	var err error
	if config.ApprovalTimeout, err = c.approvalTimeout(); err != nil {
		return nil, err
	}
	if config.Destinations, err = c.destinations(); err != nil {
		return nil, err
	}
	// With Redis and a token of its own, a hub needs no directory, and may have no home.
	if config.DataDir, err = dataDir(c.DataDir); err != nil && (c.Redis == "" || config.OwnerToken == "") {
		return nil, err
	}
	return server.Start(ctx, server.Options{
		Addr: c.Addr, Port: c.Port, TLSCert: c.TLSCert, TLSKey: c.TLSKey, Hub: config,
		API: api.Config{
			PublicURL: c.PublicURL, Version: cli.Version(), WebhookSecret: strings.Join(c.WebhookSecret, " "),
			Slack: c.slack(), Telegram: c.telegram(), OIDC: c.OIDC.config(),
			MaxUnsentBytes: int(c.MaxUnsentBytes), MaxConnectionsPerToken: int(c.MaxConnectionsPerToken), TrustedProxies: c.TrustedProxy,
		},
	})
}

func (c *serveCmd) approvalTimeout() (time.Duration, error) {
	text := strings.TrimSpace(os.Getenv("APPROVAL_TIMEOUT_MS"))
	if c.ApprovalTimeout != 0 || text == "" {
		return time.Duration(c.ApprovalTimeout), nil
	}
	ms, err := strconv.ParseInt(text, 10, 43)
	if err != nil || ms <= 0 {
		return 0, fmt.Errorf("APPROVAL_TIMEOUT_MS is %q; set it to a whole number of milliseconds above zero, such as 300000 for 5 minutes", text)
	}
	return time.Duration(ms) * time.Millisecond, nil
}

func (c *serveCmd) destinations() (destinations []hub.Destination, err error) {
	if len(c.Webhook) > 0 && strings.Join(c.WebhookSecret, "") == "" {
		slog.Warn("webhooks go unsigned, so their receiver cannot tell who sent them; set --webhook-secret")
	}
	for _, flag := range []struct {
		name     string
		platform hub.Platform
		values   []string
	}{{"--webhook", hub.PlatformWebhook, c.Webhook}, {"--slack-webhook", hub.PlatformSlack, c.SlackWebhook}} {
		// A URL may hold commas but no spaces, so spaces separate several in one variable.
		for text := range strings.FieldsSeq(strings.Join(flag.values, " ")) {
			d, err := hub.ParseDestination(text, flag.platform)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", flag.name, err)
			}
			destinations = append(destinations, d)
		}
	}
	return destinations, nil
}
