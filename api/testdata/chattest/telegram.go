package chattest

import (
	"cmp"
	"encoding/json"
	"net/http"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf16"
)

type object = map[string]any

// Telegram stands in for the Bot API.
type Telegram struct {
	Server
	updates []object
	// poll is the number of the one getUpdates that may wait.
	poll, dropped int
	// conflicts counts the polls that another one ended.
	conflicts int
	queries   map[string]bool
	started   map[string]bool
	last      object
	// moved is the first channel's id from before it became a supergroup, and blocked is a chat whose user has blocked the bot.
	moved, blocked string
}

// NewTelegram runs one until the test ends.
func NewTelegram(t testing.TB) *Telegram {
	s := &Telegram{queries: make(map[string]bool), started: make(map[string]bool)}
	s.Name, s.Token, s.Channels = "telegram", "777:stand-in-secret", [2]string{"-1001", "-1002"}
	s.start(t, s.serve)
	return s
}

// Conflicts returns how often two hubs polled at once.
func (s *Telegram) Conflicts() (n int) {
	s.locked(func() { n = s.conflicts })
	return n
}

// Upgrade makes the first channel a supergroup, and returns its new id.
func (s *Telegram) Upgrade() string {
	s.locked(func() { s.moved, s.Channels[0] = s.Channels[0], strconv.Itoa(supergroup) })
	return strconv.Itoa(supergroup)
}

const supergroup = -1009

// Block has a person block the bot.
func (s *Telegram) Block(person int) { s.locked(func() { s.blocked = s.Private(person) }) }

type telegramError struct {
	status     int
	text       string
	parameters object
}

func (s *Telegram) serve(w http.ResponseWriter, r *http.Request) {
	var result any
	failure := &telegramError{status: 401, text: "Unauthorized"}
	_ = r.ParseMultipartForm(1 << 20)
	if method, ours := strings.CutPrefix(r.URL.Path, "/bot"+s.Token+"/"); ours && method == "getUpdates" {
		result, failure = s.getUpdates(r)
	} else if ours {
		s.locked(func() { result, failure = s.call(method, r) })
	}
	reply := object{"ok": true, "result": result}
	if failure != nil {
		w.WriteHeader(failure.status)
		reply = object{"ok": false, "error_code": failure.status, "description": failure.text, "parameters": failure.parameters}
	}
	_ = json.NewEncoder(w).Encode(reply)
}

func (s *Telegram) bad(text string) (any, *telegramError) {
	s.t.Errorf("Telegram refused a call: %s", text)
	return nil, &telegramError{status: 400, text: "Bad Request: " + text}
}

func (s *Telegram) getUpdates(r *http.Request) (result any, failure *telegramError) {
	offset, _ := strconv.Atoi(r.FormValue("offset"))
	timeout, _ := strconv.Atoi(r.FormValue("timeout"))
	var poll int
	s.locked(func() {
		s.poll++
		poll, s.updates = s.poll, slices.DeleteFunc(s.updates, func(u object) bool { return u["update_id"].(int) < offset })
	})
	for start := time.Now(); result == nil && failure == nil; time.Sleep(5 * time.Millisecond) {
		s.locked(func() {
			switch {
			case r.Context().Err() != nil || poll <= s.dropped:
				panic(http.ErrAbortHandler)
			case poll != s.poll:
				s.conflicts++
				failure = &telegramError{status: 409, text: "Conflict: terminated by other getUpdates request"}
			case len(s.updates) > 0 || time.Since(start) >= time.Duration(timeout)*time.Second:
				result = append([]object{}, s.updates...)
			}
		})
	}
	return result, failure
}

func (s *Telegram) call(method string, r *http.Request) (any, *telegramError) {
	switch method {
	case "getMe":
		return object{"id": 777, "is_bot": true, "first_name": "Signoff", "username": "signoff_bot"}, nil
	case "answerCallbackQuery":
		if !s.queries[r.FormValue("callback_query_id")] || len(units(r.FormValue("text"))) > 200 {
			return s.bad("the query is unknown, or its answer too long")
		}
		s.answers = append(s.answers, r.FormValue("text"))
		return true, nil
	case "sendMessage", "editMessageText":
		return s.write(method == "editMessageText", r)
	}
	return s.bad("no method " + method)
}

