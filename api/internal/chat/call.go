package chat

import (
	"bytes"
	"encoding/base64"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/unicode/bidi"

	"github.com/signoff/signoff/api/internal/plain"
	"github.com/signoff/signoff/hub/approval"
)

// maxCall, in UTF-16 units, leaves room for the rest of a card in Telegram's 4,096.
const maxCall = 2400

// blankRun is more than any indentation, and can push the rest of a line off a screen that scrolls sideways.
var blankRun = strings.Repeat(" ", 80)

// callOf returns all that r's digest covers, and why a reader would not see all of it, if that is so.
func callOf(r *approval.Request) (text, unseen string) {
	text = "Tool: " + plain.Visible(r.Tool)
	if r.WorkingDir != "" {
		text += "\nDirectory: " + plain.Visible(r.WorkingDir)
	}
	text += "\n" + plain.Indented(r.CurrentArgs())
	words, commands := stringsOf(r.CurrentArgs())
	for _, command := range commands {
		quoted, _ := jsontext.AppendQuote(nil, command)
		text += "\ncommand_b64, decoded: " + plain.Visible(string(quoted))
	}
	// JSON shows these three as escapes that anyone can read.
	all := r.Tool + r.WorkingDir + strings.NewReplacer("\r\n", " ", "\n", " ", "\t", " ").Replace(strings.Join(append(words, commands...), " "))
	switch shown := plain.Cut(text, maxCall); {
	case shown != text:
		return shown, "it is too long to show"
	case r.Incomplete:
		return text, "its agent did not send all of it"
	case plain.Visible(all) != all || !utf8.ValidString(all):
		return text, "it has hidden characters"
	case slices.ContainsFunc(slices.Concat(words, commands, []string{r.Tool, r.WorkingDir}), func(s string) bool { return strings.Contains(s, blankRun) }):
		return text, "it has a long run of spaces, which can push the rest out of sight"
	case strings.ContainsFunc(all, rightToLeft):
		return text, "it has right-to-left text, which chat can show out of order"
	}
	return text, ""
}

// stringsOf returns every key and string in args, and the commands that are given in base64.
func stringsOf(args []byte) (words, commands []string) {
	dec := jsontext.NewDecoder(bytes.NewReader(args), jsontext.AllowDuplicateNames(true))
	for encoded := false; ; {
		token, err := dec.ReadToken()
		if err != nil {
			return words, commands
		}
		if token.Kind() != '"' {
			encoded = false
			continue
		}
		word := token.String()
		if encoded {
			command, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(word, "=\r\n"))
			if err != nil {
				command = append(command, 0xFF) // A more lenient decoder would read on, so the rest counts as hidden.
			}
			commands = append(commands, string(command))
		}
		kind, read := dec.StackIndex(dec.StackDepth())
		words, encoded = append(words, word), kind == '{' && read%2 == 1 && strings.EqualFold(word, "command_b64")
	}
}

func rightToLeft(r rune) bool {
	properties, _ := bidi.LookupRune(r)
	return properties.Class() == bidi.R || properties.Class() == bidi.AL || properties.Class() == bidi.AN
}
