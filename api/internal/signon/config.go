package signon

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"time"

	"github.com/signoff/signoff/hub"
)

// Config describes the provider, and who gets in. Its fields are described at api.OIDC.
type Config struct {
	Issuer, ClientID, ClientSecret string
	Owners, Admins, Members        []string
	Scopes                         []string
	NameClaim, GroupsClaim         string
	Lifetime                       time.Duration
}

const maxLifetime = 7 * 24 * time.Hour

// prepare fills in the defaults and reads the rules. There are none if sign-on is off.
func (c *Config) prepare() (rules []rule, err error) {
	c.NameClaim, c.GroupsClaim, c.Lifetime = cmp.Or(c.NameClaim, "email"), cmp.Or(c.GroupsClaim, "groups"), cmp.Or(c.Lifetime, 12*time.Hour)
	for _, list := range []struct {
		role  hub.Role
		texts []string
	}{{hub.RoleOwner, c.Owners}, {hub.RoleAdmin, c.Admins}, {hub.RoleMember, c.Members}} {
		for _, text := range list.texts {
			r, err := parseRule(text, list.role)
			if err != nil {
				return nil, fmt.Errorf("--oidc-%s %q: %w", list.role, text, err)
			}
			rules = append(rules, r)
		}
	}
	switch {
	case c.Issuer == "" && c.ClientID == "" && rules == nil:
		return nil, nil
	case c.Issuer == "" || c.ClientID == "":
		return nil, errors.New("single sign-on needs both --oidc-issuer and --oidc-client-id")
	case !isSecure(c.Issuer):
		return nil, fmt.Errorf("--oidc-issuer must be an https URL, or http on this machine, not %q", c.Issuer)
	case rules == nil:
		return nil, errors.New("nobody could log in; say who may with --oidc-owner, --oidc-admin or --oidc-member, such as --oidc-admin group:platform")
	case c.Lifetime < time.Second || c.Lifetime > maxLifetime:
		return nil, fmt.Errorf("--oidc-lifetime must be from 1s to 7d, not %s", c.Lifetime)
	}
	return rules, nil
}

// isSecure reports that nobody on the network could stand in for the provider at this URL.
func isSecure(text string) bool {
	u, err := url.Parse(text)
	if err != nil || u.Host == "" {
		return false
	}
	return u.Scheme == "https" || u.Scheme == "http" && (u.Hostname() == "localhost" || net.ParseIP(u.Hostname()).IsLoopback())
}
