// Package glob matches the wildcard patterns of policy files, in time linear
// in the subject. A backslash counts as a slash on both sides.
package glob

import (
	"slices"
	"strings"
)

// Glob is a compiled pattern.
type Glob struct {
	source string
	shapes []shape // a subject must fit one
}

// Path compiles an anchored pattern in which * and ? stop at a slash and **
// does not. A leading **/ may match nothing.
func Path(pattern string) *Glob {
	g := &Glob{source: pattern}
	pattern = slashed(pattern)
	g.add(pattern)
	if rest, ok := strings.CutPrefix(pattern, "**/"); ok {
		g.add(rest)
	}
	return g
}

// Text compiles a pattern for anything but a path. Without ** in it, a star at
// either end crosses slashes and makes the rest literal.
func Text(pattern string) *Glob {
	if strings.Contains(pattern, "**") {
		return Path(pattern)
	}
	g := &Glob{source: pattern}
	pattern = slashed(pattern)
	if strings.HasPrefix(pattern, "*") {
		g.shapes = []shape{{pieces: append(strings.Split(pattern, "*"), "")}}
		return g
	}
	prefix, open := strings.CutSuffix(pattern, "*")
	if !open || strings.ContainsAny(prefix, "*?[") {
		g.add(pattern)
	}
	if open {
		g.shapes = append(g.shapes, shape{pieces: []string{prefix, ""}})
	}
	return g
}

func (g *Glob) add(pattern string) {
	if s, ok := compile(pattern); ok {
		g.shapes = append(g.shapes, s)
	}
}

// String returns the pattern as it was written.
func (g *Glob) String() string { return g.source }

// Match reports whether the subject fits.
func (g *Glob) Match(subject string) bool {
	subject = slashed(subject)
	for i := range g.shapes {
		if g.shapes[i].match(subject) {
			return true
		}
	}
	return false
}

// Broken reports whether a malformed class keeps the pattern from matching anything.
func (g *Glob) Broken() bool { return len(g.shapes) == 0 }

// Literal returns a long piece of text that every fitting subject contains, or "".
func (g *Glob) Literal() string {
	var best string
	for _, s := range g.shapes {
		for _, piece := range s.pieces {
			if len(piece) > len(best) && !slices.ContainsFunc(g.shapes, func(s shape) bool { return !s.needs(piece) }) {
				best = piece
			}
		}
	}
	return best
}

func slashed(s string) string { return strings.ReplaceAll(s, `\`, "/") }
