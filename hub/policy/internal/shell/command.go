// Package shell reads a command line into the simple commands that it would
// run. It runs nothing and expands no variables.
package shell

import (
	"fmt"
	"strings"
	"sync"
)

// Command is a command line as it was read.
type Command struct {
	Raw      string   // the text, without comment lines and terminal escapes
	Parts    []Part   // in the order of the text
	Forms    []Form   // every spelling that a pattern may be tried on
	Events   []Event  // in the order of the text
	Assigned []string // the names of the variables that it sets

	// Doubt says why Parts may be incomplete, and is empty when they are not.
	Doubt string

	source *reader
}

var readers = sync.Pool{New: func() any { return new(reader) }}

// Release lets the next command use the room of a short one, which must not be used again.
func (c *Command) Release() {
	if r := c.source; r != nil && cap(c.Parts)+cap(c.Forms)+cap(c.Events) <= 256 {
		*r = reader{Command: Command{Parts: emptied(c.Parts), Forms: emptied(c.Forms), Events: emptied(c.Events)}}
		readers.Put(r)
	}
	*c = Command{}
}

func emptied[T any](list []T) []T {
	clear(list)
	return list[:0]
}

// Part is one simple command, or one write to a file.
type Part struct {
	Text    string // assignments and unquoted words
	Words   string // without the assignments
	Short   string // and without the program's directory
	Plain   string // and without its global options; set by [Command.AddPlain]
	Written string // as in the source; empty if another part holds it
	Link    string // the operator that leads to it, or [Held]

	// Implied marks another way to say an earlier part, such as one target of an rm.
	Implied bool
	// Top marks a part of the normal form.
	Top bool
}

// Held is the link of a part that another runs, as sudo does.
const Held = "runs"

// Form is a spelling of Parts[From:To].
type Form struct {
	Text     string
	From, To int32
	Kind     Kind
	Caseless bool // under cmd or PowerShell
}

// Kind tells forms apart.
type Kind uint8

// The kinds of form.
const (
	Own      Kind = iota // a part's Text
	Variant              // another spelling of one part
	Source               // a statement or script as written
	Sequence             // neighbouring statements as written
	Normal               // the top-level parts, joined with " && "
)

// Dialect is the language of a command line.
type Dialect uint8

// The dialects. The Windows ones are read only as far as they agree with Bash.
const (
	Bash Dialect = iota
	Cmd
	PowerShell
)

// Read takes time linear in the text. Text that does not parse is no error:
// it is split roughly, and the command has a Doubt.
func Read(text string, dialect Dialect) (Command, error) {
	return read(len(text), func(r *reader) { r.Raw = r.script(text, scope{dialect: dialect}) })
}

// ReadWords reads a program and its arguments, which no shell takes apart again.
func ReadWords(words []Word, input []string) (Command, error) {
	text := join(words)
	return read(len(text), func(r *reader) {
		if r.countWords(len(words)) {
			r.run(simple{words: words, input: input, written: text}, scope{})
		}
	})
}

func read(size int, fill func(*reader)) (command Command, err error) {
	defer func() {
		// The text is an agent's, and a parser's bug must not take the hub down.
		if cause := recover(); cause != nil {
			command, err = Command{}, fmt.Errorf("the command cannot be read: %v", cause)
		}
	}()
	r := readers.Get().(*reader)
	r.budget, r.source = 16*size+256<<10, r
	fill(r)
	if r.err != nil {
		return Command{}, r.err
	}
	r.addNormalForm()
	return r.Command, nil
}

// AddPlain gives a part its spelling without global options.
func (c *Command) AddPlain(part int, text string) {
	c.Parts[part].Plain = text
	c.Forms = append(c.Forms, Form{Text: text, From: int32(part), To: int32(part) + 1, Kind: Variant})
}

func (r *reader) addNormalForm() {
	if len(r.Parts) < 2 {
		return
	}
	top := make([]string, 0, 8)
	for i := range r.Parts {
		if r.Parts[i].Top {
			top = append(top, r.Parts[i].Words)
		}
	}
	if len(top) > 1 {
		r.Forms = append(r.Forms, Form{Text: strings.Join(top, " && "), To: int32(len(r.Parts)), Kind: Normal})
	}
}
