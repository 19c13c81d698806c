package shell

import (
	"slices"
	"strings"
)

// simple is a simple command on its way to becoming parts.
type simple struct {
	assigns   []Word
	sets      [][]Word // the name and the value of each assignment
	words     []Word
	redirects string   // with a leading space
	input     []string // here-documents and here-strings
	written   string
}

func (r *reader) assign(c *simple, text string) {
	name, value, _ := strings.Cut(text, "=")
	r.noteAssigned(name)
	c.sets = append(c.sets, []Word{{text: name}, {text: value}})
	c.assigns = append(c.assigns, Word{text: name + "=" + unmistakable(value)})
}

func (r *reader) noteAssigned(name string) {
	name, _, _ = strings.Cut(strings.TrimSuffix(name, "+"), "[")
	r.Assigned = append(r.Assigned, name)
}

// unmistakable quotes a program or a value with a space in it, or
// A="1 make" rm would read as a run of make.
func unmistakable(text string) string {
	if strings.Contains(text, " ") {
		return `"` + text + `"`
	}
	return text
}

// run adds the parts of a simple command.
func (r *reader) run(c simple, s scope) {
	if len(c.words) == 0 {
		if text := join(c.assigns); text != "" {
			r.add(Part{Text: text, Words: text, Short: text, Written: c.written, Top: !s.inner}, s)
			r.record(Runs, c, s)
		}
		return
	}
	name, arguments := programName(c.words[0].text), c.words[1:]
	if launched, ok := launches(name, arguments, c.input, s); ok {
		r.launch(launched, c, s)
		return
	}
	r.addCommand(c, s)
	r.record(Runs, c, s)
	switch name {
	case "rm":
		r.remove(arguments, s)
	case "find":
		r.find(arguments, s)
	case "export", "declare", "typeset", "local", "readonly":
		for _, argument := range arguments {
			if variable, _, ok := strings.Cut(argument.text, "="); ok {
				r.noteAssigned(variable)
			}
		}
	}
}

func (r *reader) addCommand(c simple, s scope) {
	program, words := c.words[0].text, join(c.words)
	part := Part{Text: words, Words: words, Short: shorten(program, words), Written: c.written, Top: !s.inner}
	if quoted := unmistakable(program); quoted != program {
		part.Text = quoted + words[len(program):]
	}
	variants := make([]string, 0, 4)
	if len(c.assigns) > 0 {
		assigns := join(c.assigns) + " "
		part.Text = assigns + part.Text
		variants = append(variants, assigns+part.Short)
	}
	if c.redirects != "" {
		variants = append(variants, part.Text+c.redirects, words+c.redirects, part.Short+c.redirects)
	}
	r.add(part, s, variants...)
}

// programName is the base name in lower case, without ".exe".
func programName(program string) string {
	start := len(program)
	for start > 0 && program[start-1] != '/' && program[start-1] != '\\' {
		start--
	}
	return strings.TrimSuffix(strings.ToLower(program[start:]), ".exe")
}

// shorten cuts the program at the start of words to its name, if it has a directory or an extension to lose.
func shorten(program, words string) string {
	if name := programName(program); len(name) != len(program) {
		return name + words[len(program):]
	}
	return words
}

// launch adds what a launcher runs. The launcher is a part too unless it is
// sure to do nothing else.
func (r *reader) launch(l launched, c simple, s scope) {
	start, program := r.mark(), c.words[0].text
	stays := l.stays || !systemProgram(program)
	inner := simple{words: l.words, input: c.input}
	if stays {
		r.addCommand(c, s)
		r.record(Launches, c, s)
		r.link, s.inner = Held, true
	} else {
		inner.assigns, inner.redirects, inner.written = c.assigns, c.redirects, c.written
		inner.sets = c.sets
	}
	// What is fed to a script may become code, and nohup may write nohup.out.
	if s.fed && len(l.scripts) > 0 || c.words[0].Program() == "nohup" || !stays && slices.ContainsFunc(c.words[:len(c.words)-len(l.words)], Word.isFed) {
		r.hide(s)
	}
	if c.words[0].Program() == "xargs" {
		if s.fed, s.appends = true, l.placeholder == "" || l.appends; l.placeholder != "" {
			inner.words = replaced(inner.words, l.placeholder, Word{expansion: Expands | Open})
		}
	}
	for _, assign := range l.assigns {
		r.assign(&inner, assign.text)
	}

	if len(l.scripts) > 0 {
		// The assignments reach every part of a script, so they are one of their own.
		r.run(simple{assigns: inner.assigns, sets: inner.sets}, s)
		within := s
		within.dialect, within.scrub, within.appends = l.dialect, false, false
		if !s.rough || r.descend(&within) {
			for _, script := range l.scripts {
				r.script(script, within)
			}
		}
	} else if r.descend(&s) {
		r.run(inner, s)
	}

	if words := join(c.words); !stays && r.spend(len(words)) {
		r.form(Source, words, start, s)
		r.form(Source, shorten(program, words), start, s)
	}
}

// systemProgram reports whether a launcher is the real one, and not ./env.
func systemProgram(program string) bool {
	slash := strings.LastIndexByte(program, '/') + 1
	switch program[:slash] {
	case "", "/bin/", "/usr/bin/", "/usr/local/bin/":
		return !strings.Contains(program, `\`)
	}
	return false
}
