package policy

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/policy/internal/document"
)

type node = document.Node

// loader turns documents into a [Set]. It keeps the first fault and reads on,
// so its methods need no error results. They give zero for an absent node.
type loader struct {
	set   *Set
	file  string
	names map[string]string // where each policy is defined
	err   error

	disabled     []disabled
	builtin      bool // the file is a built-in policy
	builtinNames []string
}

func (l *loader) position(n *node) string { return fmt.Sprintf("%s:%d", l.file, n.Line) }

func (l *loader) fail(n *node, format string, args ...any) {
	if l.err == nil {
		l.err = fmt.Errorf("%s: %s", l.position(n), fmt.Sprintf(format, args...))
	}
}

func (l *loader) warn(n *node, format string, args ...any) {
	l.set.warnings = append(l.set.warnings, l.position(n)+": "+fmt.Sprintf(format, args...))
}

func absent(n *node) bool { return n == nil || n.Kind == document.Null }

// keys checks that n is a map with none but the valid keys.
func (l *loader) keys(n *node, what string, valid ...string) {
	if absent(n) {
		return
	}
	if n.Kind != document.Map {
		l.fail(n, "%s must be a map; write it as keys and values, such as %q", what, valid[0]+": …")
		return
	}
	for _, item := range n.Items {
		if !slices.Contains(valid, item.Key) {
			l.fail(item, "unknown key %q in %s; %s", item.Key, what, suggest(item.Key, valid))
		}
	}
}

func (l *loader) require(n *node, what string, keys ...string) {
	for _, key := range keys {
		if value := n.Get(key); absent(value) || value.Kind == document.String && strings.TrimSpace(value.Text) == "" {
			l.fail(n, "%s has no %q; add one", what, key)
		}
	}
}

// list takes a single value for a list of one.
func list(n *node) []*node {
	switch {
	case absent(n):
		return nil
	case n.Kind == document.List:
		return n.Items
	}
	return []*node{n}
}

func (l *loader) text(n *node) string {
	if absent(n) {
		return ""
	}
	if n.Kind == document.List || n.Kind == document.Map {
		l.fail(n, `expected text, not a list or map; put text that has ": " or starts with a bracket in quotes`)
	}
	return n.Text
}

// word reads one of the valid words, in any letter case.
func (l *loader) word(n *node, what string, valid ...string) string {
	word := strings.ToLower(strings.TrimSpace(l.text(n)))
	if !absent(n) && !slices.Contains(valid, word) {
		l.fail(n, "unknown %s %q; %s", what, n.Text, suggest(word, valid))
	}
	return word
}

func (l *loader) boolean(n *node) bool {
	switch strings.ToLower(strings.TrimSpace(l.text(n))) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
	default:
		if !absent(n) {
			l.fail(n, "%s cannot be %q; write true or false", n.Key, n.Text)
		}
	}
	return false
}

func (l *loader) integer(n *node, least, most int) int {
	if absent(n) {
		return 0
	}
	value, err := strconv.Atoi(strings.TrimSpace(l.text(n)))
	if err != nil || value < least || value > most {
		l.fail(n, "%s cannot be %q; write a whole number from %d to %d", n.Key, n.Text, least, most)
	}
	return value
}

const day = 24 * time.Hour

func (l *loader) duration(n *node) time.Duration {
	if absent(n) {
		return 0
	}
	text := strings.ToLower(strings.TrimSpace(l.text(n)))
	value, err := time.ParseDuration(text)
	if days, ok := strings.CutSuffix(text, "d"); ok {
		var count uint64
		count, err = strconv.ParseUint(days, 10, 16)
		value = time.Duration(count) * day
	}
	if err != nil || value <= 0 {
		l.fail(n, "%s cannot be %q; write a length of time with its unit, such as 30s, 10m, 1h or 2d", n.Key, n.Text)
	}
	return value
}

// instant takes a time without a zone as UTC, so that all hubs agree.
func (l *loader) instant(n *node) time.Time {
	if absent(n) {
		return time.Time{}
	}
	text := strings.Replace(strings.ToUpper(strings.TrimSpace(l.text(n))), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateOnly} {
		if value, err := time.Parse(layout, text); err == nil && !value.IsZero() {
			return value
		}
	}
	l.fail(n, "%s cannot be %q; write a time such as 2030-01-31T18:00:00Z", n.Key, n.Text)
	return time.Time{}
}
