package shell

import "strings"

// split stands in for the parser on text that it cannot read. It cuts at every
// operator and space, whatever the quotes, so it finds too much rather than too little.
func (r *reader) split(text string, s scope) {
	s.rough = true
	unquoted := func(c rune) rune {
		if c == '"' || c == '\'' || c == '\\' || c == '^' && s.dialect == Cmd {
			return -1
		}
		return c
	}
	if s.dialect == PowerShell {
		text = strings.ReplaceAll(text, "`", "")
	}
	for line := range strings.FieldsFuncSeq(joinLines(text), func(c rune) bool { return c == ';' || c == '&' || c == '\n' }) {
		start := r.mark()
		s.pipe = int32(len(r.Events)) + 1
		for piece := range strings.FieldsFuncSeq(line, func(c rune) bool {
			return strings.ContainsRune("|()`", c) || s.dialect == PowerShell && (c == '{' || c == '}')
		}) {
			if r.err != nil {
				return
			}
			r.splitCommand(strings.Map(unquoted, piece), s)
		}
		r.form(Source, strings.TrimSpace(line), start, s)
	}
}

// joinLines follows a backslash to the next line, except from what may be a comment.
func joinLines(text string) string {
	var joined strings.Builder
	for line := range strings.Lines(text) {
		body := strings.TrimSuffix(line, "\n")
		if backslashes := len(body) - len(strings.TrimRight(body, `\`)); backslashes%2 == 1 && !strings.Contains(line, "#") {
			line = body[:len(body)-1]
		}
		joined.WriteString(line)
	}
	return joined.String()
}

func (r *reader) splitCommand(text string, s scope) {
	var c simple
	var writes []string
	fields := strings.Fields(strings.ReplaceAll(strings.ReplaceAll(text, ">", "> "), "<", "< "))
	if !r.countWords(len(fields)) {
		return
	}
	for i := 0; i < len(fields); i++ {
		field := fields[i]
		if last := field[len(field)-1]; last == '>' || last == '<' {
			if field = field[:len(field)-1]; !digits(field) {
				c.words = append(c.words, Word{text: field})
			}
			if i+1 < len(fields) && fields[i+1] != ">" && fields[i+1] != "<" {
				if i++; last == '>' {
					writes = append(writes, fields[i])
				} else {
					r.event(Reads, -1, []Word{{text: fields[i]}}, s)
				}
			}
			continue
		}
		switch {
		case len(c.words) == 0 && reserved(field):
		case len(c.words) == 0 && strings.Contains(field, "="):
			r.assign(&c, field)
		default:
			c.words = append(c.words, Word{text: field})
		}
	}
	r.run(c, s)
	for _, file := range writes {
		r.write(">", Word{text: file}, "", s)
	}
}

func reserved(field string) bool {
	switch field {
	case "if", "then", "elif", "else", "fi", "while", "until", "do", "done", "{", "}", "!", "$":
		return true
	}
	return false
}

func digits(text string) bool { return strings.Trim(text, "0123456789") == "" }
