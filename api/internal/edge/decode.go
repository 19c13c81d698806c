package edge

import (
	"bytes"
	"errors"
	"math"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"

	"github.com/signoff/signoff/hub/approval"
)

var (
	// "Args" must not be passed over as unknown, or the original would be approved in place of the edit.
	anyCase = json.JoinOptions(json.MatchCaseInsensitiveNames(true), jsonv1.MatchCaseSensitiveDelimiter(true))
	exact   = json.JoinOptions(anyCase, json.RejectUnknownMembers(true))
	lenient = json.JoinOptions(anyCase, json.WithUnmarshalers(json.UnmarshalFromFunc(readMilliseconds)))
)

// Decode reads a JSON object that every parser would read alike, and whose
// unknown keys are harmless. what names it in errors.
func Decode(what string, text []byte, v any) error {
	_, err := decode(what, text, v)
	return err
}

// decode also returns the unknown keys that it passed over. If it refuses one, v is still filled in.
func decode(what string, text []byte, v any) ([]extra, error) {
	if text = TrimBOM(text); bytes.HasPrefix(text, []byte("\xff\xfe")) || bytes.HasPrefix(text, []byte("\xfe\xff")) {
		return nil, Invalid("%s is UTF-16; send UTF-8", what)
	}
	// The hub bounds the depth of arguments, and says so by name.
	if err := approval.CheckObject(text, math.MaxInt); err != nil {
		return nil, Invalid("%s %v", what, err)
	}
	// Nearly every message ends here, so only the odd ones pay for a second look.
	if json.Unmarshal(text, v, exact) == nil {
		return nil, nil
	}
	target := reflect.ValueOf(v).Elem()
	target.SetZero()
	err := json.Unmarshal(text, v, lenient)
	if wrong, ok := errors.AsType[*json.SemanticError](err); ok && wrong.GoType != nil {
		return nil, Invalid("in %s, %s must be %s", what, strings.ReplaceAll(strings.TrimPrefix(string(wrong.JSONPointer), "/"), "/", "."), describeType(wrong.GoType))
	}
	if err != nil {
		return nil, Invalid("%s is not valid: %v", what, err)
	}
	extras, err := checkKeys(what, text, target.Type())
	if rest, ok := v.(interface{ keep([]extra) }); ok {
		rest.keep(extras)
	}
	return extras, err
}

// TrimBOM drops the byte-order mark that some editors and shells put before UTF-8.
func TrimBOM(text []byte) []byte { return bytes.TrimPrefix(text, []byte("\xef\xbb\xbf")) }

// readMilliseconds takes the fractions that clocks give; every int64 of a message is a time in milliseconds.
// It rounds nothing to zero, which for a timeout would mean the default.
func readMilliseconds(dec *jsontext.Decoder, ms *int64) error {
	var number float64
	if err := json.UnmarshalDecode(dec, &number); err != nil || math.Abs(number) >= math.MaxInt64 {
		return errors.New("not a number of milliseconds")
	}
	if *ms = int64(math.Round(number)); *ms == 0 && number != 0 {
		*ms = int64(math.Copysign(1, number))
	}
	return nil
}

func describeType(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return describeType(t.Elem())
	case reflect.String:
		return "a string"
	case reflect.Bool:
		return "true or false"
	case reflect.Int64:
		return "a number of milliseconds"
	case reflect.Slice:
		return "an array"
	}
	return "an object"
}
