package mask

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// JSON returns the valid JSON object text with its secrets hidden. With most
// above 0 the result is about that many bytes at most, and says where it was cut.
func (m Masker) JSON(text []byte, most int) []byte {
	if (most == 0 || len(text) <= most/2) && m.clean(text) {
		return text
	}
	var out bytes.Buffer
	dec := jsontext.NewDecoder(bytes.NewBuffer(text))
	// Two keys may be masked or cut to the same text.
	enc := jsontext.NewEncoder(&out, jsontext.AllowDuplicateNames(true))
	secretDepth := 0   // of the object whose current value is a secret
	afterFlag := false // whether the last token was an item such as "--password"
	around := surroundings{m: m, text: text}
	for {
		kind, read := dec.StackIndex(dec.StackDepth())
		isKey := kind == '{' && read%2 == 0
		if isKey && secretDepth >= dec.StackDepth() {
			secretDepth = 0
		}
		if next := dec.PeekKind(); most > 0 && enc.OutputOffset() > int64(most) && (isKey || kind == '[') && next != '}' && next != ']' {
			closeCut(enc, len(text)-int(dec.InputOffset()))
			break
		}
		token, err := dec.ReadToken()
		if err != nil {
			break
		}
		secret := secretDepth > 0 || afterFlag
		token = around.follow(token, isKey, int(dec.InputOffset()))
		afterFlag = kind == '[' && token.Kind() == '"' && isSecretFlag(token.String())
		switch {
		case token.Kind() == '"' && (isKey || !secret):
			s := token.String()
			if isKey && secretDepth == 0 && (namesSecret(s) || around.isSecretValue(s)) {
				secretDepth = dec.StackDepth()
			}
			if !isKey && around.key() == "command_b64" {
				token = jsontext.String(m.encodedCommand(s, most/2))
				break
			}
			token = jsontext.String(m.cut(s, most/2))
		case secret && (token.Kind() == '"' || token.Kind() == '0'):
			token = jsontext.String(masked)
		case token.Kind() == '0' && most > 0 && len(token.String()) > most/2:
			token = jsontext.String(Cut(token.String(), most/2))
		}
		_ = enc.WriteToken(token)
	}
	result := jsontext.Value(bytes.TrimSpace(out.Bytes()))
	if !result.IsValid() {
		return []byte(`{"…":"not shown, as its keys hold secrets"}`)
	}
	return result
}

// clean is a quick and cautious test that JSON would change nothing.
func (m Masker) clean(text []byte) bool {
	s := string(text)
	lower := strings.ToLower(s)
	return !strings.Contains(s, `\`) && !strings.Contains(lower, "_b64") && !slices.ContainsFunc(m, func(secret string) bool { return secret != "" && strings.Contains(s, secret) }) &&
		!hinted(lower)
}

func isSecretFlag(s string) bool {
	return strings.HasPrefix(s, "--") && !strings.ContainsAny(s, "= ") && namesSecret(s)
}

func closeCut(enc *jsontext.Encoder, left int) {
	for first := true; enc.StackDepth() > 0; first = false {
		kind, _ := enc.StackIndex(enc.StackDepth())
		if first {
			if kind == '{' {
				_ = enc.WriteToken(jsontext.String("…"))
			}
			_ = enc.WriteToken(jsontext.String(fmt.Sprintf("[%d more bytes cut]", left)))
		}
		if kind == '{' {
			_ = enc.WriteToken(jsontext.EndObject)
		} else {
			_ = enc.WriteToken(jsontext.EndArray)
		}
	}
}

// encodedCommand masks a command inside its base64.
func (m Masker) encodedCommand(s string, most int) string {
	decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(s, "=\r\n"))
	if err != nil {
		return masked
	}
	if shown := m.cut(string(decoded), most*3/4); shown != string(decoded) {
		return base64.StdEncoding.EncodeToString([]byte(shown))
	}
	return m.cut(s, most)
}
