package mask

import (
	"bytes"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"
)

// itemBreak joins the items of a list into a command. It is a space to the patterns, so no mask covers it.
const itemBreak = "\f"

// A list is read as a command this far, and without its longer items.
const (
	maxItems     = 256
	maxItemBytes = 1024
)

// surroundings finds the secrets that only their neighbours give away: the
// value of a name/value pair, and a password in a list of arguments.
type surroundings struct {
	m    Masker
	text []byte
	open []container
}

// container is an object or a list that has begun and not ended.
type container struct {
	start int
	key   string   // the latest, in lower case
	items []string // masked, of those still to come

	labelled bool // the next two have been looked for
	secret   bool // its name member names a secret
	program  string
}

// follow takes each token with the offset of its end, and returns it, masked if it is part of a command.
func (s *surroundings) follow(token jsontext.Token, isKey bool, end int) jsontext.Token {
	switch kind := token.Kind(); {
	case kind == '{':
		s.open = append(s.open, container{start: end - 1})
	case kind == '[':
		s.open = append(s.open, container{items: s.maskedItems(end - 1)})
	case kind == '}' || kind == ']':
		s.open = s.open[:len(s.open)-1]
	case isKey:
		s.top().key = strings.ToLower(token.String())
	case len(s.top().items) > 0:
		item := s.top().items[0]
		if s.top().items = s.top().items[1:]; strings.Contains(item, masked) {
			return jsontext.String(item)
		}
	}
	return token
}

func (s *surroundings) top() *container {
	if len(s.open) == 0 {
		return &container{}
	}
	return &s.open[len(s.open)-1]
}

func (s *surroundings) key() string { return s.top().key }

// isSecretValue reports whether the key is the value of a pair such as {"name": "DB_PASSWORD", "value": …}.
func (s *surroundings) isSecretValue(key string) bool {
	return strings.HasSuffix(strings.ToLower(key), "value") && s.label().secret
}

// label reads the members that say what the current object is, wherever they stand in it.
func (s *surroundings) label() *container {
	c := s.top()
	if c.labelled {
		return c
	}
	c.labelled = true
	dec := jsontext.NewDecoder(bytes.NewBuffer(s.text[c.start:]))
	for _, err := dec.ReadToken(); err == nil && dec.PeekKind() == '"'; {
		token, _ := dec.ReadToken()
		key := strings.ToLower(token.String())
		if dec.PeekKind() != '"' {
			err = dec.SkipValue()
		} else if token, err = dec.ReadToken(); err != nil || len(token.String()) > maxItemBytes {
			continue
		} else if slices.Contains([]string{"command", "cmd", "program", "executable"}, key) {
			c.program = token.String()
		} else if strings.HasSuffix(key, "name") || strings.HasSuffix(key, "key") {
			c.secret = c.secret || namesSecret(token.String())
		}
	}
	return c
}

// maskedItems masks the leading strings and numbers of the list at start as one command.
func (s *surroundings) maskedItems(start int) []string {
	words := []string{""}
	if key := s.key(); key == "args" || key == "argv" || key == "arguments" {
		words[0] = strings.ReplaceAll(s.label().program, itemBreak, " ")
	}
	dec := jsontext.NewDecoder(bytes.NewBuffer(s.text[start:]))
	_, _ = dec.ReadToken()
	for len(words) <= maxItems && (dec.PeekKind() == '"' || dec.PeekKind() == '0') {
		token, err := dec.ReadToken()
		if err != nil {
			return nil
		}
		item := token.String()
		if len(item) > maxItemBytes || strings.Contains(item, itemBreak) {
			item = ""
		}
		words = append(words, item)
	}
	// One of a list of pairs, as headers often are.
	if len(words) == 3 && dec.PeekKind() == ']' && s.key() == "" && !strings.ContainsAny(words[1], " =:/") && namesSecret(words[1]) {
		return []string{"", masked}
	}
	if shown := strings.Split(s.m.Text(strings.Join(words, itemBreak)), itemBreak); len(shown) == len(words) {
		return shown[1:]
	}
	return nil
}
