package agentsdk

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// Config says how to reach a hub. The zero value reads the environment.
type Config struct {
	// URL is the hub's address. Empty means SIGNOFF_URL, else http://127.0.0.1:9090.
	URL string
	// Token is an agent token. Empty means SIGNOFF_TOKEN, else, for a loopback URL
	// only, the file agent.token in SIGNOFF_DATA_DIR or ~/.signoff.
	Token string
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
	// Logger gets rejections, edits and lost connections. Nil means slog.Default().
	Logger *slog.Logger
}

// resolve fills in what the environment supplies.
func (c Config) resolve() (Config, error) {
	c.URL = strings.TrimRight(cmp.Or(c.URL, os.Getenv("SIGNOFF_URL"), "http://127.0.0.1:9090"), "/")
	hub, err := url.Parse(c.URL)
	if err != nil || hub.Host == "" || hub.Scheme != "http" && hub.Scheme != "https" {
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
	if c.Token = cmp.Or(c.Token, os.Getenv("SIGNOFF_TOKEN")); c.Token == "" {
		if c.Token, err = localToken(hub.Hostname()); err != nil {
			return c, err
		}
	}
	c.Token = strings.TrimSpace(c.Token)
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

// localToken reads the token that a hub on this machine left for its agents.
// It must never travel to another host.
func localToken(host string) (string, error) {
	if !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
		return "", fmt.Errorf("no token for the hub at %s: set SIGNOFF_TOKEN", host)
	}
	dir := os.Getenv("SIGNOFF_DATA_DIR")
	if dir == "" {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("no token for the hub: set SIGNOFF_TOKEN (%w)", err)
		}
		dir = filepath.Join(home, ".signoff")
	}
	text, err := os.ReadFile(filepath.Join(dir, "agent.token"))
	if err != nil {
		return "", fmt.Errorf("no token for the hub: set SIGNOFF_TOKEN, or start one here with `signoff serve` (%w)", err)
	}
	return string(text), nil
}

// ChildEnv returns this process's environment for a program that a tool starts.
// It holds no SIGNOFF_ variable but an invalid SIGNOFF_TOKEN, which keeps
// Signoff's own commands from falling back to a token file.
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
