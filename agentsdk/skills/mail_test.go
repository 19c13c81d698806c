package skills_test

import (
	"crypto/tls"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/emersion/go-sasl"
	"github.com/emersion/go-smtp"

	"github.com/signoff/signoff/agentsdk"
	"github.com/signoff/signoff/agentsdk/agenttest"
	"github.com/signoff/signoff/agentsdk/skills"
)

// mailbox is one SMTP session. It sends the envelope and text of each mail to inbox.
type mailbox struct {
	inbox chan<- string
	text  string
}

func (m *mailbox) AuthMechanisms() []string { return []string{sasl.Plain} }

func (m *mailbox) Auth(string) (sasl.Server, error) {
	return sasl.NewPlainServer(func(_, user, password string) error {
		if password != "hunter2" {
			return smtp.ErrAuthFailed
		}
		m.text += "AUTH " + user + "\n"
		return nil
	}), nil
}

func (m *mailbox) Mail(from string, _ *smtp.MailOptions) error {
	m.text += "MAIL " + from + "\n"
	return nil
}

func (m *mailbox) Rcpt(to string, _ *smtp.RcptOptions) error {
	m.text += "RCPT " + to + "\n"
	return nil
}

func (m *mailbox) Data(r io.Reader) error {
	body, err := io.ReadAll(r)
	m.inbox <- m.text + string(body)
	return err
}

func (m *mailbox) Reset()        {}
func (m *mailbox) Logout() error { return nil }

func startSMTP(t *testing.T, offerTLS bool) (skills.SMTP, <-chan string) {
	inbox := make(chan string, 10)
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &mailbox{inbox: inbox}, nil }))
	server.ErrorLog = log.New(io.Discard, "", 0)
	certified := httptest.NewTLSServer(nil) // only for its certificate
	certified.Close()
	if offerTLS {
		server.TLSConfig = &tls.Config{Certificates: certified.TLS.Certificates}
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	go func() { _ = server.Serve(listener) }()
	t.Cleanup(func() { _ = server.Close() })
	return skills.SMTP{
		Host: "127.0.0.1", Port: listener.Addr().(*net.TCPAddr).Port, From: "agent@example.com", Username: "agent", Password: "hunter2",
		TLS: certified.Client().Transport.(*http.Transport).TLSClientConfig,
	}, inbox
}

var note = skills.Mail{To: skills.Addresses{"Billing <billing@example.com>"}, CC: skills.Addresses{"sales@example.com"}, Subject: "Refund", Body: "On its way."}

func TestMailIsDeliveredOnlyAfterApproval(t *testing.T) {
	server, inbox := startSMTP(t, true)
	verdicts := make(chan agenttest.Verdict, 1)
	send := agentsdk.Wrap(agenttest.New(t, func(agentsdk.Request) agenttest.Verdict { return <-verdicts }), skills.MailSend(server))
	decide := func(verdict agenttest.Verdict) (skills.Sent, error) {
		return send(agentsdk.WithCall(t.Context(), agentsdk.Call{OnPending: func(agentsdk.Pending) {
			if len(inbox) > 0 {
				t.Error("mail arrived before the decision")
			}
			verdicts <- verdict
		}}), note)
	}
	wantMail := func(parts ...string) {
		t.Helper()
		mail := <-inbox
		for _, part := range parts {
			if !strings.Contains(mail, part) {
				t.Errorf("no %q in:\n%s", part, mail)
			}
		}
	}

	if _, err := decide(agenttest.Reject("no")); err == nil || len(inbox) > 0 {
		t.Fatalf("a rejected mail: %v, %d delivered", err, len(inbox))
	}
	sent, err := decide(agenttest.Approve())
	if err != nil {
		t.Fatal(err)
	}
	wantMail("AUTH agent\nMAIL agent@example.com\nRCPT billing@example.com\nRCPT sales@example.com\n", "Subject: Refund", "On its way.", "Message-ID: "+sent.MessageID+"\r")

	if _, err := decide(agenttest.Edit(`{"to":"cat@example.com","subject":"Edited","body":""}`)); err != nil {
		t.Fatal(err)
	}
	wantMail("MAIL agent@example.com\nRCPT cat@example.com\nDate", "Subject: Edited")
}

func TestMailWithABadHeaderIsRefused(t *testing.T) {
	server, inbox := startSMTP(t, true)
	for _, bad := range []skills.Mail{
		{To: note.To, Subject: "Hi\r\nBcc: other@example.com"},
		{To: skills.Addresses{"billing@example.com\nBcc: other@example.com"}},
		{To: note.To, CC: skills.Addresses{"sales@example.com\r"}},
		{To: skills.Addresses{"not an address"}},
		{},
	} {
		if _, err := skills.MailSend(server).Run(t.Context(), bad); err == nil || len(inbox) > 0 {
			t.Fatalf("%q was sent", bad)
		}
	}
}

func TestMailNeedsTLSUnlessToldOtherwise(t *testing.T) {
	send := func(server skills.SMTP) error {
		_, err := skills.MailSend(server).Run(t.Context(), note)
		return err
	}
	untrusted, _ := startSMTP(t, true)
	untrusted.TLS = nil
	if err := send(untrusted); !errors.As(err, new(*tls.CertificateVerificationError)) {
		t.Errorf("an unknown certificate: %v", err)
	}
	plain, inbox := startSMTP(t, false)
	plain.Username = ""
	if err := send(plain); err == nil || !strings.Contains(err.Error(), "STARTTLS") {
		t.Errorf("a server without TLS: %v", err)
	}
	plain.Plaintext = true
	if err := send(plain); err != nil || len(inbox) != 1 {
		t.Errorf("with Plaintext: %v, %d delivered", err, len(inbox))
	}
}
