package agentsdk

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"os"
	"strings"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/agentsdk/internal/userfile"
)

// TokenSource supplies an agent token that may change. An Agent asks it before
// each connection, and again when the hub refuses a token. Waiting calls carry
// on under a new token of the same name. After Connect, an error counts as an outage.
type TokenSource interface {
	Token(ctx context.Context) (string, error)
}

// TokenFile is a TokenSource that reads the file at this path each time. The path may start with ~.
type TokenFile string

// Token returns the file's token. The file may be UTF-8 or UTF-16, and spaces, line ends and quotes may surround the token.
func (f TokenFile) Token(context.Context) (string, error) {
	path, err := userfile.Expand(string(f))
	if err != nil {
		return "", err
	}
	token, err := userfile.Read(path)
	if err != nil {
		return "", err
	}
	if last := len(token) - 1; last > 0 && token[0] == token[last] && (token[0] == '"' || token[0] == '\'') {
		token = strings.TrimSpace(token[1:last])
	}
	if token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s must hold one token and nothing else", path)
	}
	return token, nil
}

// keySource is a TokenSource that stands on an agentkey.Key. It asks the hub, so its failures are the hub's.
type keySource interface {
	CheckHub(hubURL string) error
}

// findToken takes a token or a key from the environment, unless c has one. Without a URL, a key brings its own.
func (c *Config) findToken() error {
	if key, ok := c.TokenSource.(*agentkey.Key); ok && c.URL == "" {
		c.URL = key.URL
	}
	if c.TokenSource != nil {
		return nil
	}
	if c.Token = cmp.Or(c.Token, os.Getenv("SIGNOFF_TOKEN")); c.Token != "" {
		return nil
	}
	if path := os.Getenv("SIGNOFF_TOKEN_FILE"); path != "" {
		c.TokenSource = TokenFile(path)
		return nil
	}
	key, err := agentkey.Find(c.URL)
	if err != nil {
		return fmt.Errorf("no token for the hub: %w", err)
	}
	if key != nil {
		key.HTTPClient = c.HTTPClient
		c.TokenSource, c.URL = key, cmp.Or(c.URL, key.URL)
	}
	return nil
}

// resolveToken leaves c with either a Token or a TokenSource.
func (c *Config) resolveToken(ctx context.Context, host string) error {
	if key, ok := c.TokenSource.(keySource); ok {
		return key.CheckHub(c.URL)
	}
	if c.TokenSource != nil || c.Token != "" {
		c.Token = strings.TrimSpace(c.Token)
		return nil
	}
	// The token that a hub on this machine left for its agents must never travel to another host.
	if !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("no token for the hub at %s: set SIGNOFF_TOKEN, or run `signoff enroll` for that hub%s", host, otherKey())
	}
	dir := os.Getenv("SIGNOFF_DATA_DIR")
	if dir == "" {
		dir = "~/.signoff"
	}
	c.TokenSource = TokenFile(dir + "/agent.token")
	if _, err := c.TokenSource.Token(ctx); err != nil {
		return fmt.Errorf("no token for the hub: set SIGNOFF_TOKEN, or start one here with `signoff serve` (%w)%s", err, otherKey())
	}
	return nil
}

// otherKey explains a key that was passed over, as one is when the hub's address is spelled in another way.
func otherKey() string {
	if key, _ := agentkey.Find(""); key != nil {
		return fmt.Sprintf("; the key in %s was enrolled at %s, and is used with no other hub", key.Path, key.URL)
	}
	return ""
}

// noTokenError is a TokenSource's failure.
type noTokenError struct{ error }

func (e noTokenError) Unwrap() error { return e.error }

func (a *Agent) nextToken(ctx context.Context) (string, error) {
	c := &a.config
	if c.TokenSource == nil {
		return c.Token, nil
	}
	token, err := c.TokenSource.Token(ctx)
	if _, isKey := c.TokenSource.(keySource); isKey {
		if err == nil {
			a.keyToken.Store(&token)
		}
		return token, err
	} else if err != nil {
		return "", noTokenError{fmt.Errorf("no token for the hub: %w", err)}
	}
	return strings.TrimSpace(token), nil
}
