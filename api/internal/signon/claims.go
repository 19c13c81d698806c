package signon

import "strings"

// profile is what the provider says of a person.
type profile struct {
	subject, name, email string
	verified             bool
	groups               []string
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
	if c.NameClaim == "email" {
		p.name = p.email
	}
	return p
}
