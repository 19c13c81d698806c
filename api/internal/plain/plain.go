// Package plain words a request for chat services, as plain text in which an agent can hide nothing.
package plain

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/approval"
)

// TimeLayout is for a time in UTC.
const TimeLayout = "2006-01-02 15:04:05 UTC"

var effects = map[string]string{
	"read_only": "Only reads", "deletes_files": "Deletes files", "discards_work": "Discards work", "rewrites_remote": "Rewrites a remote",
	"destroys_data": "Destroys data", "changes_infra": "Changes infrastructure", "publishes": "Publishes", "runs_download": "Runs a download",
}

// Effects says what r's call does, in the page's words.
func Effects(r *approval.Request) string {
	words := make([]string, len(r.Effects))
	for i, effect := range r.Effects {
		words[i] = cmp.Or(effects[effect], effect)
	}
	return strings.Join(words, ", ")
}

// Rule names the policy that asked, and its rule if that has a name.
func Rule(r *approval.Request) string {
	if r.Rule == "" || r.RuleName == "" {
		return r.Rule + r.RuleName
	}
	return r.Rule + " / " + r.RuleName
}

// Facts takes names and values in turn, and cuts each value to most. A value stays on
// its line and loses its runs of spaces, so that it cannot pose as another fact.
func Facts(most int, pairs ...string) string {
	var lines []string
	for pair := range slices.Chunk(pairs, 2) {
		if value := strings.Join(strings.Fields(Visible(pair[1])), " "); value != "" {
			lines = append(lines, pair[0]+": "+Cut(value, most))
		}
	}
	return strings.Join(lines, "\n")
}

// Indented returns JSON with one value to a line.
func Indented(args []byte) string {
	text, _ := jsontext.AppendFormat(nil, args, jsontext.WithIndent("  "))
	lines := strings.Split(string(text), "\n")
	for i, line := range lines {
		lines[i] = Visible(line)
	}
	return strings.Join(lines, "\n")
}

// Visible spells out the characters that would hide or reorder text.
func Visible(s string) string {
	const emojiStyle, brailleBlank = 0xFE0F, 0x2800
	var out strings.Builder
	var last rune
	for _, r := range s {
		hidden := !unicode.IsPrint(r) || r == brailleBlank || unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector)
		if hidden && (r != emojiStyle || !unicode.Is(unicode.So, last)) {
			fmt.Fprintf(&out, "⟨U+%04X⟩", r)
		} else {
			out.WriteRune(r)
		}
		last = r
	}
	return out.String()
}

// Cut fits s, with its mark, into most UTF-16 units, the strictest way that a service counts characters.
func Cut(s string, most int) string {
	const mark = "… [cut]"
	units, end := 0, 0
	for i, r := range s {
		if units <= most-len(mark) {
			end = i
		}
		if units += utf16.RuneLen(r); units > most {
			return s[:end] + mark
		}
	}
	return s
}
