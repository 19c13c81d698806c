package setup

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/tailscale/hujson"
)

const space = " \t\r\n"

// document is a JSON object that may have comments. Edits splice its text, so every other byte stays.
// Each edit parses it again, which outdates the values that were found before.
type document struct {
	text []byte
	root *hujson.Value
}

func parse(text []byte) (*document, error) {
	if bytes.IndexByte(text, 0) >= 0 {
		return nil, errors.New("it is not UTF-8")
	}
	root, err := hujson.Parse(text)
	if err != nil {
		return nil, errors.New(strings.TrimPrefix(err.Error(), "hujson: "))
	}
	if root.Value.Kind() != '{' {
		return nil, errors.New("it is not a JSON object")
	}
	for v := range root.All() {
		if list := items(v); len(list) > 0 && list[len(list)-1].AfterExtra != nil {
			line := 1 + bytes.Count(text[:list[len(list)-1].EndOffset], []byte("\n"))
			return nil, fmt.Errorf("line %d: a comma follows the last item, which no host accepts", line)
		}
	}
	return &document{text, &root}, nil
}

// An item is an element of an array, or a member of an object.
type item struct {
	*hujson.Value
	name   string
	start  int    // of the name, if it has one
	before []byte // the spacing and comments that lead up to start
}

func items(container *hujson.Value) (list []item) {
	if container == nil {
		return nil
	}
	switch c := container.Value.(type) {
	case *hujson.Object:
		for i := range c.Members {
			m := &c.Members[i]
			list = append(list, item{&m.Value, m.Name.Value.(hujson.Literal).String(), m.Name.StartOffset, m.Name.BeforeExtra})
		}
	case *hujson.Array:
		for i := range c.Elements {
			list = append(list, item{&c.Elements[i], "", c.Elements[i].StartOffset, c.Elements[i].BeforeExtra})
		}
	}
	return list
}

// member returns nil if there is none.
func member(object *hujson.Value, name string) *hujson.Value {
	for _, it := range items(object) {
		if it.name == name {
			return it.Value
		}
	}
	return nil
}

// plain returns a value as JSON without comments or spacing.
func plain(v *hujson.Value) []byte {
	copied := v.Clone()
	copied.Minimize()
	return copied.Pack()
}

// isBare reports whether a container holds nothing, not even a comment.
func (d *document) isBare(container *hujson.Value) bool {
	return len(bytes.Trim(d.text[container.StartOffset+1:container.EndOffset-1], space)) == 0
}

// add appends a value to an array, or under a name to an object, laid out like what is around it.
func (d *document) add(container *hujson.Value, name string, value any) error {
	list, closing := items(container), container.EndOffset-1
	at := len(bytes.TrimRight(d.text[:closing], space))
	outer := d.indentAt(container.StartOffset)
	indent := outer + d.indentUnit()
	if len(list) > 0 && d.startsLine(list[0].start) {
		indent = d.indentAt(list[0].start)
	}
	added, err := d.format(value, indent)
	if err != nil {
		return err
	}
	if name != "" {
		added = string(hujson.String(name)) + ": " + added
	}
	if added = d.newline() + indent + added; len(list) == 0 && !bytes.Contains(d.text[at:closing], []byte("\n")) {
		added += d.newline() + outer
	}
	if len(list) == 0 {
		return d.splice(at, at, added)
	}
	end := list[len(list)-1].EndOffset
	return d.splice(end, at, ","+string(d.text[end:at])+added)
}

func (d *document) replace(old *hujson.Value, value any) error {
	text, err := d.format(value, d.indentAt(old.StartOffset))
	if err != nil {
		return err
	}
	return d.splice(old.StartOffset, old.EndOffset, text)
}

// remove undoes add. Comments around the item stay.
func (d *document) remove(container, value *hujson.Value) error {
	list := items(container)
	i := slices.IndexFunc(list, func(it item) bool { return it.Value == value })
	comma := func(after item) int { return after.EndOffset + len(after.AfterExtra) }
	from, to, kept := len(bytes.TrimRight(d.text[:list[i].start], space)), value.EndOffset, ""
	if i < len(list)-1 {
		to, kept = comma(list[i])+1, string(value.AfterExtra)
	}
	if rest := kept + string(d.text[to:]); rest[0] != '\n' && rest[0] != '\r' && bytes.Contains(list[i].before, []byte("//")) {
		from = list[i].start // the line break may end a comment
	}
	if i > 0 && i == len(list)-1 {
		before := comma(list[i-1])
		from, kept = before, string(d.text[before+1:from])
	}
	return d.splice(from, to, kept)
}

func (d *document) splice(from, to int, text string) error {
	edited, err := parse(slices.Concat(d.text[:from], []byte(text), d.text[to:]))
	if err != nil {
		return fmt.Errorf("the edit would have broken it: %w", err)
	}
	*d = *edited
	return nil
}

func (d *document) format(value any, indent string) (string, error) {
	text, err := json.Marshal(value, jsontext.WithIndent(d.indentUnit()))
	return string(bytes.ReplaceAll(text, []byte("\n"), []byte(d.newline()+indent))), err
}

func (d *document) newline() string {
	if bytes.Contains(d.text, []byte("\r\n")) {
		return "\r\n"
	}
	return "\n"
}

func (d *document) indentUnit() string {
	if found := regexp.MustCompile(`(?m)^([ \t]+)"`).FindSubmatch(d.text); found != nil {
		return string(found[1])
	}
	return "  "
}

// indentAt returns the indentation of the line that holds an offset.
func (d *document) indentAt(offset int) string {
	line := d.text[bytes.LastIndexByte(d.text[:offset], '\n')+1 : offset]
	return string(line[:len(line)-len(bytes.TrimLeft(line, " \t"))])
}

func (d *document) startsLine(offset int) bool {
	return bytes.HasSuffix(bytes.TrimRight(d.text[:offset], " \t"), []byte("\n"))
}
