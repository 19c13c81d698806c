package policy

import (
	"bytes"
	"errors"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

// The places where a call may keep its arguments.
const (
	inParams = iota
	inInput
	inParamsInput
	inParamsArguments
	inParamsToolInput
	argumentMaps
)

// argument is a top-level member of one of the argument maps.
type argument struct {
	source int
	name   string
	value  jsontext.Value
}

type arguments []argument

func readArguments(call Call) (arguments, error) {
	all, err := appendMembers(nil, inParams, call.Params)
	for _, outer := range all {
		if err != nil || outer.value.Kind() != '{' {
			continue
		}
		switch outer.name {
		case "input":
			all, err = appendMembers(all, inParamsInput, outer.value)
		case "arguments":
			all, err = appendMembers(all, inParamsArguments, outer.value)
		case "tool_input":
			all, err = appendMembers(all, inParamsToolInput, outer.value)
		}
	}
	if err == nil {
		all, err = appendMembers(all, inInput, call.Input)
	}
	if err != nil {
		return nil, &CallError{"the arguments are not a JSON object: " + err.Error()}
	}
	return all, nil
}

func appendMembers(all arguments, source int, object []byte) (arguments, error) {
	if len(object) == 0 {
		return all, nil
	}
	d := newDecoder(object)
	defer d.release()
	switch token, err := d.ReadToken(); {
	case err != nil || token.Kind() == 'n':
		return all, err
	case token.Kind() != '{':
		return nil, errors.New(`they do not start with "{"`)
	}
	for d.PeekKind() != '}' {
		token, err := d.ReadToken()
		if err != nil {
			return nil, err
		}
		name := token.String()
		value, err := d.ReadValue()
		if err != nil {
			return nil, err
		}
		end := int(d.InputOffset())
		all = append(all, argument{source, name, object[end-len(value) : end]})
	}
	return all, nil
}

// folded is a name in one letter case. A tool written in Go takes "Command"
// for "command", and so must policy.
func folded(name string) string {
	if strings.ContainsFunc(name, func(c rune) bool { return c >= utf8.RuneSelf }) {
		name = strings.ToUpper(name) // "ſ" is lower case already, and counts as "s"
	}
	return strings.ToLower(name)
}

// text is a string's content, and any other value as it was written.
func (a argument) text() string {
	if a.value.Kind() != '"' {
		return string(a.value)
	}
	if bytes.IndexByte(a.value, '\\') < 0 {
		return string(a.value[1 : len(a.value)-1])
	}
	text, _ := jsontext.AppendUnquote(nil, a.value) // fails only on invalid UTF-8, which it replaces
	return string(text)
}

type decoder struct {
	jsontext.Decoder
	input bytes.Buffer
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

func newDecoder(text []byte) *decoder {
	d := decoders.Get().(*decoder)
	d.input = *bytes.NewBuffer(text)
	d.Reset(&d.input, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	return d
}

func (d *decoder) release() { decoders.Put(d) }

// more reports whether the array or object goes on, and reads its end if not.
func (d *decoder) more() bool {
	if kind := d.PeekKind(); kind != ']' && kind != '}' && kind != 0 {
		return true
	}
	_, _ = d.ReadToken() // the value has been read once already, so this cannot fail
	return false
}

// list returns the strings of a list, and reports whether the value is a list of nothing else.
func (a argument) list() (list []string, ok bool) {
	if a.value.Kind() != '[' {
		return nil, false
	}
	d := newDecoder(a.value)
	defer d.release()
	_, _ = d.ReadToken() // the value has been read once already, so nothing here can fail
	for ok = true; d.more(); {
		if value, _ := d.ReadValue(); value.Kind() == '"' {
			list = append(list, argument{value: value}.text())
		} else {
			ok = false
		}
	}
	return list, ok
}
