package agentsdk

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/big"
	"unicode/utf8"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

// arguments are a skill's input as the reviewer sees it, and a value read from that text alone.
type arguments[In any] struct {
	text  json.RawMessage
	value In
	boxed bool // In is no object, so it travels in a box
}

type box[In any] struct {
	Value In `json:"value"`
}

// snapshot cuts every tie between in and what will run.
func snapshot[In any](in In) (args arguments[In], err error) {
	if args.text, err = encode(in); err != nil {
		return args, err
	}
	if err := checkUTF8(in, args.text); err != nil {
		return args, err
	}
	if string(args.text) == "null" {
		args.text = json.RawMessage("{}")
		return args, nil
	}
	if args.boxed = args.text[0] != '{'; args.boxed {
		args.text = fmt.Appendf(nil, `{"value":%s}`, args.text)
	}
	var boxed box[In]
	target := args.target(&boxed)
	err = decoder(args.text).Decode(target)
	args.value = boxed.Value
	return args, err
}

// checkUTF8 refuses a value in which encoding/json replaced bytes as it wrote
// text: the tool would run on another file name than the caller gave.
func checkUTF8(in any, text []byte) error {
	if !bytes.Contains(text, []byte(`\ufffd`)) && !bytes.ContainsRune(text, utf8.RuneError) {
		return nil
	}
	if _, err := jsonv2.Marshal(in, jsonv1.DefaultOptionsV1(), jsontext.AllowInvalidUTF8(false)); err != nil {
		return fmt.Errorf("a string is not UTF-8; pass such data as []byte (%w)", err)
	}
	return nil
}

func (a *arguments[In]) target(boxed *box[In]) any {
	if a.boxed {
		return boxed
	}
	return &boxed.Value
}

// edit takes a reviewer's arguments, unless In would hold something other than they say.
func (a *arguments[In]) edit(text json.RawMessage) error {
	var boxed box[In]
	strict := decoder(text)
	strict.DisallowUnknownFields()
	if err := strict.Decode(a.target(&boxed)); err != nil {
		return err
	}
	held, err := encode(a.target(&boxed))
	if err != nil {
		return err
	}
	if path, ok := survives(tree(text), tree(held)); !ok {
		return fmt.Errorf("args%s would not be used as it is written", path)
	}
	a.text, a.value = text, boxed.Value
	return nil
}

// survives looks for what encoding/json bends without complaint: a name in another
// case, surplus array elements, a null for a plain value, a rounded number.
// Strings are left alone, since types such as time.Time respell them.
func survives(written, held any) (path string, ok bool) {
	switch written := written.(type) {
	case nil:
		return "", held == nil
	case json.Number:
		held, isNumber := held.(json.Number)
		return "", !isNumber || sameNumber(written, held)
	case []any:
		held, _ := held.([]any)
		if len(held) != len(written) {
			return "", false
		}
		for i := range written {
			if path, ok := survives(written[i], held[i]); !ok {
				return fmt.Sprintf("[%d]%s", i, path), false
			}
		}
	case map[string]any:
		held, _ := held.(map[string]any)
		for name, value := range written {
			kept, found := held[name]
			if !found && empty(value) {
				continue // omitempty
			}
			if path, ok := survives(value, kept); !found || !ok {
				return "." + name + path, false
			}
		}
	}
	return "", true
}

func empty(value any) bool {
	switch value := value.(type) {
	case json.Number:
		return sameNumber(value, "0")
	case []any:
		return len(value) == 0
	case map[string]any:
		return len(value) == 0
	}
	return value == nil || value == "" || value == false
}

func sameNumber(a, b json.Number) bool {
	if a == b {
		return true
	}
	x, _, errA := big.ParseFloat(string(a), 10, 512, big.ToNearestEven)
	y, _, errB := big.ParseFloat(string(b), 10, 512, big.ToNearestEven)
	return errA == nil && errB == nil && x.Cmp(y) == 0
}

func encode(v any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // a reviewer should read && and not \u0026\u0026
	err := encoder.Encode(v)
	return bytes.TrimSpace(text.Bytes()), err
}

func decoder(text []byte) *json.Decoder {
	d := json.NewDecoder(bytes.NewReader(text))
	d.UseNumber()
	return d
}

// tree decodes valid JSON, with numbers as they are written.
func tree(text []byte) (value any) {
	_ = decoder(text).Decode(&value)
	return value
}
