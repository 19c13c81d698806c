package shell

import "strings"

// reader collects a [Command].
type reader struct {
	Command
	link   string // the operator before the next part
	wipes  int    // how many recursive, forced removals were seen
	moves  int    // how many changes of directory were seen
	syntax int    // how deep the walk is in the syntax tree
	err    error  // the limit that was passed

	words, operators int // so far

	// budget is the bytes left to parse and to copy. Each level of nesting
	// repeats the text inside it, and eval doubles it.
	budget int
}

// scope is where in the command the reader stands.
type scope struct {
	source  string // the script that the syntax tree's positions point into
	depth   int
	dialect Dialect
	inner   bool // in a substitution, or run by another part
	implied bool
	rough   bool  // the words come from splitting, so quotes no longer group them
	scrub   bool  // the words may hold terminal escapes
	fed     bool  // under xargs or find -exec
	appends bool  // xargs adds words to the command
	pipe    int32 // one more than the first event that may feed standard input
}

// mark is a place in the reader's output.
type mark struct{ part, form int }

func (r *reader) mark() mark { return mark{len(r.Parts), len(r.Forms)} }

func (r *reader) doubt(cause string) {
	if r.Doubt == "" {
		r.Doubt = cause
	}
}

// add appends a part, with its own forms and any variants.
func (r *reader) add(part Part, s scope, variants ...string) {
	if !r.within(len(r.Parts)+1, maxParts, "parts") || !r.spend(len(part.Text)) {
		return
	}
	if part.Implied = part.Implied || s.implied; part.Implied {
		part.Written, part.Top = "", false
	} else {
		part.Link, r.link = r.link, ";"
	}
	start := r.mark()
	r.Parts = append(r.Parts, part)
	r.form(Own, part.Text, start, s)
	r.form(Variant, part.Words, start, s)
	r.form(Variant, part.Short, start, s)
	for _, text := range variants {
		r.form(Variant, text, start, s)
	}
}

// form appends a spelling of the parts since start, unless they have it already.
func (r *reader) form(kind Kind, text string, start mark, s scope) {
	if r.err != nil || text == "" && kind != Own {
		return
	}
	for i := start.form; i < len(r.Forms); i++ {
		if earlier := &r.Forms[i]; earlier.Text == text {
			if earlier.Kind == Sequence {
				earlier.Kind = kind
			}
			return
		}
	}
	r.Forms = append(r.Forms, Form{
		Text: text, From: int32(start.part), To: int32(len(r.Parts)), Kind: kind, Caseless: s.dialect != Bash,
	})
}

// script reads a whole command line and returns its raw form.
func (r *reader) script(text string, s scope) string {
	if !r.spend(len(text)) {
		return ""
	}
	start := r.mark()
	clean := withoutEscapes(text)
	raw := r.parse(clean, s)
	if clean != text && r.rereadWithEscapes(text, start, s) {
		// The clean text is not what would run, so no pattern may grant by equalling it.
		r.form(Source, strings.TrimSpace(raw), start, s)
		raw = text
	}
	if clean != text {
		r.hide(s) // programs get the words with their escapes
	}
	raw = strings.TrimSpace(raw)
	r.form(Source, raw, start, s)
	return raw
}
