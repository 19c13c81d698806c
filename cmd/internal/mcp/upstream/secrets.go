// Package upstream connects a gate to its MCP server, which is a process or a
// URL, and keeps the server's credentials out of all that comes back.
package upstream

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/json"
	"io"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

const (
	hidden = "[hidden by Signoff]"
	// MinSecret is the length under which a value is not hidden, as it would be found in every message.
	MinSecret = 8
)

// Secrets hides values in text. A nil one hides nothing.
type Secrets struct {
	mu       sync.Mutex
	forms    []string
	replacer *strings.Replacer
}

// Add hides value from now on: as it is, and as JSON, a URL and base64 spell it.
func (s *Secrets) Add(value string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(value) < MinSecret || slices.Contains(s.forms, value) {
		return
	}
	quoted := rpc.Encode(value)
	htmlSafe, _ := json.Marshal(value) // a string can be encoded
	s.forms = append(s.forms, value, string(quoted[1:len(quoted)-1]), string(htmlSafe[1:len(htmlSafe)-1]),
		strings.ReplaceAll(value, "/", `\/`), url.QueryEscape(value), url.PathEscape(value))
	for skip := range 3 { // whichever place in a group of three bytes it starts at
		whole := value[skip:]
		s.forms = append(s.forms, base64.StdEncoding.EncodeToString([]byte(whole[:len(whole)/3*3])))
	}
	s.forms = slices.DeleteFunc(s.forms, func(form string) bool { return len(form) < MinSecret })
	// The longest first, or a secret that starts with another would leave its end behind.
	slices.SortFunc(s.forms, func(a, b string) int { return len(b) - len(a) })
	var pairs []string
	for _, form := range s.forms {
		pairs = append(pairs, form, hidden)
	}
	s.replacer = strings.NewReplacer(pairs...)
}

var secretName = regexp.MustCompile(`(?i)(TOKEN|SECRET|PASSWORD|PASSWD|APIKEY|(^|_)(KEY|PASS|PAT|AUTH))$`)

// AddEnvironment hides what looks like a credential, by its variable's name or as the password of a URL, and returns the names.
func (s *Secrets) AddEnvironment(environ []string) (names []string) {
	for _, entry := range environ {
		name, value, _ := strings.Cut(entry, "=")
		if u, err := url.Parse(value); err == nil && u.Scheme != "" && hasPassword(u) {
			// As it is written there too, which need not be how Go would escape it.
			userinfo := value[len(u.Scheme)+len("://") : strings.LastIndex(value, "@")]
			_, written, _ := strings.Cut(userinfo, ":")
			s.Add(written)
			value, _ = u.User.Password()
		} else if !secretName.MatchString(name) {
			continue
		}
		if len(value) >= MinSecret && !strings.HasPrefix(name, "SIGNOFF_") {
			s.Add(value)
			names = append(names, name)
		}
	}
	return names
}

func hasPassword(u *url.URL) bool {
	_, has := u.User.Password()
	return has
}

func (s *Secrets) current() *strings.Replacer {
	if s == nil {
		return nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.replacer
}

// Hide returns text without the secrets.
func (s *Secrets) Hide(text string) string {
	if replacer := s.current(); replacer != nil {
		return replacer.Replace(text)
	}
	return text
}

// hideInLine looks into each string of a line of JSON, however it is escaped. A line that has no secret is not changed.
func (s *Secrets) hideInLine(line []byte) []byte {
	replacer := s.current()
	if replacer == nil {
		return line
	}
	if !json.Valid(line) {
		return []byte(replacer.Replace(string(line)))
	}
	var clean []byte
	for {
		start := bytes.IndexByte(line, '"')
		if start < 0 {
			return append(clean, line...)
		}
		end := start + 1
		for ; line[end] != '"'; end++ {
			if line[end] == '\\' {
				end++
			}
		}
		literal := line[start : end+1]
		var text string
		_ = json.Unmarshal(literal, &text) // the line is valid
		if without := replacer.Replace(text); without != text {
			literal = rpc.Encode(without)
		}
		clean, line = append(append(clean, line[:start]...), literal...), line[end+1:]
	}
}

// copyLines copies from to to, without the secrets, until either ends.
func (s *Secrets) copyLines(to io.Writer, from io.Reader) {
	for lines := bufio.NewReader(from); ; {
		line, err := lines.ReadBytes('\n')
		if len(line) > 0 {
			if _, err := to.Write(s.hideInLine(rpc.WithoutMark(line))); err != nil {
				return
			}
		}
		if err != nil {
			return
		}
	}
}
