package mask

import (
	"bytes"

	"github.com/go-json-experiment/json/jsontext"
)

// Changes says what Masker.JSON did to a text. With a nil original it goes by the marks alone, which an agent can forge.
func Changes(original, shown []byte) (hidden, cut bool) {
	if original != nil {
		if bytes.Equal(original, shown) {
			return false, false
		}
		// Only the spelling of escapes may differ, and each takes at most six bytes for one.
		if len(original) <= 6*len(shown) {
			if plain, err := jsontext.AppendFormat(nil, original, jsontext.PreserveRawStrings(false)); err == nil && bytes.Equal(plain, shown) {
				return false, false
			}
		}
	}
	cut = bytes.Contains(shown, []byte("… [cut; ")) || bytes.Contains(shown, []byte(" more bytes cut]"))
	// A change inside base64 leaves no mark that shows.
	return bytes.Contains(shown, []byte(masked)) || original != nil && !cut, cut
}
