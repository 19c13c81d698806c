// Package chattest has stand-ins for Slack and Telegram on loopback. They refuse what the
// services' references say that the services refuse, and fail the test when they do.
package chattest

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"
	"unicode/utf16"
)

// patience only keeps a broken test from hanging.
const patience = time.Minute

// Service is a chat service as people use it. A person is a number above zero.
type Service interface {
	Common() *Server
	// Private returns the chat between a person and the bot.
	Private(person int) string
	Say(person int, chat, text string)
	// Press presses a button with any data under m, and returns the bot's answer.
	Press(person int, m Message, data string) string
	// Explain presses a button that asks for a reason, gives one, and returns the bot's last answer.
	Explain(person int, m Message, data, reason string) string
	// Repeat delivers the last press again, and returns the bot's answer.
	Repeat() string
	// Drop breaks the connections on which the bot listens.
	Drop()
}

// Message is one of the bot's, as it now reads.
type Message struct {
	Chat, ID, Text string
	// Live is the part in which the service would act on mentions and links.
	Live string
	// Buttons are data by label.
	Buttons map[string]string
	// WantsReply is Telegram's force_reply.
	WantsReply bool
}

// Server is what the stand-ins share.
type Server struct {
	Name, URL, Token, AppToken string
	// Channels are two that the bot has been added to.
	Channels [2]string

	t        testing.TB
	mu       sync.Mutex
	closed   chan struct{}
	messages []Message
	answers  []string
	calls    map[string][]time.Time
	serial   int
	down     bool
	// holdBack makes the next message begin a pause, which lasts until heldUntil.
	holdBack  bool
	heldUntil time.Time
}

// Common returns s.
func (s *Server) Common() *Server { return s }

func (s *Server) start(t testing.TB, handler http.HandlerFunc) {
	s.t, s.calls, s.closed = t, make(map[string][]time.Time), make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.mu.Lock()
		down := s.down
		s.mu.Unlock()
		if down {
			http.Error(w, "<html>no server for "+r.URL.Path+" "+r.Header.Get("Authorization"), http.StatusBadGateway)
			return
		}
		handler(w, r)
	}))
	s.URL = server.URL
	t.Cleanup(func() { close(s.closed); server.Close() })
}

// SetDown makes every call fail, as behind a proxy that repeats what it was sent.
func (s *Server) SetDown(down bool) { s.locked(func() { s.down = down }) }

// HoldBack answers the next message with a 429, and fails the test if that chat is written to during the pause.
func (s *Server) HoldBack() { s.locked(func() { s.holdBack = true }) }

// Delete deletes a message, as a moderator can.
func (s *Server) Delete(m Message) {
	s.locked(func() { s.messages = slices.Delete(s.messages, s.find(m.Chat, m.ID), s.find(m.Chat, m.ID)+1) })
}

// Messages returns those in a chat.
func (s *Server) Messages(chat string) (messages []Message) {
	s.locked(func() {
		messages = slices.DeleteFunc(slices.Clone(s.messages), func(m Message) bool { return m.Chat != chat })
	})
	return messages
}

// Await returns the first message in a chat that fits, once there is one.
func (s *Server) Await(chat string, fits func(Message) bool) (m Message) {
	s.t.Helper()
	s.await("a message in "+chat, func() bool {
		i := slices.IndexFunc(s.messages, func(m Message) bool { return m.Chat == chat && fits(m) })
		if i >= 0 {
			m = s.messages[i]
			m.Buttons = maps.Clone(m.Buttons)
		}
		return i >= 0
	})
	return m
}

func (s *Server) locked(do func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	do()
}

// await calls holds under the lock.
func (s *Server) await(what string, holds func() bool) {
	s.t.Helper()
	for start, done := time.Now(), false; ; time.Sleep(5 * time.Millisecond) {
		if s.locked(func() { done = holds() }); done {
			return
		}
		if time.Since(start) > patience {
			s.locked(func() {
				s.t.Fatalf("%s waited in vain for %s, with these messages:\n%+.600v", s.Name, what, s.messages)
			})
		}
	}
}

// NextAnswer takes the oldest answer that only one person saw.
func (s *Server) NextAnswer() (answer string) {
	s.t.Helper()
	s.await("an answer", func() bool { return len(s.answers) > 0 })
	s.locked(func() { answer, s.answers = s.answers[0], s.answers[1:] })
	return answer
}

func (s *Server) find(chat, id string) int {
	return slices.IndexFunc(s.messages, func(m Message) bool { return m.Chat == chat && m.ID == id })
}

func (s *Server) next() int { s.serial++; return s.serial }

// over counts a call, unless there have been most in the period. Then it returns the seconds to wait.
func (s *Server) over(key string, most int, period time.Duration) int {
	s.calls[key] = slices.DeleteFunc(s.calls[key], func(at time.Time) bool { return time.Since(at) >= period })
	if len(s.calls[key]) >= most {
		return int((period-time.Since(s.calls[key][0]))/time.Second) + 1
	}
	s.calls[key] = append(s.calls[key], time.Now())
	return 0
}

// throttle is over for a message to a chat, which takes one a second.
func (s *Server) throttle(chat string) int {
	if chat == s.Channels[0] && s.holdBack {
		s.holdBack, s.heldUntil = false, time.Now().Add(3*time.Second)
		return 3
	}
	if chat == s.Channels[0] && time.Now().Before(s.heldUntil) {
		s.t.Errorf("%s was written to during the pause that it asked for", s.Name)
	}
	return s.over(chat, 1, time.Second)
}

func units(s string) []uint16 { return utf16.Encode([]rune(s)) }

func within(s string, most int) bool { return s != "" && len(units(s)) <= most }
