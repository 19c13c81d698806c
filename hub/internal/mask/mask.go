// Package mask hides secrets in text that leaves the reviewer's page: notifications and logs.
package mask

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
)

const masked = "[masked]"

// secretWords mark a key, a variable or a flag whose value is a secret.
var secretWords = []string{"password", "passwd", "passphrase", "secret", "token", "apikey", "api_key", "api-key",
	"accesskey", "access_key", "access-key", "privatekey", "private_key", "credential", "authorization", "cookie"}

type pattern struct {
	// hints are lower-case text without which the expression cannot match. They keep it off most calls.
	hints []string
	// expression's first group is kept, and the rest of the match is hidden.
	expression func() *regexp.Regexp
}

func newPattern(expression string, hints ...string) pattern {
	return pattern{hints, sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })}
}

// word is what one mask may cover. It ends at any space, quote or shell operator,
// or an agent could dress a command up as a secret to hide it from a reader.
const (
	notInWord = `\s"'&;|<>$()` + "`"
	word      = `[^` + notInWord + `]+`
)

var patterns = []pattern{
	newPattern(`(PRIVATE KEY[A-Z ]*-----(?:\s+[A-Z][\w-]+: [\w,. -]+)*\s+)[\w+/=]{32,}(?:\s+[\w+/=]{32,})*(?:\s+[\w+/=]{1,31}(\s+-----END))?`, "private key"),
	newPattern(`()signoff_[\w-]+_[0-9a-f]{16,}`, "signoff_"),
	newPattern(`()\b(?:gh[pousr]_|github_pat_|glpat-|npm_|hf_|whsec_|xox[abeprs]-|xapp-|[sr]k[-_]|AIza)[\w+/=-]{16,}`,
		"ghp_", "gho_", "ghu_", "ghs_", "ghr_", "github_pat_", "glpat-", "npm_", "hf_", "whsec_", "xox", "xapp-", "sk-", "sk_", "rk_", "aiza"),
	newPattern(`()\b(?:AKIA|ASIA)[0-9A-Z]{16}`, "akia", "asia"),
	newPattern(`()\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*`, "eyj"),
	newPattern(`(hooks\.slack\.com/)[\w/]+`, "hooks.slack.com"),
	newPattern(`(?i)(\bbearer\s+|authorization["']?:\s*["']?(?:basic|token)\s+)[\w.~+/=-]{6,}`, "bearer", "authorization"),
	newPattern(`(://[^\s/:@]*:)[^/@`+notInWord+`]+(@)`, "@"),
	newPattern(`((?:\s-u|\s--user)[ =]?["']?[^\s:]+:)`+word, " -u", " --user"),
	newPattern(`(?i)((?:`+strings.Join(secretWords, "|")+`)[\w-]*(?:["']?[ \t]*[=:]|["']?[ \t]*: +| = +)["']?)`+word, secretWords...),
	newPattern(`(?i)(--[\w-]*(?:`+strings.Join(secretWords, "|")+`) +["']?)`+word, secretWords...),
}

// Masker hides well-known kinds of secret, and the exact texts that it holds.
type Masker []string

// Text returns s with its secrets hidden.
func (m Masker) Text(s string) string {
	for _, secret := range m {
		if secret != "" {
			s = strings.ReplaceAll(s, secret, masked)
		}
	}
	lower := strings.ToLower(s)
	for _, p := range patterns {
		if containsAny(lower, p.hints) {
			s = p.expression().ReplaceAllString(s, "${1}"+masked+"${2}")
		}
	}
	return s
}

func containsAny(s string, parts []string) bool {
	return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(s, part) })
}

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
		afterFlag = kind == '[' && token.Kind() == '"' && isSecretFlag(token.String())
		switch {
		case token.Kind() == '"' && (isKey || !secret):
			s := token.String()
			if isKey && secretDepth == 0 && namesSecret(s) {
				secretDepth = dec.StackDepth()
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
	return !strings.Contains(s, `\`) && !slices.ContainsFunc(m, func(secret string) bool { return secret != "" && strings.Contains(s, secret) }) &&
		!slices.ContainsFunc(patterns, func(p pattern) bool { return containsAny(lower, p.hints) })
}

func namesSecret(key string) bool {
	key = strings.ToLower(key)
	// max_tokens and its like are counts.
	return containsAny(key, secretWords) && !strings.HasSuffix(key, "tokens")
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

// cut masks before it cuts, or the cut could leave half a secret that no pattern knows.
func (m Masker) cut(s string, most int) string {
	if most == 0 || len(s) <= most {
		return m.Text(s)
	}
	head := m.Text(prefix(s, most+1024))
	return prefix(head, most) + fmt.Sprintf("… [cut; %d bytes in all]", len(s))
}

// Cut returns s if it has at most most bytes, and else its start and a note.
func Cut(s string, most int) string {
	if len(s) <= most {
		return s
	}
	return prefix(s, most) + fmt.Sprintf("… [cut; %d bytes in all]", len(s))
}

func prefix(s string, n int) string {
	if n >= len(s) {
		return s
	}
	for n > 0 && !utf8.RuneStart(s[n]) {
		n--
	}
	return s[:n]
}
