package chattest

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"
)

// Slack stands in for the Web API and Socket Mode. Envelopes go to its sockets in turn.
type Slack struct {
	Server
	sockets []*websocket.Conn
	turn    int
	acks    map[string]bool
	// triggers are those that may still open a form.
	triggers map[string]bool
	view     *slackView
	last     object
}

// NewSlack runs one until the test ends.
func NewSlack(t testing.TB) *Slack {
	s := &Slack{acks: make(map[string]bool), triggers: make(map[string]bool)}
	s.Name, s.Token, s.AppToken, s.Channels = "slack", "xoxb-stand-in-secret", "xapp-stand-in-secret", [2]string{"C1", "C2"}
	s.start(t, s.serve)
	return s
}

func (s *Slack) serve(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/socket" {
		s.accept(w, r)
		return
	}
	var reply object
	var problem string
	s.locked(func() { reply, problem = s.call(r) })
	if wait, limited := reply["wait"].(int); limited {
		w.Header().Set("Retry-After", strconv.Itoa(wait))
		w.WriteHeader(http.StatusTooManyRequests)
	}
	if reply == nil {
		reply = object{"error": problem}
	}
	reply["ok"] = problem == ""
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(reply)
}

func (s *Slack) bad(problem string) (object, string) {
	s.t.Errorf("Slack refused a call: %s", problem)
	return nil, "invalid_arguments"
}

