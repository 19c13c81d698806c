// Package server runs a hub on a port, from its start to its graceful end.
package server

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/signoff/signoff/api"
	"github.com/signoff/signoff/hub"
)

// Options say what to run, and where.
type Options struct {
	Addr            string
	Port            int
	TLSCert, TLSKey string
	Hub             hub.Config
	API             api.Config
}

// Server is a running hub.
type Server struct {
	// URL is the listening address, for clients on this machine.
	URL string
	Hub *hub.Hub

	api  *api.API
	done chan error
}

// Start returns once the hub answers. It shuts down when ctx ends.
func Start(ctx context.Context, o Options) (*Server, error) {
	log := o.Hub.Logger
	if o.API.PublicURL != "" && !isPublicURL(o.API.PublicURL) {
		return nil, errors.New("--public-url must be a scheme and a host, and may have a plain path, such as https://signoff.example.com or https://example.com/signoff")
	}
	// Listening comes first, so that a busy port is found before the data is touched.
	listener, baseURL, err := listen(o)
	if err != nil {
		return nil, err
	}
	s := &Server{URL: baseURL, done: make(chan error, 1)}
	o.API.PublicURL, o.API.Logger = cmp.Or(o.API.PublicURL, baseURL), log
	if s.Hub, err = hub.Open(ctx, o.Hub); err == nil {
		if s.api, err = api.New(s.Hub, o.API); err != nil {
			_ = s.Hub.Close()
		}
	}
	if err != nil {
		_ = listener.Close()
		return nil, err
	}
	if !listener.Addr().(*net.TCPAddr).IP.IsLoopback() && o.TLSCert == "" {
		log.Warn("listening beyond this machine without TLS, so tokens and arguments travel in the clear; set --tls-cert and --tls-key, or put a TLS proxy in front")
	}
	server := &http.Server{
		Handler: s.api, ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug), MaxHeaderBytes: 64 << 10,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: time.Minute, WriteTimeout: 2 * time.Minute, IdleTimeout: 2 * time.Minute,
	}
	go func() { s.done <- s.run(ctx, server, listener) }()
	return s, nil
}

var plainPath = regexp.MustCompile(`^(/[\w~-][\w.~-]*)*/*$`)

// isPublicURL reports whether links and cookie paths can be made by adding to text.
func isPublicURL(text string) bool {
	u, err := url.Parse(text)
	return err == nil && u.Host != "" && (u.Scheme == "http" || u.Scheme == "https") && !strings.ContainsAny(text, "?#") && plainPath.MatchString(u.EscapedPath())
}

func (s *Server) run(ctx context.Context, server *http.Server, listener net.Listener) (err error) {
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(listener) }()
	select {
	case <-ctx.Done():
	case err = <-failed:
	}
	// The port closes first, so that the agents who are sent away land on another hub.
	_ = listener.Close()
	grace, cancel := context.WithTimeout(context.Background(), 2*time.Second)
	defer cancel()
	s.api.Shutdown(grace)
	grace, cancel = context.WithTimeout(context.Background(), 4*time.Second)
	defer cancel()
	if server.Shutdown(grace) != nil {
		_ = server.Close()
	}
	return errors.Join(err, s.Hub.Close())
}

// Wait returns when the hub has shut down.
func (s *Server) Wait() error { return <-s.done }

// LoginURL returns a one-time link that logs a browser in as the operator.
func (s *Server) LoginURL(context.Context) (string, error) {
	operator, err := s.Hub.Operator()
	if err != nil {
		return "", err
	}
	return s.api.LoginURL(operator)
}

// AgentToken creates a token for an agent in the default workspace.
func (s *Server) AgentToken(_ context.Context, name string) (string, error) {
	operator, err := s.Hub.Operator()
	if err != nil {
		return "", err
	}
	_, text, err := s.Hub.CreateToken(operator, hub.Token{Name: name, Role: hub.RoleAgent})
	return text, err
}
