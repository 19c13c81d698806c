package signon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"golang.org/x/oauth2"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

const (
	providerTimeout = 10 * time.Second
	rediscoverEvery = time.Hour
)

// provider is the identity provider. It is first contacted at a log-in, so the hub starts and serves tokens while it is down.
type provider struct {
	Config
	redirectURL string
	client      *http.Client

	mu      sync.Mutex
	found   *oidc.Provider
	err     error
	checked time.Time
}

// discover reads the provider's description. Callers who arrive during a try share its result.
func (p *provider) discover() (*oidc.Provider, error) {
	arrived := time.Now()
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.checked.Before(arrived) && (p.err != nil || time.Since(p.checked) > rediscoverEvery) {
		p.found, p.err = oidc.NewProvider(oidc.ClientContext(context.Background(), p.client), p.Issuer)
		p.checked = time.Now()
	}
	if p.err != nil {
		return nil, unreachable(p.err)
	}
	return p.found, nil
}

// providerError keeps its cause for the log: a stranger has no need of the provider's replies.
type providerError struct {
	error
	cause error
}

func unreachable(cause error) error {
	return providerError{edge.Refuse(hub.ErrUnavailable, "the identity provider cannot be used just now, and the hub's log says why; tokens still work"), cause}
}

func (e providerError) Unwrap() error { return e.error }

func (p *provider) oauth(found *oidc.Provider) *oauth2.Config {
	scopes := []string{oidc.ScopeOpenID, "email", "profile"}
	for _, scope := range p.Scopes {
		if !slices.Contains(scopes, scope) {
			scopes = append(scopes, scope)
		}
	}
	return &oauth2.Config{ClientID: p.ClientID, ClientSecret: p.ClientSecret, Endpoint: found.Endpoint(), RedirectURL: p.redirectURL, Scopes: scopes}
}

func (p *provider) authURL(f flow) (string, error) {
	found, err := p.discover()
	if err != nil {
		return "", err
	}
	return p.oauth(found).AuthCodeURL(f.state(), oidc.Nonce(f.nonce()), oauth2.S256ChallengeOption(f.verifier())), nil
}

// redeem trades a code for what the provider says of the person who logged in.
func (p *provider) redeem(ctx context.Context, f flow, code string) (profile, error) {
	found, err := p.discover()
	if err != nil {
		return profile{}, err
	}
	ctx = oidc.ClientContext(ctx, p.client)
	token, err := p.oauth(found).Exchange(ctx, code, oauth2.VerifierOption(f.verifier()))
	if refused, ok := errors.AsType[*oauth2.RetrieveError](err); ok && refused.Response.StatusCode < http.StatusInternalServerError {
		return profile{}, providerError{edge.Refuse(hub.ErrUnauthorized, "the identity provider refused the log-in's code, or the hub's client secret (%.60q)", refused.ErrorCode), err}
	} else if err != nil {
		return profile{}, unreachable(err)
	}
	text, _ := token.Extra("id_token").(string)
	subject, inToken, err := p.verify(ctx, found, text, f.nonce())
	if err != nil {
		return profile{}, edge.Refuse(hub.ErrUnauthorized, "the identity provider's ID token is not valid: %.300v", err)
	}
	var inUserinfo claims
	lacks := func(path string) bool { return inToken.at(path) == nil }
	if found.UserInfoEndpoint() != "" && slices.ContainsFunc([]string{p.NameClaim, p.GroupsClaim, "email_verified"}, lacks) {
		// To go on without it would take a person's groups from them.
		info, err := found.UserInfo(ctx, oauth2.StaticTokenSource(token))
		if err == nil {
			err = info.Claims(&inUserinfo)
		}
		if err != nil {
			return profile{}, unreachable(err)
		}
		if info.Subject != subject {
			return profile{}, edge.Refuse(hub.ErrUnauthorized, "the identity provider's userinfo is about another subject than its ID token")
		}
	}
	return p.profileOf(subject, inToken, inUserinfo), nil
}

// verify adds to go-oidc's checks of signature, issuer, audience and expiry those that it leaves to its caller.
func (p *provider) verify(ctx context.Context, found *oidc.Provider, text, nonce string) (subject string, all claims, err error) {
	if text == "" {
		return "", nil, errors.New("it sent none")
	}
	token, err := found.Verifier(&oidc.Config{ClientID: p.ClientID}).Verify(ctx, text)
	if err == nil {
		err = token.Claims(&all)
	}
	switch party := all.text("azp"); {
	case err != nil:
		return "", nil, err
	case token.Nonce != nonce:
		return "", nil, errors.New("its nonce is not this log-in's")
	case token.Subject == "":
		return "", nil, errors.New("it has no subject")
	case party != "" && party != p.ClientID:
		return "", nil, fmt.Errorf("it was issued to the client %q", party)
	}
	return token.Subject, all, nil
}
