package edge

import (
	"bytes"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// maxExtras bounds the work that one message's unknown keys can cause.
const maxExtras = 1000

// field is a key that a message type knows.
type field struct {
	name, plain string
	typ         reflect.Type
}

// extra is a key that it does not know.
type extra struct {
	name, plain string
	value       jsontext.Value
}

// object is one JSON object, read against its type.
type object struct {
	fields []field
	given  map[string]jsontext.Value // by field name
	extras []extra
	// members holds the given objects that have been looked into, so that each is read once.
	members map[string]map[string]json.RawMessage
}

var fieldsByType sync.Map

func fieldsOf(t reflect.Type) []field {
	if fields, ok := fieldsByType.Load(t); ok {
		return fields.([]field)
	}
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); name != "" && name != "-" {
			if f.Type.Kind() == reflect.Pointer {
				f.Type = f.Type.Elem()
			}
			fields = append(fields, field{name, plain(name), f.Type})
		}
	}
	fieldsByType.Store(t, fields)
	return fields
}

// checkKeys refuses an object with an unknown key that evidently carries its
// meaning, and returns all unknown keys. text has been decoded into t before.
func checkKeys(what string, text []byte, t reflect.Type) ([]extra, error) {
	if t.Kind() != reflect.Struct || jsontext.Value(text).Kind() != '{' {
		return nil, nil
	}
	o, err := readObject(text, fieldsOf(t))
	if err != nil {
		return nil, Invalid("%s %v", what, err)
	}
	for _, e := range o.extras {
		if advice := o.advise(e); advice != "" {
			return o.extras, Invalid("%s has the unknown key %.80q; %s", what, e.name, advice)
		}
	}
	for _, f := range o.fields {
		if _, err := checkKeys(f.name, o.given[f.name], f.typ); err != nil {
			return nil, err
		}
	}
	return o.extras, nil
}

// readObject leaves out nulls, which say nothing.
func readObject(text []byte, fields []field) (*object, error) {
	o := &object{fields: fields, given: make(map[string]jsontext.Value), members: make(map[string]map[string]json.RawMessage)}
	dec := jsontext.NewDecoder(bytes.NewBuffer(text))
	if _, err := dec.ReadToken(); err != nil {
		return nil, err
	}
	for dec.PeekKind() == '"' {
		key, err := dec.ReadToken()
		if err != nil {
			return nil, err
		}
		name := key.String()
		value, err := dec.ReadValue()
		if err != nil {
			return nil, err
		}
		if value.Kind() == 'n' {
			continue
		}
		if i := slices.IndexFunc(fields, func(f field) bool { return strings.EqualFold(f.name, name) }); i >= 0 {
			o.given[fields[i].name] = value.Clone()
		} else if o.extras = append(o.extras, extra{name, plain(name), value.Clone()}); len(o.extras) > maxExtras {
			return nil, fmt.Errorf("has more than %d unknown keys", maxExtras)
		}
	}
	return o, nil
}

// advise says what to send in place of e, or nothing if e is harmless.
func (o *object) advise(e extra) string {
	for _, m := range meanings {
		if advice := m.advise(o, e); advice != "" {
			return advice
		}
	}
	if isRemark(e.plain) && (o.knows("reason") || o.knows("comment")) {
		return "" // WithReason keeps it.
	}
	for _, f := range o.fields {
		if (e.plain == f.plain || f.takes(e.value) && misspells(e.plain, f.plain)) && !o.repeats(f.name, e) {
			return didYouMean(f.name)
		}
	}
	return ""
}

func didYouMean(key string) string { return fmt.Sprintf("did you mean %q?", key) }

func (o *object) knows(key string) bool {
	return slices.ContainsFunc(o.fields, func(f field) bool { return f.name == key })
}

// has reports whether key is given, and not empty. An empty list still says something.
func (o *object) has(key string) bool {
	value := o.given[key]
	if kind := value.Kind(); kind == '{' || kind == '"' {
		return len(bytes.TrimSpace(value[1:len(value)-1])) > 0
	}
	return value != nil
}

// repeats reports whether e only says again what key says, as a client that serves two APIs may.
func (o *object) repeats(key string, e extra) bool { return bytes.Equal(o.given[key], e.value) }

// repeatsMember reports whether e only says again what the object under key says by the same name.
func (o *object) repeatsMember(key string, e extra) bool {
	members, read := o.members[key]
	if !read {
		_ = json.Unmarshal(o.given[key], &members)
		o.members[key] = members
	}
	return bytes.Equal(members[e.name], e.value)
}

// takes tells a misspelling from another word by its value: "approver":"kim" is no attempt at approved.
func (f field) takes(value jsontext.Value) bool {
	switch kind := value.Kind(); {
	case f.typ == reflect.TypeFor[json.RawMessage]():
		return true
	case f.typ.Kind() == reflect.Bool:
		return saysYes(value) || saysNo(value)
	case f.typ.Kind() == reflect.Slice:
		return kind == '[' || kind == '"'
	case f.typ.Kind() == reflect.Struct:
		return kind == '{' || kind == 't'
	default:
		return kind == '"' || kind == '0'
	}
}
