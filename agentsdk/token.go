package agentsdk

import (
	"context"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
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
	path := string(f)
	if rest, ok := strings.CutPrefix(filepath.ToSlash(path), "~/"); ok {
		home, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("cannot find %s: %w", path, err)
		}
		path = filepath.Join(home, rest)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	// A token is ASCII, so a zero byte can only be half of a UTF-16 unit.
	var unmarked transform.Transformer = transform.Nop
	if len(text) > 1 && text[0] == 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	} else if len(text) > 1 && text[1] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	token, _, err := transform.String(unicode.BOMOverride(unmarked), string(text))
	token = strings.TrimSpace(strings.TrimLeft(token, "\ufeff"))
	if last := len(token) - 1; last > 0 && token[0] == token[last] && (token[0] == '"' || token[0] == '\'') {
		token = strings.TrimSpace(token[1:last])
	}
	if err != nil || token == "" || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return "", fmt.Errorf("%s must hold one token and nothing else", path)
	}
	return token, nil
}

// resolveToken leaves c with either a Token or a TokenSource.
func (c *Config) resolveToken(ctx context.Context, host string) error {
	if c.TokenSource != nil {
		return nil
	}
	if c.Token == "" {
		c.Token = os.Getenv("SIGNOFF_TOKEN")
	}
	if c.Token != "" {
		c.Token = strings.TrimSpace(c.Token)
		return nil
	}
	if path := os.Getenv("SIGNOFF_TOKEN_FILE"); path != "" {
		c.TokenSource = TokenFile(path)
		return nil
	}
	// The token that a hub on this machine left for its agents must never travel to another host.
	if !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback() {
		return fmt.Errorf("no token for the hub at %s: set SIGNOFF_TOKEN", host)
	}
	dir := os.Getenv("SIGNOFF_DATA_DIR")
	if dir == "" {
		dir = "~/.signoff"
	}
	c.TokenSource = TokenFile(dir + "/agent.token")
	if _, err := c.TokenSource.Token(ctx); err != nil {
		return fmt.Errorf("no token for the hub: set SIGNOFF_TOKEN, or start one here with `signoff serve` (%w)", err)
	}
	return nil
}

// noTokenError is a TokenSource's failure.
type noTokenError struct{ error }

func (e noTokenError) Unwrap() error { return e.error }

func (c *Config) currentToken(ctx context.Context) (string, error) {
	if c.TokenSource == nil {
		return c.Token, nil
	}
	token, err := c.TokenSource.Token(ctx)
	if err != nil {
		return "", noTokenError{fmt.Errorf("no token for the hub: %w", err)}
	}
	return strings.TrimSpace(token), nil
}
