package agentkey

import (
	"bytes"
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net/http"

	"github.com/signoff/signoff/api/wire"
)

// Token returns a new token. If the hub no longer takes the key, the error is a *wire.Error with wire.CodeUnauthorized.
func (k *Key) Token(ctx context.Context) (string, error) {
	token, err := k.Exchange(ctx)
	return token.Token, err
}

// Exchange is Token, and also says how long the token lasts.
func (k *Key) Exchange(ctx context.Context) (token wire.KeyToken, err error) {
	if err = k.prove(ctx, wire.PurposeToken, "/api/keys/token", &token); err == nil && token.Token == "" {
		err = errors.New("it sent no token for the key")
	}
	return token, err
}

// Enroll asks the hub to take the key under its name, and does not wait for an owner's answer.
func (k *Key) Enroll(ctx context.Context) (enrolment wire.Enrolment, err error) {
	err = k.prove(ctx, wire.PurposeEnroll, "/api/enrolments", &enrolment)
	return enrolment, err
}

func (k *Key) prove(ctx context.Context, purpose, path string, out any) error {
	var c wire.Challenge
	if err := k.post(ctx, "/api/keys/challenge", wire.NewChallenge{DID: k.DID(), Purpose: purpose}, &c); err != nil {
		return err
	}
	// The purpose comes first and from us, so no challenge can make this a signature of something else.
	signature := ed25519.Sign(*k.private, []byte("signoff "+purpose+"\n"+c.Challenge+"\n"+k.Workspace+"\n"+k.Name))
	return k.post(ctx, path, wire.Proof{
		DID: k.DID(), Workspace: k.Workspace, Name: k.Name, Challenge: c.Challenge, Signature: base64.RawURLEncoding.EncodeToString(signature),
	}, out)
}

func (k *Key) post(ctx context.Context, path string, in, out any) error {
	body, err := wire.Marshal(in)
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, k.URL+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	// Whoever a redirect named could spend the proof.
	client := *cmp.Or(k.HTTPClient, http.DefaultClient)
	client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	reply, err := client.Do(request)
	if err != nil {
		return err
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(io.LimitReader(reply.Body, 1<<20))
	if err != nil || reply.StatusCode/100 == 2 && wire.Unmarshal(text, out) == nil {
		return err
	}
	var refusal wire.Error
	if wire.Unmarshal(text, &refusal) != nil || refusal.Code == "" {
		return fmt.Errorf("it answered %d, and not as a Signoff hub does", reply.StatusCode)
	}
	return &refusal
}