func (s *Slack) call(r *http.Request) (object, string) {
	method, token := r.URL.Path[1:], cmp.Or(strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer "), r.PostFormValue("token"))
	if token != map[bool]string{true: s.AppToken, false: s.Token}[method == "apps.connections.open"] {
		return nil, "invalid_auth"
	}
	switch method {
	case "apps.connections.open":
		return object{"url": "ws" + strings.TrimPrefix(s.URL, "http") + "/socket?ticket=1"}, ""
	case "auth.test":
		return object{"user": "signoff", "user_id": "UBOT", "team_id": "T1"}, ""
	case "views.open":
		return s.open(r.Body)
	case "chat.postMessage", "chat.update", "chat.postEphemeral":
		return s.write(method, r)
	}
	return s.bad("no method " + method)
}

func (s *Slack) open(body io.Reader) (object, string) {
	var call struct {
		Trigger string `json:"trigger_id"`
		View    slackView
	}
	if err := json.NewDecoder(body).Decode(&call); err != nil {
		return s.bad(err.Error())
	}
	if problem := call.View.check(); problem != "" {
		return s.bad(problem)
	}
	if !s.triggers[call.Trigger] {
		return nil, "exchanged_trigger_id"
	}
	s.triggers[call.Trigger], s.view = false, &call.View
	return object{"view": object{"id": "V1"}}, ""
}

func (s *Slack) write(method string, r *http.Request) (object, string) {
	m := Message{Chat: r.PostFormValue("channel"), ID: r.PostFormValue("ts"), Live: r.PostFormValue("text"), Buttons: make(map[string]string)}
	// Only a new message can be addressed to a user.
	if user, direct := strings.CutPrefix(m.Chat, "U"); direct && method == "chat.postMessage" {
		m.Chat = "D" + user
	}
	if !slices.Contains(s.Channels[:], m.Chat) && !strings.HasPrefix(m.Chat, "D") {
		return nil, "channel_not_found"
	}
	var blocks []slackBlock
	if err := json.Unmarshal([]byte(r.PostFormValue("blocks")), &blocks); err != nil || !within(m.Live, 4000) {
		return s.bad("a message needs blocks, and text for its notification")
	}
	if problem := readBlocks(&m, blocks, 50); problem != "" {
		return s.bad(problem)
	}
	wait := 0
	switch i := s.find(m.Chat, m.ID); {
	case method == "chat.postEphemeral" && r.PostFormValue("user") == "":
		return s.bad("an ephemeral message needs a user")
	case method == "chat.postEphemeral":
		s.answers = append(s.answers, m.Text)
	case method == "chat.postMessage":
		if wait = s.throttle(m.Chat); wait == 0 {
			m.ID = fmt.Sprintf("1700000000.%06d", s.next())
			s.messages = append(s.messages, m)
		}
	case i < 0:
		return nil, "message_not_found"
	default:
		if wait = s.over(method, 50, time.Minute); wait == 0 {
			s.messages[i] = m
		}
	}
	if wait > 0 {
		return object{"wait": wait, "error": "ratelimited"}, "ratelimited"
	}
	return object{"channel": m.Chat, "ts": m.ID, "message_ts": m.ID}, ""
}

func (s *Slack) accept(w http.ResponseWriter, r *http.Request) {
	socket, err := (&websocket.Upgrader{CheckOrigin: func(*http.Request) bool { return true }}).Upgrade(w, r, nil)
	if err != nil {
		return
	}
	defer socket.Close()
	s.locked(func() {
		s.sockets = append(s.sockets, socket)
		_ = socket.WriteJSON(object{"type": "hello", "num_connections": len(s.sockets)})
	})
	defer s.locked(func() {
		s.sockets = slices.DeleteFunc(s.sockets, func(other *websocket.Conn) bool { return other == socket })
	})
	go func() {
		for socket.WriteControl(websocket.PingMessage, nil, time.Now().Add(patience)) == nil {
			select {
			case <-r.Context().Done():
				return
			case <-s.closed:
				_ = socket.Close()
			case <-time.After(5 * time.Second):
			}
		}
	}()
	for {
		var ack struct {
			ID string `json:"envelope_id"`
		}
		if socket.ReadJSON(&ack) != nil {
			return
		}
		s.locked(func() { s.acks[ack.ID] = true })
	}
}

// AwaitSockets waits until so many are open.
func (s *Slack) AwaitSockets(n int) { s.await("sockets", func() bool { return len(s.sockets) == n }) }

// deliver returns once the envelope is acknowledged. If its socket closes first, it goes to another.
func (s *Slack) deliver(kind string, payload object) {
	var id string
	var socket *websocket.Conn
	s.await("an envelope to be acknowledged", func() bool {
		if !s.acks[id] && len(s.sockets) > 0 && !slices.Contains(s.sockets, socket) {
			s.turn++
			id, socket = strconv.Itoa(s.next()), s.sockets[s.turn%len(s.sockets)]
			_ = socket.WriteJSON(object{"type": kind, "envelope_id": id, "payload": payload, "accepts_response_payload": kind == "interactive"})
		}
		return s.acks[id]
	})
}

func slackUser(person int) object { return object{"id": fmt.Sprint("U", person), "team_id": "T1"} }

// Private implements Service.
func (s *Slack) Private(person int) string { return fmt.Sprint("D", person) }

// Say implements Service.
func (s *Slack) Say(person int, chat, text string) {
	kind := map[bool]string{true: "im", false: "channel"}[chat[0] == 'D']
	s.deliver("events_api", object{"type": "event_callback", "team_id": "T1", "event": object{
		"type": "message", "user": slackUser(person)["id"], "team": "T1", "channel": chat, "channel_type": kind, "text": text, "ts": "1.1",
	}})
}

// Edit changes the text of a person's private message. Slack reports the preview of a link as an edit that changes none.
func (s *Slack) Edit(person int, before, after string) {
	version := func(text string) object {
		return object{"type": "message", "user": slackUser(person)["id"], "team": "T1", "text": text, "ts": "1.1", "edited": object{"ts": "1.2"}}
	}
	s.deliver("events_api", object{"type": "event_callback", "team_id": "T1", "event": object{
		"type": "message", "subtype": "message_changed", "channel": s.Private(person), "channel_type": "im", "message": version(after), "previous_message": version(before),
	}})
}

func (s *Slack) click(person int, m Message, data string) {
	s.locked(func() {
		id := strconv.Itoa(s.next())
		s.triggers[id], s.last = true, object{
			"type": "block_actions", "user": slackUser(person), "team": object{"id": "T1"}, "trigger_id": id, "channel": object{"id": m.Chat},
			"container": object{"type": "message", "channel_id": m.Chat, "message_ts": m.ID},
			"actions":   []object{{"type": "button", "block_id": "b", "action_id": "a", "value": data, "action_ts": id}},
		}
	})
}

// Press implements Service.
func (s *Slack) Press(person int, m Message, data string) string {
	s.click(person, m, data)
	return s.Repeat()
}

// PressFromTeam presses as the person with the same user id in another team.
func (s *Slack) PressFromTeam(team string, person int, m Message, data string) string {
	s.click(person, m, data)
	s.last["user"].(object)["team_id"] = team
	return s.Repeat()
}

// Repeat implements Service.
func (s *Slack) Repeat() string {
	s.deliver("interactive", s.last)
	return s.NextAnswer()
}

// Explain implements Service.
func (s *Slack) Explain(person int, m Message, data, reason string) string {
	s.click(person, m, data)
	s.deliver("interactive", s.last)
	var view *slackView
	s.await("a form", func() bool {
		view, s.view = s.view, nil
		return view != nil || len(s.answers) > 0
	})
	if view != nil {
		input := view.Blocks[slices.IndexFunc(view.Blocks, func(b slackBlock) bool { return b.Type == "input" })]
		s.deliver("interactive", object{"type": "view_submission", "user": slackUser(person), "team": object{"id": "T1"}, "view": object{
			"type": "modal", "private_metadata": view.Metadata,
			"state": object{"values": object{input.BlockID: object{input.Element.ActionID: object{"type": "plain_text_input", "value": reason}}}},
		}})
	}
	return s.NextAnswer()
}

// Drop implements Service.
func (s *Slack) Drop() {
	s.await("a socket", func() bool { return len(s.sockets) > 0 })
	s.locked(func() {
		for _, socket := range s.sockets {
			_ = socket.Close()
		}
		s.sockets = nil
	})
}
