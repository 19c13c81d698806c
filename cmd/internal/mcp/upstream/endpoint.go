package upstream

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/signoff/signoff/agentsdk"
)

// Endpoint is a server that speaks Streamable HTTP, and the gate's credentials for it.
type Endpoint struct {
	URL *url.URL
	// Token is sent as a bearer token, and asked for anew for each request. It may be nil.
	Token agentsdk.TokenSource
	// Header is sent with each request. Its values count as secrets.
	Header  http.Header
	Secrets *Secrets
	Log     *slog.Logger
}

// A redirect would carry the credentials to another address.
var httpClient = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

// ParseURL reads a server's address. Its errors do not quote it, as it may hold a credential.
func ParseURL(text string) (*url.URL, error) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New("it must look like https://HOST/mcp")
	}
	if u.User != nil {
		return nil, errors.New("it holds a user name or password, which other users can read in a command line")
	}
	return u, nil
}

// credentials returns the headers that carry them, and sees to it that they are hidden.
func (e *Endpoint) credentials(ctx context.Context) (http.Header, error) {
	header := http.Header{}
	for name, values := range e.Header {
		header[name] = values
	}
	if e.Token != nil {
		token, err := e.Token.Token(ctx)
		if err != nil {
			return nil, fmt.Errorf("no token for the MCP server: %w", err)
		}
		header.Set("Authorization", "Bearer "+token)
	}
	for name := range header {
		value := header.Get(name)
		e.Secrets.Add(value)
		if _, afterScheme, ok := strings.Cut(value, " "); ok {
			e.Secrets.Add(afterScheme)
		}
	}
	return header, nil
}

// Check reports whether the credentials can be read.
func (e *Endpoint) Check(ctx context.Context) error {
	_, err := e.credentials(ctx)
	return err
}

// do makes one request. Its errors are for the client, so only the log has the details.
func (e *Endpoint) do(ctx context.Context, method string, header http.Header, body []byte) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, method, e.URL.String(), bytes.NewReader(body))
	if err == nil {
		request.Header, err = e.credentials(ctx)
	}
	if err != nil {
		e.Log.Error("cannot make a request to the MCP server", "error", e.Secrets.Hide(err.Error()))
		return nil, errors.New("the gate cannot read its credential for the MCP server; its log says why")
	}
	for name, values := range header {
		request.Header[name] = values
	}
	reply, err := httpClient.Do(request)
	if err != nil {
		// The outer error quotes the whole URL.
		return nil, fmt.Errorf("the connection to the MCP server failed: %s", e.Secrets.Hide(errors.Unwrap(err).Error()))
	}
	return reply, nil
}