func (s *Telegram) write(edit bool, r *http.Request) (any, *telegramError) {
	m := Message{Chat: r.FormValue("chat_id"), ID: r.FormValue("message_id"), Text: r.FormValue("text")}
	group := slices.Contains(s.Channels[:], m.Chat)
	switch {
	case m.Chat == s.moved:
		return nil, &telegramError{400, "Bad Request: group chat was upgraded to a supergroup chat", object{"migrate_to_chat_id": supergroup}}
	case m.Chat == s.blocked:
		return nil, &telegramError{status: 403, text: "Forbidden: bot was blocked by the user"}
	case !group && !s.started[m.Chat]:
		return nil, &telegramError{status: 400, text: "Bad Request: chat not found"}
	}
	if problem := readTelegram(&m, r); problem != "" {
		return s.bad(problem)
	}
	wait := s.throttle(m.Chat)
	if wait == 0 && group {
		wait = s.over("group "+m.Chat, 20, time.Minute)
	}
	switch i := s.find(m.Chat, m.ID); {
	case wait > 0:
		return nil, &telegramError{429, "Too Many Requests: retry after " + strconv.Itoa(wait), object{"retry_after": wait}}
	case !edit:
		m.ID = strconv.Itoa(s.next())
		s.messages = append(s.messages, m)
	case i < 0:
		return nil, &telegramError{status: 400, text: "Bad Request: message to edit not found"}
	case reflect.DeepEqual(m, s.messages[i]):
		return nil, &telegramError{status: 400, text: "Bad Request: message is not modified"}
	default:
		s.messages[i] = m
	}
	return telegramMessage(m, 777), nil
}

// readTelegram fills in m, or says what is wrong with the call.
func readTelegram(m *Message, r *http.Request) string {
	var entities []struct {
		Type           string
		Offset, Length int
	}
	var markup struct {
		Rows [][]struct {
			Text string
			Data string `json:"callback_data"`
		} `json:"inline_keyboard"`
		ForceReply bool `json:"force_reply"`
	}
	switch {
	case !within(m.Text, 4096):
		return "the message is empty or too long"
	case r.FormValue("parse_mode") != "":
		return "this stand-in reads no markup"
	case json.Unmarshal([]byte(cmp.Or(r.FormValue("entities"), "[]")), &entities) != nil:
		return "can't parse entities"
	case json.Unmarshal([]byte(cmp.Or(r.FormValue("reply_markup"), "{}")), &markup) != nil,
		r.FormValue("reply_markup") != "" && markup.Rows == nil && !markup.ForceReply:
		return "can't parse reply markup"
	}
	live := units(m.Text)
	for _, e := range entities {
		if e.Offset < 0 || e.Length <= 0 || e.Offset+e.Length > len(live) {
			return "an entity is outside the text"
		}
		if e.Type == "pre" {
			copy(live[e.Offset:], units(strings.Repeat(" ", e.Length)))
		}
	}
	m.Live, m.Buttons, m.WantsReply = string(utf16.Decode(live)), make(map[string]string), markup.ForceReply
	for _, b := range slices.Concat(markup.Rows...) {
		if m.Buttons[b.Text] = b.Data; b.Text == "" || b.Data == "" || len(b.Data) > 64 {
			return "BUTTON_DATA_INVALID"
		}
	}
	return ""
}

func telegramMessage(m Message, from int) object {
	id, _ := strconv.Atoi(m.ID)
	chat, _ := strconv.Atoi(m.Chat)
	kind := map[bool]string{true: "private", false: "supergroup"}[chat > 0]
	return object{"message_id": id, "date": time.Now().Unix(), "chat": object{"id": chat, "type": kind}, "from": object{"id": from, "is_bot": from == 777}, "text": m.Text}
}

func (s *Telegram) push(kind string, value object) {
	s.locked(func() { s.updates = append(s.updates, object{"update_id": s.next(), kind: value}) })
}

// Private implements Service.
func (s *Telegram) Private(person int) string { return strconv.Itoa(person) }

// Say implements Service. A bot can write only to those who have written to it.
func (s *Telegram) Say(person int, chat, text string) {
	s.locked(func() { s.started[chat] = true })
	s.push("message", telegramMessage(Message{Chat: chat, ID: "1", Text: text}, person))
}

// Reply quotes a message of the bot.
func (s *Telegram) Reply(person int, to Message, text string) {
	reply := telegramMessage(Message{Chat: to.Chat, ID: "1", Text: text}, person)
	reply["reply_to_message"] = telegramMessage(to, 777)
	s.push("message", reply)
}

// Press implements Service.
func (s *Telegram) Press(person int, m Message, data string) string {
	s.locked(func() {
		id := strconv.Itoa(s.next())
		s.queries[id], s.last = true, object{"id": id, "from": object{"id": person}, "message": telegramMessage(m, 777), "chat_instance": "1", "data": data}
	})
	return s.Repeat()
}

// Repeat implements Service.
func (s *Telegram) Repeat() string {
	s.push("callback_query", s.last)
	return s.NextAnswer()
}

// Explain implements Service.
func (s *Telegram) Explain(person int, m Message, data, reason string) string {
	if answer := s.Press(person, m, data); !strings.Contains(answer, "private chat") {
		return answer
	}
	question := s.Await(s.Private(person), func(m Message) bool { return m.WantsReply })
	s.Delete(question)
	before := s.Messages(question.Chat)
	s.Reply(person, question, reason)
	return s.Await(question.Chat, func(m Message) bool {
		return !slices.ContainsFunc(before, func(old Message) bool { return old.ID == m.ID })
	}).Text
}

// Drop implements Service.
func (s *Telegram) Drop() {
	s.await("a poll", func() bool { return s.poll > s.dropped })
	s.locked(func() { s.dropped = s.poll })
}
