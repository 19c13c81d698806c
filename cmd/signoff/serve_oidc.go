package main

import (
	"os"
	"strings"
	"time"

	"github.com/signoff/signoff/api"
)

// oidcFlags split lists at semicolons, since a group's name may hold commas and spaces.
type oidcFlags struct {
	Issuer      string   `env:"SIGNOFF_OIDC_ISSUER" placeholder:"URL" help:"Log people in through this OpenID Connect provider. Its redirect URI is the public URL + /auth/callback."`
	ClientID    string   `env:"SIGNOFF_OIDC_CLIENT_ID" placeholder:"ID" help:"The hub's client id there. Its secret is in SIGNOFF_OIDC_CLIENT_SECRET."`
	Owner       []string `env:"SIGNOFF_OIDC_OWNER" sep:";" placeholder:"WHO" help:"Who is an owner: [WORKSPACE=]group:NAME, email:ADDRESS or domain:DOMAIN; repeatable."`
	Admin       []string `env:"SIGNOFF_OIDC_ADMIN" sep:";" placeholder:"WHO" help:"Who is an admin, likewise."`
	Member      []string `env:"SIGNOFF_OIDC_MEMBER" sep:";" placeholder:"WHO" help:"Who is a member, likewise. Anyone else is refused."`
	Scope       []string `env:"SIGNOFF_OIDC_SCOPE" placeholder:"SCOPE" help:"A scope to ask for beside openid, email and profile, such as groups."`
	NameClaim   string   `env:"SIGNOFF_OIDC_NAME_CLAIM" default:"email" help:"The claim that names a new person. An email must be verified."`
	GroupsClaim string   `env:"SIGNOFF_OIDC_GROUPS_CLAIM" default:"groups" help:"The claim that lists groups, or a path such as realm_access.roles."`
	Lifetime    duration `env:"SIGNOFF_OIDC_LIFETIME" default:"12h" help:"How long a log-in lasts, with its tokens, votes and grants; at most 7d."`
}

func (f *oidcFlags) config() *api.OIDC {
	return &api.OIDC{
		Issuer: f.Issuer, ClientID: f.ClientID, ClientSecret: strings.TrimSpace(os.Getenv("SIGNOFF_OIDC_CLIENT_SECRET")),
		Owners: f.Owner, Admins: f.Admin, Members: f.Member, Scopes: strings.Fields(strings.Join(f.Scope, " ")),
		NameClaim: f.NameClaim, GroupsClaim: f.GroupsClaim, Lifetime: time.Duration(f.Lifetime),
	}
}
