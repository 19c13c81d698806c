// Package mask hides secrets in text that leaves the reviewer's page: notifications and logs.
package mask

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

const masked = "[masked]"

// Masker hides well-known kinds of secret, and the exact texts that it holds.
type Masker []string

// Text returns s with its secrets hidden.
func (m Masker) Text(s string) string {
	for _, secret := range m {
		if secret != "" {
			s = strings.ReplaceAll(s, secret, masked)
		}
	}
	lower := strings.ToLower(s)
	if !hinted(lower) {
		return s
	}
	for _, p := range patterns {
		if containsAny(lower, p.hints) {
			s = p.expression().ReplaceAllString(s, "${1}"+masked+"${2}")
		}
	}
	return s
}

func containsAny(s string, parts []string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(s, part) })
}

// cut masks before it cuts, or the cut could leave half a secret that no pattern knows.
func (m Masker) cut(s string, most int) string {
	if most == 0 || len(s) <= most {
		return m.Text(s)
	}
	head := m.Text(prefix(s, most+1024))
	return prefix(head, most) + fmt.Sprintf("… [cut; %d bytes in all]", len(s))
}

// Cut returns s if it has at most most bytes, and else its start and a note.
func Cut(s string, most int) string {
	if len(s) <= most {
		return s
	}
	return prefix(s, most) + fmt.Sprintf("… [cut; %d bytes in all]", len(s))
}

func prefix(s string, n int) string {
	if n >= len(s) {
		return s
	}
	for n > 0 && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n]
}
