package agentsdk

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"net/http"
	"net/url"
	"os"
	"strconv"
	"strings"
	"time"
)

// Config says how to reach a hub. The zero value reads the environment.
type Config struct {
	// URL is the hub's address. Empty means SIGNOFF_URL, else the key's hub if a key is used, else http://127.0.0.1:9090.
	URL string
	// Token is an agent token. Empty means SIGNOFF_TOKEN, else the TokenFile that SIGNOFF_TOKEN_FILE names,
	// else the key that agentkey.Find finds for the hub, else, for a loopback URL only, the TokenFile
	// agent.token in SIGNOFF_DATA_DIR or ~/.signoff.
	Token string
	// TokenSource takes the place of Token, so that a token can be rotated while calls wait.
	TokenSource TokenSource
	// Timeout is how long a request waits for a decision. Zero means
	// APPROVAL_TIMEOUT_MS, else the hub's default. A policy rule may shorten it.
	Timeout time.Duration
	// Patience is how long a call that the hub has not yet stored waits out an
	// outage. Zero means as long as Timeout.
	Patience time.Duration
	// CheckPolicy sends skills that need no approval to the hub as well, so that
	// its policy can block them or ask a person.
	CheckPolicy bool
	// KeepTrying makes Connect return an Agent even if the hub is down.
	KeepTrying bool
	// HTTPClient opens the socket; set it for a private CA. Nil means http.DefaultClient.
	HTTPClient *http.Client
	// Logger gets waiting requests' links, rejections, edits and lost connections. Nil means slog.Default().
	Logger *slog.Logger
}

// resolve fills in what the environment supplies.
func (c Config) resolve(ctx context.Context) (Config, error) {
	c.URL = cmp.Or(c.URL, os.Getenv("SIGNOFF_URL"))
	noToken := c.findToken()
	c.URL = strings.TrimRight(cmp.Or(c.URL, "http://127.0.0.1:9090"), "/")
	hub, err := url.Parse(c.URL)
	if err != nil || hub.Host == "" || hub.Scheme != "http" && hub.Scheme != "https" || strings.ContainsAny(c.URL, "?#") {
		return c, fmt.Errorf("the hub's URL %q must look like http://HOST:PORT or https://HOST; check SIGNOFF_URL", c.URL)
	}
	if c.Timeout < 0 || c.Patience < 0 {
		return c, fmt.Errorf("the timeout %v is negative", min(c.Timeout, c.Patience))
	}
	if c.Timeout == 0 {
		if c.Timeout, err = timeoutFromEnv(); err != nil {
			return c, err
		}
	}
	if err := cmp.Or(noToken, c.resolveToken(ctx, hub.Hostname())); err != nil {
		return c, err
	}
	c.Logger = cmp.Or(c.Logger, slog.Default())
	return c, nil
}

func timeoutFromEnv() (time.Duration, error) {
	text := os.Getenv("APPROVAL_TIMEOUT_MS")
	if text == "" {
		return 0, nil
	}
	ms, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	if err != nil || ms <= 0 || ms > math.MaxInt64/2/int64(time.Millisecond) {
		return 0, fmt.Errorf("APPROVAL_TIMEOUT_MS is %q; it must be a positive number of milliseconds, such as 300000", text)
	}
	return time.Duration(ms) * time.Millisecond, nil
}

// ChildEnv returns this process's environment for a program that a tool starts.
// It holds no SIGNOFF_ variable but an invalid SIGNOFF_TOKEN, which keeps
// Signoff's own commands from falling back to a token file or a key.
func ChildEnv() []string {
	var env []string
	for _, variable := range os.Environ() {
		// Windows ignores the case of names.
		if !strings.HasPrefix(strings.ToUpper(variable), "SIGNOFF_") {
			env = append(env, variable)
		}
	}
	return append(env, "SIGNOFF_TOKEN=withheld")
}
