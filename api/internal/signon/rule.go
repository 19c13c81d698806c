package signon

import (
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

// rule gives a role in a workspace to a group, a verified address, or the verified addresses of a domain.
type rule struct {
	workspace   string
	role        hub.Role
	kind, value string
}

const ruleSyntax = `^(?:([^=:]+)=)?(group|email|domain):(\S.*)$`

func parseRule(text string, role hub.Role) (rule, error) {
	parts := regexp.MustCompile(ruleSyntax).FindStringSubmatch(strings.TrimSpace(text))
	if parts == nil || parts[1] != "" && !edge.IsWorkspace(parts[1]) {
		return rule{}, errors.New("write group:NAME, email:ADDRESS or domain:DOMAIN, after WORKSPACE= for another workspace than default")
	}
	r := rule{parts[1], role, parts[2], parts[3]}
	if r.workspace == "" {
		r.workspace = hub.DefaultWorkspace
	}
	// A group may hold commas, as LDAP's do, so a list would be taken for one long name.
	if strings.Contains(r.value, "group:") || strings.Contains(r.value, "email:") || strings.Contains(r.value, "domain:") {
		return rule{}, errors.New("repeat the flag for each rule, or put a semicolon between rules")
	}
	if r.kind == "group" {
		return r, nil
	}
	r.value = lowerASCII(r.value)
	if strings.ContainsAny(r.value, "*, ") || (r.kind == "email") != strings.Contains(r.value, "@") || strings.HasPrefix(r.value, "@") {
		return rule{}, errors.New("write one whole address, as email:NAME@example.com, or one domain, as domain:example.com, with no wildcard")
	}
	return r, nil
}

func (r rule) matches(p profile) bool {
	switch r.kind {
	case "group":
		return slices.Contains(p.groups, r.value)
	case "email":
		return p.verified && p.email == r.value
	}
	return p.verified && !p.personal && strings.HasSuffix(p.email, "@"+r.value)
}

// match returns the first rule that admits p to a workspace, or to any if that is empty. Higher roles come first.
func match(rules []rule, p profile, workspace string) (rule, bool) {
	for _, r := range rules {
		if (workspace == "" || r.workspace == workspace) && r.matches(p) {
			return r, true
		}
	}
	return rule{}, false
}

// lowerASCII leaves other letters alone: strings.ToLower would turn the Kelvin sign into a k.
func lowerASCII(text string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			r += 'a' - 'A'
		}
		return r
	}, text)
}
