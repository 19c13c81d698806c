package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"
)

// Word is an argument without its quotes. Expansions stay as they were written.
type Word struct {
	text      string
	dynamic   bool // the shell would expand it
	expansion Expansion
}

func unquote(w *syntax.Word, s scope) Word {
	out := unquoteParts(w.Parts, false, s)
	if s.scrub {
		out.text = wordEscape().ReplaceAllLiteralString(out.text, "")
	}
	return out
}

func unquoteParts(parts []syntax.WordPart, quoted bool, s scope) Word {
	if len(parts) == 1 {
		return unquotePart(parts[0], quoted, s)
	}
	var text strings.Builder
	dynamic, expansion := false, Expansion(0)
	for _, part := range parts {
		w := unquotePart(part, quoted, s)
		if text.Len() > 0 {
			w.expansion &^= Open
		}
		expansion |= w.expansion
		text.WriteString(w.text)
		dynamic = dynamic || w.dynamic
	}
	return Word{text.String(), dynamic, expansion}
}

func unquotePart(part syntax.WordPart, quoted bool, s scope) Word {
	switch part := part.(type) {
	case *syntax.Lit:
		return unescape(part.Value, quoted)
	case *syntax.SglQuoted:
		return Word{text: singleQuoted(part)}
	case *syntax.DblQuoted:
		return unquoteParts(part.Parts, true, s)
	}
	return Word{text: s.text(part), dynamic: true, expansion: partExpansion(part, quoted)}
}

func singleQuoted(part *syntax.SglQuoted) string {
	if !part.Dollar {
		return part.Value
	}
	// The nil Config is shared, and Format writes to it.
	text, _, err := expand.Format(&expand.Config{}, part.Value, nil)
	if err != nil {
		return part.Value
	}
	text, _, _ = strings.Cut(text, "\x00")
	return text
}

func unescape(text string, quoted bool) Word {
	w := Word{text: text}
	escapes := false
	for i := range len(text) {
		switch text[i] {
		case '\\':
			escapes = true
		case '*', '?', '[', '{':
			w.dynamic = !quoted
		}
	}
	if w.dynamic {
		w.expansion = literalExpansion(text)
	}
	if !escapes {
		return w
	}
	out := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		if text[i] == '\\' && i+1 < len(text) && (!quoted || strings.IndexByte("$`\"\\", text[i+1]) >= 0) {
			i++
		}
		out = append(out, text[i])
	}
	w.text = string(out)
	return w
}

func assignment(assign *syntax.Assign, s scope) string {
	switch {
	case assign.Name == nil:
		return unquote(assign.Value, s).text
	case assign.Naked || assign.Index != nil || assign.Array != nil || assign.Value == nil:
		return s.text(assign)
	case assign.Append:
		return assign.Name.Value + "+=" + unquote(assign.Value, s).text
	}
	return assign.Name.Value + "=" + unquote(assign.Value, s).text
}

func join(words []Word) string {
	if len(words) == 1 {
		return words[0].text
	}
	size := len(words)
	for _, w := range words {
		size += len(w.text)
	}
	var text strings.Builder
	text.Grow(size)
	for i, w := range words {
		if i > 0 {
			text.WriteByte(' ')
		}
		text.WriteString(w.text)
	}
	return text.String()
}

func anyDynamic(words []Word) bool {
	return slices.ContainsFunc(words, func(w Word) bool { return w.dynamic })
}
