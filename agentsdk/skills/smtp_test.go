package skills_test

import (
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"strings"
	"testing"

	"github.com/emersion/go-smtp"

	"github.com/signoff/signoff/agentsdk/skills"
)

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

// faultySMTP says yes to everything up to the line that starts with at, and then leaves the session to fault.
func faultySMTP(t *testing.T, at string, fault func(*textproto.Conn)) skills.SMTP {
	listener := listen(t)
	go func() {
		raw, err := listener.Accept()
		if err != nil {
			return
		}
		conn := textproto.NewConn(raw)
		defer conn.Close()
		_ = conn.PrintfLine("220 ready")
		for inData := false; ; {
			switch line, err := conn.ReadLine(); {
			case err != nil:
				return
			case strings.HasPrefix(line, at):
				fault(conn)
				return
			case line == "DATA":
				inData = true
				_ = conn.PrintfLine("354 go on")
			case !inData || line == ".":
				inData = false
				_ = conn.PrintfLine("250 ok")
			}
		}
	}()
	return skills.SMTP{Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port, From: "agent@example.com", Plaintext: true}
}

func TestMailSaysWhetherItMayHaveGone(t *testing.T) {
	const maybe, unsent = "may have been sent", "was not sent"
	for _, c := range []struct{ at, fault, want string }{
		{"EHLO", "stall", unsent}, {"RCPT", "stall", unsent}, {"RCPT", "hang up", unsent},
		{".", "stall", maybe}, {".", "hang up", maybe}, {".", "refuse", unsent}, {"QUIT", "stall", ""},
	} {
		ctx, cancel := context.WithCancel(t.Context())
		server := faultySMTP(t, c.at, func(conn *textproto.Conn) {
			switch c.fault {
			case "stall":
				cancel()
				<-t.Context().Done()
			case "refuse":
				_ = conn.PrintfLine("554 no")
			}
		})
		_, err := skills.MailSend(server).Run(ctx, note)
		cancel()
		if (err == nil) != (c.want == "") || err != nil && (!strings.Contains(err.Error(), c.want) ||
			errors.Is(err, skills.ErrMaybeSent) != (c.want == maybe) || errors.Is(err, context.Canceled) != (c.fault == "stall")) {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestMailLogsInWithAPasswordOnPort465(t *testing.T) {
	certified := httptest.NewTLSServer(nil) // only for its certificate
	certified.Close()
	listener := tls.NewListener(listen(t), &tls.Config{Certificates: certified.TLS.Certificates})
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &mailbox{}, nil }))
	go func() { _ = server.Serve(listener) }()
	defer server.Close()
	config := skills.SMTP{Host: "127.0.0.1", Port: 465, Username: "agent", Password: "hunter2", TLS: certified.Client().Transport.(*http.Transport).TLSClientConfig}
	if err := skills.LogIn(t.Context(), config, listener.Addr().String()); err != nil {
		t.Fatal(err)
	}
}
