package api

import "time"

// OIDC describes single sign-on by OpenID Connect. The provider must know PublicURL + "/auth/callback" as a redirect URI.
type OIDC struct {
	// Issuer is the provider's URL, as its ID tokens spell it. It must be https, unless it is on this machine.
	Issuer string
	// ClientID and ClientSecret are the hub's at the provider. A public client has no secret.
	ClientID, ClientSecret string
	// Owners, Admins and Members say who gets in with each role, as "group:NAME", "email:ADDRESS" or "domain:DOMAIN",
	// after "WORKSPACE=" for another than the default. The highest role wins, and only a verified address matches.
	Owners, Admins, Members []string
	// Scopes are asked for beside openid, email and profile.
	Scopes []string
	// NameClaim names a new person. Empty means "email", which must then be verified.
	NameClaim string
	// GroupsClaim may be a path such as realm_access.roles. Empty means "groups".
	GroupsClaim string
	// Lifetime is how long a log-in lasts, with all that it gives. Zero means 12 hours, and the most is 7 days.
	Lifetime time.Duration
}
