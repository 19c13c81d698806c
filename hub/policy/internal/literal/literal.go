// Package literal finds which of many strings occur in a text, in one pass
// (Aho–Corasick). It may report too many, never too few: it ignores letter
// case, takes a backslash for a slash, and looks only for the end of a long string.
package literal

import (
	"bytes"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// longest bounds the automaton's size; more bytes would hardly filter better.
const longest = 24

// Finder holds the strings. It is safe for concurrent use.
type Finder struct {
	// Nodes are numbered breadth first, so that a node's children are neighbours.
	nodes  []node
	labels []byte // the byte that leads to each node
	root   [256]int32
	ids    [][]int32 // for each distinct string, where it was given
	always []int32   // the empty strings
}

type node struct {
	first, end int32 // children
	fallback   int32 // the longest proper suffix that is a node
	report     int32 // the longest suffix, this node included, that is a string; 0 if none
	key        int32 // index in ids, if this node is a string
}

// New prepares a search for the strings. An empty one occurs in every text.
func New(literals []string) *Finder {
	given := map[string][]int32{}
	for id, text := range literals {
		text = strings.ReplaceAll(strings.ToLower(text), `\`, "/")
		text = text[max(0, len(text)-longest):]
		given[text] = append(given[text], int32(id))
	}
	f := &Finder{nodes: []node{{}}, labels: []byte{0}, always: given[""]}
	delete(given, "")

	type branch struct {
		keys  []string
		depth int
	}
	branches := []branch{{keys: slices.Sorted(maps.Keys(given))}}
	for at := int32(0); int(at) < len(branches); at++ {
		keys, depth := branches[at].keys, branches[at].depth
		f.nodes[at].first = int32(len(f.nodes))
		for len(keys) > 0 {
			label, count := keys[0][depth], 1
			for count < len(keys) && keys[count][depth] == label {
				count++
			}
			below := keys[:count]
			keys = keys[count:]

			var child node
			if at == 0 {
				f.root[label] = int32(len(f.nodes))
			} else {
				child.fallback = f.step(f.nodes[at].fallback, label)
			}
			child.report = f.nodes[child.fallback].report
			if len(below[0]) == depth+1 {
				child.report, child.key = int32(len(f.nodes)), int32(len(f.ids))
				f.ids = append(f.ids, given[below[0]])
				below = below[1:]
			}
			f.nodes, f.labels = append(f.nodes, child), append(f.labels, label)
			branches = append(branches, branch{below, depth + 1})
		}
		f.nodes[at].end = int32(len(f.nodes))
	}
	return f
}

func (f *Finder) step(at int32, c byte) int32 {
	for at != 0 {
		n := &f.nodes[at]
		if n.end-n.first == 1 {
			if f.labels[n.first] == c {
				return n.first
			}
		} else if i := bytes.IndexByte(f.labels[n.first:n.end], c); i >= 0 {
			return n.first + int32(i)
		}
		at = n.fallback
	}
	return f.root[c]
}

// Find calls found once for each string in the text, with its place in the
// list that [New] got.
func (f *Finder) Find(text string, found func(id int32)) {
	for _, id := range f.always {
		found(id)
	}
	if len(f.ids) == 0 {
		return
	}
	if !ascii(text) {
		text = strings.ToLower(text)
	}
	var seen map[int32]struct{}
	var at int32
	for i := range len(text) {
		c := text[i]
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		} else if c == '\\' {
			c = '/'
		}
		at = f.step(at, c)
		for hit := f.nodes[at].report; hit != 0; hit = f.nodes[f.nodes[hit].fallback].report {
			if _, again := seen[hit]; again {
				break
			}
			if seen == nil {
				seen = map[int32]struct{}{}
			}
			seen[hit] = struct{}{}
			for _, id := range f.ids[f.nodes[hit].key] {
				found(id)
			}
		}
	}
}

func ascii(text string) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}
