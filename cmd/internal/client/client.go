// Package client calls a hub's HTTP API for the command line.
package client

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// Client is a hub and a token for it.
type Client struct {
	URL   string
	token string
	// source takes the place of token.
	source agentsdk.TokenSource
	http   *http.Client
}

// New returns a client with the token from SIGNOFF_TOKEN or SIGNOFF_TOKEN_FILE or, only for a hub on this machine, from tokenFile.
func New(hubURL, tokenFile string) (*Client, error) {
	u, err := ParseURL(hubURL)
	if err != nil {
		return nil, err
	}
	token := os.Getenv("SIGNOFF_TOKEN")
	if file := os.Getenv("SIGNOFF_TOKEN_FILE"); token == "" && file != "" {
		if token, err = agentsdk.TokenFile(file).Token(context.Background()); err != nil {
			return nil, fmt.Errorf("no token in SIGNOFF_TOKEN_FILE: %w", err)
		}
	}
	if token == "" {
		if !Loopback(hubURL) {
			return nil, fmt.Errorf("set SIGNOFF_TOKEN to a token of the hub at %s; the token file is only sent to a hub on this machine", u.Host)
		}
		if token, err = agentsdk.TokenFile(tokenFile).Token(context.Background()); err != nil {
			return nil, fmt.Errorf("no token (%w); start a hub with signoff serve, name its directory with --data-dir, or set SIGNOFF_TOKEN", err)
		}
	}
	return WithToken(hubURL, token), nil
}

// ParseURL checks a hub's address.
func ParseURL(hubURL string) (*url.URL, error) {
	if i := strings.IndexAny(hubURL, "?#"); i >= 0 {
		return nil, fmt.Errorf("the hub's address must end before its %q, as in %q; check SIGNOFF_URL", hubURL[i], hubURL[:i])
	}
	u, err := url.Parse(hubURL)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, fmt.Errorf("the hub's address %q must look like http://127.0.0.1:9090; check SIGNOFF_URL", hubURL)
	}
	return u, nil
}

// WithToken returns a client that takes nothing from the environment.
func WithToken(hubURL, token string) *Client {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.DialContext, transport.ResponseHeaderTimeout = (&net.Dialer{Timeout: 5 * time.Second}).DialContext, time.Minute
	return &Client{URL: strings.TrimRight(hubURL, "/"), token: strings.TrimSpace(token), http: &http.Client{Transport: transport}}
}

// WithSource returns a client that asks source before each request, and once more if the hub refuses the token.
func WithSource(hubURL string, source agentsdk.TokenSource) *Client {
	c := WithToken(hubURL, "")
	c.source = source
	return c
}

// Loopback reports whether a URL names this machine.
func Loopback(rawURL string) bool {
	u, err := url.Parse(rawURL)
	return err == nil && (u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback())
}

// Open makes a request and returns its successful reply. The hub's refusal is a *wire.Error.
func (c *Client) Open(ctx context.Context, method, path string, header http.Header, body []byte) (*http.Response, error) {
	if c.source == nil {
		return c.open(ctx, c.token, method, path, header, body)
	}
	for last := false; ; last = true {
		token, err := c.source.Token(ctx)
		if err != nil {
			return nil, err
		}
		reply, err := c.open(ctx, token, method, path, header, body)
		if refusal, ok := errors.AsType[*wire.Error](err); last || !ok || refusal.Code != wire.CodeUnauthorized {
			return reply, err
		}
	}
}

func (c *Client) open(ctx context.Context, token, method, path string, header http.Header, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, c.URL+path, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	if header != nil {
		request.Header = header
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	reply, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("cannot reach the hub at %s (%w); start one with signoff serve, or set SIGNOFF_URL", c.URL, errors.Unwrap(err))
	}
	if reply.StatusCode/100 == 2 {
		return reply, nil
	}
	defer reply.Body.Close()
	var refusal wire.Error
	if text, _ := io.ReadAll(io.LimitReader(reply.Body, 1<<20)); wire.Unmarshal(text, &refusal) != nil || refusal.Message == "" {
		return nil, fmt.Errorf("%s answered %d, and not as a Signoff hub does; check SIGNOFF_URL", c.URL, reply.StatusCode)
	}
	refusal.Message = printable.Line(refusal.Message)
	return nil, &refusal
}

// Do sends in, unless it is nil, and decodes the reply into out, unless that is nil.
func (c *Client) Do(ctx context.Context, method, path string, in, out any) (err error) {
	var body []byte
	if in != nil {
		if body, err = wire.Marshal(in); err != nil {
			return err
		}
	}
	reply, err := c.Open(ctx, method, path, nil, body)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	if err != nil || out == nil {
		return err
	}
	if err := wire.Unmarshal(text, out); err != nil {
		return fmt.Errorf("%s did not answer as a Signoff hub does (%w); check SIGNOFF_URL", c.URL, err)
	}
	return nil
}

// Requests returns up to limit of the requests that a query picks, or all for 0.
func (c *Client) Requests(ctx context.Context, query url.Values, limit int) ([]wire.Request, error) {
	var requests []wire.Request
	for {
		query.Set("limit", "1000")
		if limit > 0 {
			query.Set("limit", fmt.Sprint(limit-len(requests)))
		}
		var page wire.List
		if err := c.Do(ctx, http.MethodGet, "/api/tool-approvals?"+query.Encode(), nil, &page); err != nil {
			return nil, err
		}
		requests = append(append(requests, page.Pending...), page.History...)
		if page.NextCursor == "" || limit > 0 && len(requests) >= limit {
			return requests, nil
		}
		query.Set("cursor", page.NextCursor)
	}
}

// Events hands each event to visit until the stream ends. It resumes after *last, which it keeps up to date.
func (c *Client) Events(ctx context.Context, last *string, visit func(wire.Event) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reply, err := c.Open(ctx, http.MethodGet, "/api/events", http.Header{"Last-Event-Id": {*last}}, nil)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	const threeHeartbeats = 45 * time.Second
	silence := time.AfterFunc(threeHeartbeats, cancel)
	defer silence.Stop()
	for lines, id := bufio.NewReader(reply.Body), *last; ; silence.Reset(threeHeartbeats) {
		line, err := lines.ReadString('\n')
		if err != nil {
			return fmt.Errorf("the hub's event stream ended: %w", err)
		}
		switch field, value, _ := strings.Cut(strings.TrimSpace(line), ": "); field {
		case "id":
			id = value
		case "data":
			var event wire.Event
			if err := wire.Unmarshal([]byte(value), &event); err != nil {
				return err
			}
			if err := visit(event); err != nil {
				return err
			}
			*last = id
		}
	}
}
