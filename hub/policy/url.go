package policy

import (
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/idna"
)

// address is a URL cut up as leniently as the clients that would fetch it.
type address struct{ scheme, user, host, port, rest string }

// cutAddress ends the host at any of the stops.
func cutAddress(text, stops string) (a address) {
	text = strings.Map(func(c rune) rune {
		if c == '\t' || c == '\n' || c == '\r' {
			return -1
		}
		return c
	}, strings.TrimFunc(text, func(c rune) bool { return c <= ' ' }))

	if scheme, rest, ok := strings.Cut(text, ":"); ok && !strings.ContainsAny(scheme, `/\?#@[.`) {
		scheme = strings.ToLower(scheme)
		if scheme == "file" {
			return address{scheme: scheme, rest: strings.TrimPrefix(rest, "//")}
		}
		if scheme == "http" || scheme == "https" || strings.HasPrefix(rest, "/") {
			a.scheme, text = scheme, rest
		}
	}
	if a.scheme != "" || strings.HasPrefix(text, "//") {
		text = strings.TrimLeft(text, `/\`)
	}
	if end := strings.IndexAny(text, stops); end >= 0 {
		text, a.rest = text[:end], text[end:]
	}
	at := strings.LastIndexByte(text, '@') + 1
	a.user, a.host = text[:at], text[at:]
	if colon := strings.LastIndexByte(a.host, ':'); colon > strings.LastIndexByte(a.host, ']') {
		a.host, a.port = a.host[:colon], a.host[colon:]
	}
	return a
}

// urlForms returns the URL as given, then other spellings of it, and its
// domains. There are two domains when clients disagree on whether a backslash
// ends the host.
func urlForms(text string) (forms, domains []string) {
	forms = []string{text}
	for _, stops := range []string{`/?#\`, `/?#`} {
		a := cutAddress(text, stops)
		domain := canonicalDomain(strings.Trim(a.host, "[]"))
		if domain != "" && !slices.Contains(domains, domain) {
			domains = append(domains, domain)
		}
		scheme := ""
		if a.scheme != "" {
			scheme = a.scheme + "://"
		}
		lower := scheme + a.user + strings.ToLower(a.host) + a.port + a.rest
		if a.scheme == "https" && a.port == ":443" || a.scheme == "http" && a.port == ":80" {
			a.port = ""
		}
		bare := scheme + strings.TrimSuffix(strings.ToLower(a.host), ".") + a.port + a.rest
		for _, form := range []string{lower, bare} {
			if !slices.Contains(forms, form) {
				forms = append(forms, form)
			}
		}
	}
	return forms, domains
}

// maxDomain is well beyond any name that resolves. Decoding Punycode is quadratic.
const maxDomain = 4096

// canonicalDomain gives one spelling to the names that resolve alike.
func canonicalDomain(name string) string {
	if decoded, err := url.PathUnescape(name); err == nil {
		name = decoded
	}
	name = strings.ToLower(name)
	if len(name) <= maxDomain && (strings.Contains(name, "xn--") || strings.ContainsFunc(name, func(c rune) bool { return c > '~' })) {
		// A faulty label stays as it is, and the others are still mapped.
		name, _ = idna.New(idna.MapForLookup(), idna.StrictDomainName(false)).ToUnicode(name)
	}
	return strings.TrimSuffix(name, ".")
}
