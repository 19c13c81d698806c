package demo

import (
	"fmt"
	"io"
	"mime/quotedprintable"
	"net"
	"net/mail"

	"github.com/emersion/go-smtp"
)

// sink is a mail server on loopback that delivers nowhere, so that mail_send can really send.
type sink struct {
	server *smtp.Server
	port   int
	inbox  chan string // holds the mail by the time its sender is told that it was accepted
}

func startSink() (*sink, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, fmt.Errorf("starting the demo's mail server: %w", err)
	}
	s := &sink{port: listener.Addr().(*net.TCPAddr).Port, inbox: make(chan string, 1)}
	s.server = smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return s, nil }))
	s.server.MaxMessageBytes = 4 << 20
	go func() { _ = s.server.Serve(listener) }()
	return s, nil
}

func (s *sink) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	body, err := io.ReadAll(quotedprintable.NewReader(message.Body))
	if err != nil {
		return err
	}
	select {
	case s.inbox <- fmt.Sprintf("To: %s\nSubject: %s\n\n%s", message.Header.Get("To"), message.Header.Get("Subject"), body):
	default:
	}
	return nil
}

func (*sink) Mail(string, *smtp.MailOptions) error { return nil }
func (*sink) Rcpt(string, *smtp.RcptOptions) error { return nil }
func (*sink) Reset()                               {}
func (*sink) Logout() error                        { return nil }
