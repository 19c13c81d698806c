package server

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"strconv"
	"syscall"
	"time"
)

func listen(o Options) (listener net.Listener, baseURL string, err error) {
	var secure *tls.Config
	if o.TLSCert != "" || o.TLSKey != "" {
		pair, err := tls.LoadX509KeyPair(o.TLSCert, o.TLSKey)
		if err != nil {
			return nil, "", fmt.Errorf("--tls-cert and --tls-key must name a PEM certificate and its key: %w", err)
		}
		// HTTP/2 lifts the browser's limit of six connections, which open tabs would use up.
		secure = &tls.Config{Certificates: []tls.Certificate{pair}, MinVersion: tls.VersionTLS12, NextProtos: []string{"h2", "http/1.1"}}
	}
	o.Addr = cmp.Or(o.Addr, "127.0.0.1") // An empty one would mean every interface.
	address := net.JoinHostPort(o.Addr, strconv.Itoa(o.Port))
	if listener, err = net.Listen("tcp", address); err != nil {
		return nil, "", fmt.Errorf("cannot listen on %s (%w); stop what is using it, or choose another --port or --addr", address, errors.Unwrap(err))
	}
	bound, host, scheme := listener.Addr().(*net.TCPAddr), o.Addr, "http"
	listener = &loudListener{Listener: listener, log: o.Hub.Logger}
	if bound.IP.IsUnspecified() {
		host = "127.0.0.1"
	}
	if secure != nil {
		listener, scheme = tls.NewListener(listener, secure), "https"
	}
	return listener, scheme + "://" + net.JoinHostPort(host, strconv.Itoa(bound.Port)), nil
}

// loudListener reports running out of file descriptors, which http.Server waits out as if it were a passing fault.
type loudListener struct {
	net.Listener
	log    *slog.Logger
	warned time.Time
}

func (l *loudListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if (errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENFILE)) && time.Since(l.warned) > time.Minute {
		l.warned = time.Now()
		l.log.Error("out of file descriptors, so new connections wait; raise ulimit -n, or LimitNOFILE under systemd", "error", err)
	}
	return conn, err
}
