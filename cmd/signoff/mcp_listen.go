package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/cmd/internal/mcp"
	"github.com/signoff/signoff/cmd/internal/mcp/listen"
	"github.com/signoff/signoff/cmd/internal/mcp/upstream"
)

type mcpListenFlags struct {
	Listen           string   `group:"Clients over HTTP" placeholder:"ADDR" help:"Serve Streamable HTTP at /mcp on this address, such as 127.0.0.1:9091. Each client sends its own agent token."`
	TLSCert          string   `group:"Clients over HTTP" placeholder:"FILE" help:"PEM certificate, to serve HTTPS."`
	TLSKey           string   `group:"Clients over HTTP" placeholder:"FILE" help:"The certificate's key."`
	AllowOrigin      []string `group:"Clients over HTTP" placeholder:"ORIGIN" help:"Let web pages of this origin be clients. Repeatable."`
	MaxSessions      count    `group:"Clients over HTTP" default:"64" help:"The most sessions at once."`
	MaxTokenSessions count    `group:"Clients over HTTP" default:"16" help:"The most sessions of one token."`
	Idle             duration `group:"Clients over HTTP" default:"30m" help:"End a session after this long without a request."`
	HideEnv          []string `group:"Clients over HTTP" placeholder:"VARIABLE" help:"Keep this variable's value out of all that the server sends, like those named *TOKEN, *_KEY, *SECRET or *PASSWORD. Repeatable."`
}

func (c *mcpCmd) checkListening() error {
	switch {
	case c.Listen == "" && (c.TLSCert+c.TLSKey != "" || len(c.AllowOrigin) > 0):
		return errors.New("--tls-cert, --tls-key and --allow-origin need --listen")
	case (c.TLSCert == "") != (c.TLSKey == ""):
		return errors.New("--tls-cert and --tls-key need each other")
	}
	for i, origin := range c.AllowOrigin {
		origin = strings.ToLower(strings.TrimSuffix(origin, "/"))
		u, err := url.Parse(origin)
		if err != nil || u.Host == "" || u.Scheme+"://"+u.Host != origin || strings.Contains(origin, "*") {
			return fmt.Errorf("--allow-origin %q must look like https://app.example.com, with no path or wildcard", c.AllowOrigin[i])
		}
		// Browsers leave a scheme's own port out.
		c.AllowOrigin[i] = strings.TrimSuffix(origin, map[string]string{"http": ":80", "https": ":443"}[u.Scheme])
	}
	if c.Listen != "" && len(c.Server) > 0 {
		// It is first started for a client, when nobody may be watching.
		if _, err := exec.LookPath(c.Server[0]); err != nil {
			return fmt.Errorf("starting the MCP server: %w", err)
		}
	}
	return nil
}

// secrets returns what to keep from clients. A client on stdio has given a local server its environment, so there that is only --hide-env.
func (c *mcpCmd) secrets(log *slog.Logger) (*upstream.Secrets, error) {
	if c.Listen == "" && c.URL == "" && len(c.HideEnv) == 0 {
		return nil, nil
	}
	secrets := &upstream.Secrets{}
	for i, name := range c.HideEnv {
		value := os.Getenv(name)
		if len(value) < upstream.MinSecret {
			return nil, fmt.Errorf("--hide-env number %d must name a variable that holds at least %d characters", i+1, upstream.MinSecret)
		}
		secrets.Add(value)
	}
	if c.Listen != "" && c.URL == "" {
		if names := secrets.AddEnvironment(os.Environ()); len(names) > 0 {
			log.Info("hiding the values of these variables from clients", "names", strings.Join(names, " "))
		}
	}
	return secrets, nil
}

func (f *mcpListenFlags) serve(ctx context.Context, gate mcp.Config, hub agentsdk.Config, connect func() (mcp.Server, error)) error {
	hub.URL = strings.TrimRight(cmp.Or(os.Getenv("SIGNOFF_URL"), defaultURL), "/")
	if _, err := upstream.ParseURL(hub.URL); err != nil {
		return fmt.Errorf("SIGNOFF_URL must look like %s", defaultURL)
	}
	listener, scheme, err := f.listener()
	if err != nil {
		return err
	}
	if scheme == "http" && !listener.Addr().(*net.TCPAddr).IP.IsLoopback() {
		gate.Log.Warn("clients' tokens will cross the network in the clear; use --tls-cert, or a proxy that adds TLS")
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	handler := listen.New(ctx, listen.Config{
		Gate: gate, Hub: hub, Connect: connect, Origins: f.AllowOrigin,
		MaxSessions: int(f.MaxSessions), MaxPerToken: int(f.MaxTokenSessions), Idle: time.Duration(f.Idle),
	})
	server := &http.Server{
		Handler: handler, ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(gate.Log.Handler(), slog.LevelWarn),
	}
	gate.Log.Info("serving MCP", "url", scheme+"://"+listener.Addr().String()+listen.Path, "hub", hub.URL)
	failed := make(chan error, 1)
	go func() {
		failed <- server.Serve(listener)
		stop()
	}()
	handler.Wait()
	// Open requests are being told that their sessions have ended.
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	_ = server.Shutdown(last)
	if err := <-failed; !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return nil
}

func (f *mcpListenFlags) listener() (listener net.Listener, scheme string, err error) {
	var certificate tls.Certificate
	if f.TLSCert != "" {
		if certificate, err = tls.LoadX509KeyPair(f.TLSCert, f.TLSKey); err != nil {
			return nil, "", fmt.Errorf("--tls-cert and --tls-key each take the name of a PEM file: %w", withoutPath(err))
		}
	}
	if listener, err = net.Listen("tcp", f.Listen); err != nil {
		return nil, "", fmt.Errorf("--listen takes a free address such as 127.0.0.1:9091: %w", err)
	}
	if f.TLSCert == "" {
		return listener, "http", nil
	}
	return tls.NewListener(listener, &tls.Config{Certificates: []tls.Certificate{certificate}}), "https", nil
}
