package document

import (
	"slices"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// JSON writes the node with its keys sorted and its numbers as they were written.
func (n *Node) JSON() []byte { return n.appendJSON(nil) }

func (n *Node) appendJSON(out []byte) []byte {
	switch {
	case n.Kind == Null:
		return append(out, "null"...)
	case n.Kind == Bool:
		return strconv.AppendBool(out, strings.EqualFold(n.Text, "true"))
	case n.Kind == Number && jsontext.Value(n.Text).IsValid():
		return append(out, n.Text...)
	case n.Kind != List && n.Kind != Map:
		return appendString(out, n.Text)
	}
	brackets, items := "[]", n.Items
	if n.Kind == Map {
		brackets = "{}"
		items = slices.SortedFunc(slices.Values(items), func(a, b *Node) int { return strings.Compare(a.Key, b.Key) })
	}
	out = append(out, brackets[0])
	for i, item := range items {
		if i > 0 {
			out = append(out, ',')
		}
		if n.Kind == Map {
			out = append(appendString(out, item.Key), ':')
		}
		out = item.appendJSON(out)
	}
	return append(out, brackets[1])
}

func appendString(out []byte, text string) []byte {
	out, _ = jsontext.AppendQuote(out, text) // fails only on invalid UTF-8, which it replaces
	return out
}
