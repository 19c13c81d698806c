package signon

import (
	"slices"
	"strings"
)

const googleIssuer = "https://accounts.google.com"

// profile is what the provider says of a person.
type profile struct {
	subject, name, email string
	verified             bool
	groups               []string
	// personal means that the account is not managed by whoever owns its address's domain.
	personal bool
	// unsaid means that the provider did not say whether the address is verified, and withheld that it had too many groups to send.
	unsaid, withheld bool
}

// claims are those of an ID token, or of the userinfo endpoint.
type claims map[string]any

// at follows a dotted path, such as realm_access.roles, unless a claim has that very name, as one that is a URL does.
func (c claims) at(path string) any {
	if value, found := c[path]; found {
		return value
	}
	first, rest, _ := strings.Cut(path, ".")
	if inner, isObject := c[first].(map[string]any); isObject {
		return claims(inner).at(rest)
	}
	return nil
}

func (c claims) text(path string) string {
	text, _ := c.at(path).(string)
	return text
}

func (c claims) texts(path string) (texts []string) {
	items, isList := c.at(path).([]any)
	if !isList {
		items = []any{c.at(path)}
	}
	for _, item := range items {
		if text, isText := item.(string); isText {
			texts = append(texts, text)
		}
	}
	return texts
}

// profileOf takes each fact from the ID token, or else from userinfo.
func (c *Config) profileOf(subject string, token, userinfo claims) profile {
	source := func(path string) claims {
		if token.at(path) == nil && userinfo.at(path) != nil {
			return userinfo
		}
		return token
	}
	p := profile{subject: subject, name: source(c.NameClaim).text(c.NameClaim), groups: source(c.GroupsClaim).texts(c.GroupsClaim)}
	// Whichever says that an address is verified must also say which address.
	address := source("email_verified")
	if address.at("email_verified") == nil {
		address = source("email")
	}
	p.email = lowerASCII(address.text("email"))
	p.verified = p.email != "" && (address.at("email_verified") == true || address.text("email_verified") == "true")
	if address.at("email_verified") == nil {
		// Entra never sends that claim. Its optional xms_edov says that the owner of the address's domain is verified.
		p.verified = p.email != "" && slices.Contains([]any{true, "true", "1"}, address.at("xms_edov"))
		p.unsaid = address.at("xms_edov") == nil
	}
	// Anyone who has once had an address can keep a verified Google account with it. Only a managed one has hd.
	p.personal = c.Issuer == googleIssuer && source("hd").text("hd") == ""
	p.withheld = len(p.groups) == 0 && (token.at("_claim_names."+c.GroupsClaim) != nil || token.at("hasgroups") != nil)
	if c.NameClaim == "email" {
		p.name = p.email
	}
	return p
}
