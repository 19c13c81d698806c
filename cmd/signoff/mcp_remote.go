package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/client"
	"github.com/signoff/signoff/cmd/internal/mcp/upstream"
)

// mcpRemoteFlags name where credentials are, and never hold one, as other users can read a command line.
// No error quotes their values, in case one does all the same.
type mcpRemoteFlags struct {
	URL       string   `group:"A remote server" placeholder:"URL" help:"Gate the server at this address, over Streamable HTTP. Its bearer token is SIGNOFF_MCP_TOKEN."`
	TokenFile string   `group:"A remote server" name:"url-token-file" placeholder:"FILE" help:"Read that token from a file instead, for each request."`
	HeaderEnv []string `group:"A remote server" placeholder:"HEADER=VARIABLE" sep:"none" help:"Send a header with the value of an environment variable. Repeatable."`
}

var variableName = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// endpoint returns nil without --url.
func (f *mcpRemoteFlags) endpoint(ctx context.Context, secrets *upstream.Secrets, log *slog.Logger) (*upstream.Endpoint, error) {
	if f.URL == "" {
		if f.TokenFile != "" || len(f.HeaderEnv) > 0 {
			return nil, errors.New("--url-token-file and --header-env need --url")
		}
		return nil, nil
	}
	address, err := upstream.ParseURL(f.URL)
	if err != nil {
		return nil, fmt.Errorf("--url: %w", err)
	}
	e := &upstream.Endpoint{URL: address, Secrets: secrets, Log: log}
	if e.Header, err = f.header(); err != nil {
		return nil, err
	}
	token := strings.TrimSpace(os.Getenv("SIGNOFF_MCP_TOKEN"))
	switch {
	case e.Header.Get("Authorization") != "" && token+f.TokenFile != "" || token != "" && f.TokenFile != "":
		return nil, errors.New("give the server's token in only one of SIGNOFF_MCP_TOKEN, --url-token-file and --header-env")
	case strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return nil, errors.New("SIGNOFF_MCP_TOKEN must hold one token and nothing else, not even the word Bearer")
	case token != "":
		e.Header.Set("Authorization", "Bearer "+token)
	case f.TokenFile != "":
		e.Token = urlTokenFile(f.TokenFile)
	}
	if address.Scheme == "http" && !client.Loopback(f.URL) && (e.Token != nil || len(e.Header) > 0) {
		log.Warn("the MCP server's credential will cross the network in the clear; use https", "host", address.Host)
	}
	return e, e.Check(ctx)
}

func (f *mcpRemoteFlags) header() (http.Header, error) {
	header := http.Header{}
	for _, pair := range f.HeaderEnv {
		name, variable, _ := strings.Cut(pair, "=")
		if !httpguts.ValidHeaderFieldName(name) || !variableName.MatchString(variable) {
			return nil, errors.New("--header-env takes a header's name and a variable's name, as in X-Api-Key=SHOP_KEY, and never the value")
		}
		name = http.CanonicalHeaderKey(name)
		value := strings.TrimSpace(os.Getenv(variable))
		switch {
		case strings.HasPrefix(name, "Mcp-") || slices.Contains([]string{"Accept", "Content-Type", "Content-Length", "Host", "Last-Event-Id"}, name) || header[name] != nil:
			return nil, fmt.Errorf("--header-env %s: that header is set already", name)
		case value == "":
			return nil, fmt.Errorf("--header-env %s: the variable is not set; give its name, and not its value", name)
		case !httpguts.ValidHeaderFieldValue(value):
			return nil, fmt.Errorf("--header-env %s: the variable holds a line break or a control character", name)
		}
		header.Set(name, value)
	}
	return header, nil
}

// urlTokenFile keeps the file's name out of its errors, as the name may be the token itself.
type urlTokenFile string

func (f urlTokenFile) Token(ctx context.Context) (string, error) {
	token, err := agentsdk.TokenFile(f).Token(ctx)
	if err != nil {
		return "", fmt.Errorf("--url-token-file takes the name of a file that holds the token, and never the token itself: %w", withoutPath(err))
	}
	return token, nil
}

// withoutPath is for a file whose secret content may have been given in place of its name.
func withoutPath(err error) error {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		return failed.Err
	}
	return err
}
