package approval

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"unicode"

	"github.com/go-json-experiment/json/jsontext"
)

var decoders = sync.Pool{New: func() any { return new(jsontext.Decoder) }}

// CheckObject accepts only JSON that every reader understands alike: one object
// of valid UTF-8, nested at most maxDepth deep, with no key twice at any depth
// and no two top-level keys that differ only in case.
func CheckObject(text []byte, maxDepth int) error {
	dec := decoders.Get().(*jsontext.Decoder)
	dec.Reset(bytes.NewBuffer(text))
	defer func() {
		dec.Reset(new(bytes.Buffer))
		decoders.Put(dec)
	}()

	first, err := dec.ReadToken()
	if err != nil {
		return malformed(err)
	}
	if first.Kind() != '{' {
		return errors.New("must be a JSON object")
	}
	seen := make(map[string]string, 8)
	for dec.StackDepth() > 0 {
		token, err := dec.ReadToken()
		if err != nil {
			return malformed(err)
		}
		if dec.StackDepth() > maxDepth {
			return fmt.Errorf("is nested more than %d deep", maxDepth)
		}
		if _, read := dec.StackIndex(dec.StackDepth()); dec.StackDepth() == 1 && read%2 == 1 {
			key := token.String()
			folded := strings.Map(fold, key)
			if other, twice := seen[folded]; twice {
				return fmt.Errorf("has the duplicate keys %.80q and %.80q, which differ only in case; keep one", other, key)
			}
			seen[folded] = key
		}
	}
	if _, err := dec.ReadToken(); !errors.Is(err, io.EOF) {
		return errors.New("is not valid JSON: there is more after the object")
	}
	return nil
}

// fold maps all letters that Go's own decoder takes as equal, such as k, K and the Kelvin sign, to one.
func fold(r rune) rune {
	if r < unicode.MaxASCII {
		return unicode.ToLower(r)
	}
	least := r
	for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
		least = min(least, other)
	}
	if least < unicode.MaxASCII {
		return unicode.ToLower(least)
	}
	return least
}

func malformed(err error) error {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case !ok:
		return errors.New("is empty; send a JSON object")
	case errors.Is(err, jsontext.ErrDuplicateName):
		return fmt.Errorf("has the duplicate key %.80q; keep one", syntax.JSONPointer.LastToken())
	case strings.Contains(syntax.Err.Error(), "depth"):
		return errors.New("is nested too deep")
	}
	return fmt.Errorf("is not valid JSON: %w at byte %d", syntax.Err, syntax.ByteOffset)
}

// Digest binds a request to what will run. It is the SHA-256, in hex, of the
// JSON array [tool, workingDir, args] in the canonical form of RFC 8785, except
// that numbers stay as they were written.
func Digest(tool, workingDir string, args []byte) (string, error) {
	text := append(make([]byte, 0, len(tool)+len(workingDir)+len(args)+16), '[')
	for _, s := range [...]string{tool, workingDir} {
		var err error
		if text, err = jsontext.AppendQuote(text, s); err != nil {
			return "", err
		}
		text = append(text, ',')
	}
	call := jsontext.Value(append(append(text, args...), ']'))
	if err := call.Canonicalize(jsontext.CanonicalizeRawInts(false), jsontext.CanonicalizeRawFloats(false)); err != nil {
		return "", err
	}
	sum := sha256.Sum256(call)
	return hex.EncodeToString(sum[:]), nil
}
