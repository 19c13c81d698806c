package wire

import (
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// Raw strings are preserved so that arguments pass through as they were spelled.
var writing = json.JoinOptions(jsontext.PreserveRawStrings(true), jsontext.AllowInvalidUTF8(true))

// Marshal encodes v without changing how a number or string in a
// json.RawMessage is written. Nil slices become [].
func Marshal(v any) ([]byte, error) { return json.Marshal(v, writing) }

// Unmarshal decodes one JSON value. Unlike encoding/json it matches names in
// their exact case, and refuses duplicate names and invalid UTF-8.
func Unmarshal(data []byte, v any) error { return json.Unmarshal(data, v) }
