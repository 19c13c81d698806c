package skills

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/wneessen/go-mail"

	"github.com/signoff/signoff/agentsdk"
)

// Mail is the input of mail_send. The body is plain text.
type Mail struct {
	To      Addresses `json:"to"`
	CC      Addresses `json:"cc,omitempty"`
	Subject string    `json:"subject"`
	Body    string    `json:"body"`
}

// Addresses are mailboxes, each as "a@example.com" or "Sales <a@example.com>".
type Addresses []string

// UnmarshalJSON takes a list or a single string, since models write both.
func (a *Addresses) UnmarshalJSON(text []byte) error {
	if len(text) > 0 && text[0] == '"' {
		*a = Addresses{""}
		return json.Unmarshal(text, &(*a)[0])
	}
	return json.Unmarshal(text, (*[]string)(a))
}

// Sent says that the server accepted a mail.
type Sent struct {
	MessageID string `json:"messageId"`
}

// SMTP is the server that mail_send hands mail to.
type SMTP struct {
	Host string
	// Port is 587 if zero. Port 465 speaks TLS from the start, and any other must offer STARTTLS.
	Port int
	// Username and Password log in, unless Username is empty.
	Username, Password string
	// From is the sender of every mail.
	From string
	// TLS is for a private CA. Nil means the system's roots.
	TLS *tls.Config
	// Plaintext does without TLS, for a relay on the same machine.
	Plaintext bool
}

// MailSend returns the skill that sends a mail. Every call needs approval; to
// relax that, change the skill's RequiresApproval and RequiresApprovalIf.
func MailSend(server SMTP) agentsdk.Skill[Mail, Sent] {
	return agentsdk.Skill[Mail, Sent]{
		Name:             "mail_send",
		Description:      "Send a mail from " + server.From,
		RequiresApproval: true,
		Validate: func(m Mail) error {
			_, err := server.compose(m)
			return err
		},
		Run: func(ctx context.Context, m Mail) (Sent, error) {
			message, err := server.compose(m)
			if err != nil {
				return Sent{}, err
			}
			if err := server.send(ctx, message); err != nil {
				return Sent{}, err
			}
			return Sent{MessageID: message.GetMessageID()}, nil
		},
	}
}

func (s SMTP) compose(m Mail) (*mail.Msg, error) {
	if len(m.To) == 0 {
		return nil, errors.New("to names no recipient")
	}
	for _, header := range slices.Concat(m.To, m.CC, Addresses{m.Subject, s.From}) {
		if strings.ContainsAny(header, "\r\n") {
			return nil, fmt.Errorf("the header %q holds a line break", header)
		}
	}
	message := mail.NewMsg(mail.WithNoDefaultUserAgent())
	if err := message.From(s.From); err != nil {
		return nil, fmt.Errorf("the sender that the agent is set up with: %w", err)
	}
	if err := errors.Join(message.To(m.To...), message.Cc(m.CC...)); err != nil {
		return nil, err
	}
	message.Subject(m.Subject)
	message.SetBodyString(mail.TypeTextPlain, m.Body)
	message.SetMessageID()
	return message, nil
}
