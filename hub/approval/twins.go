package approval

import (
	"bytes"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// hasTwins reports whether an object in args has two keys that differ only in
// case, with different values. A reader that ignores case takes whichever comes
// last, and the digest ignores their order, so one digest stands for two calls.
func hasTwins(args []byte) bool {
	if bytes.Count(args, []byte("{")) < 2 {
		return false // CheckObject refuses twins at the top level.
	}
	dec := jsontext.NewDecoder(bytes.NewBuffer(args))
	var walk func() bool
	walk = func() bool {
		open, err := dec.ReadToken()
		kind := open.Kind()
		if err != nil || kind != '{' && kind != '[' {
			return err != nil
		}
		values := make(map[string][]byte)
		for next := dec.PeekKind(); next != '}' && next != ']'; next = dec.PeekKind() {
			var folded string
			if kind == '{' {
				key, err := dec.ReadToken()
				if err != nil {
					return true
				}
				folded = strings.Map(fold, key.String())
			}
			start := dec.InputOffset()
			if walk() {
				return true
			}
			if kind == '{' {
				value := args[start:dec.InputOffset()]
				if other, twice := values[folded]; twice && !bytes.Equal(other, value) {
					return true
				}
				values[folded] = value
			}
		}
		_, err = dec.ReadToken()
		return err != nil
	}
	return walk()
}
