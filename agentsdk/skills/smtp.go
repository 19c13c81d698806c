package skills

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/wneessen/go-mail"
)

// ErrMaybeSent means that the server got the whole mail but never said whether it took it.
var ErrMaybeSent = errors.New("the mail may have been sent; check before sending it again")

const (
	// A server may scan a mail before it answers, and RFC 5321 gives it ten minutes.
	smtpTimeout = 10 * time.Minute
	dialTimeout = 30 * time.Second
)

func (s SMTP) send(ctx context.Context, message *mail.Msg) error {
	// The library watches a context only while it dials, so closing the connection is what stops it.
	session, hangUp := context.WithCancel(ctx)
	defer hangUp()
	client, err := s.client(func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := s.dial(ctx, network, address)
		if err == nil {
			context.AfterFunc(session, func() { _ = conn.Close() })
		}
		return conn, err
	})
	if err == nil {
		err = client.DialAndSendWithContext(ctx, message)
	}
	// A failed goodbye must not make a model send the mail again.
	if err == nil || message.IsDelivered() {
		return nil
	}
	failure, ok := errors.AsType[*mail.SendError](err)
	unanswered := ok && failure.Reason == mail.ErrSMTPDataClose && failure.ErrorCode() == 0
	if ctx.Err() != nil {
		err = ctx.Err()
	}
	if unanswered {
		return fmt.Errorf("%w: %s did not confirm %s (%w)", ErrMaybeSent, s.Host, message.GetMessageID(), err)
	}
	return fmt.Errorf("the mail was not sent through %s: %w", s.Host, err)
}

func (s SMTP) dial(ctx context.Context, network, address string) (net.Conn, error) {
	dialer := &net.Dialer{Timeout: dialTimeout}
	if s.implicitTLS() {
		return (&tls.Dialer{NetDialer: dialer, Config: s.tlsConfig()}).DialContext(ctx, network, address)
	}
	return dialer.DialContext(ctx, network, address)
}

func (s SMTP) implicitTLS() bool { return s.Port == 465 && !s.Plaintext }

func (s SMTP) tlsConfig() *tls.Config {
	config := cmp.Or(s.TLS, &tls.Config{MinVersion: tls.VersionTLS12}).Clone()
	config.ServerName = cmp.Or(config.ServerName, s.Host)
	return config
}

func (s SMTP) client(dial mail.DialContextFunc) (*mail.Client, error) {
	options := []mail.Option{
		mail.WithPort(cmp.Or(s.Port, 587)), mail.WithTimeout(smtpTimeout), mail.WithDialContextFunc(dial), mail.WithTLSConfig(s.tlsConfig()),
	}
	if s.Plaintext {
		options = append(options, mail.WithTLSPolicy(mail.NoTLS))
	} else if s.implicitTLS() {
		// dial has done the handshake. Under WithSSL the library would not see that, and would withhold the password.
		options = append(options, mail.WithTLSPolicy(mail.TLSOpportunistic))
	}
	if s.Username != "" {
		options = append(options, mail.WithSMTPAuth(mail.SMTPAuthAutoDiscover), mail.WithUsername(s.Username), mail.WithPassword(s.Password))
	}
	return mail.NewClient(s.Host, options...)
}
