package api

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"reflect"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"
	"github.com/getkin/kin-openapi/routers/legacy"
	"github.com/goccy/go-yaml"
	"go.uber.org/goleak"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const owner = rig.Owner

// site is a hub in this process, behind a real socket. Each reply that it gives is checked against the OpenAPI description.
type site struct {
	rig.Client
	api *API
	hub *hub.Hub
	log *rig.Output
	// Tokens of the default workspace, named bot, viewer and reviewer.
	agent, member, admin string
}

const webhookSecret = "whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY="

func start(t testing.TB, config hub.Config, adjust ...func(*Config)) *site {
	t.Helper()
	s := &site{Client: rig.Client{T: t}, log: &rig.Output{}}
	config.DataDir, config.OwnerToken = t.TempDir(), owner
	config.Logger = slog.New(slog.NewTextHandler(s.log, &slog.HandlerOptions{Level: slog.LevelDebug}))
	var err error
	if s.hub, err = hub.Open(t.Context(), config); err != nil {
		t.Fatal(err)
	}
	server := httptest.NewUnstartedServer(nil)
	s.URL = "http://" + server.Listener.Addr().String()
	served := Config{PublicURL: s.URL, Version: "test", WebhookSecret: webhookSecret, Logger: config.Logger}
	for _, change := range adjust {
		change(&served)
	}
	if s.api, err = New(s.hub, served); err != nil {
		t.Fatal(err)
	}
	server.Config.Handler = s.api
	server.Start()
	s.HTTP = server.Client()
	s.HTTP.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	t.Cleanup(func() {
		s.api.Shutdown(context.Background())
		server.Close()
		if err := s.hub.Close(); err != nil {
			t.Error(err)
		}
		if log := s.log.String(); strings.Contains(log, "a request failed") {
			t.Errorf("the hub had an internal error:\n%s", log)
		}
	})
	s.agent, s.member, s.admin = s.token("bot", "agent", ""), s.token("viewer", "member", ""), s.token("reviewer", "admin", "")
	return s
}

func withPolicy(t testing.TB, yaml string) hub.Config {
	return hub.Config{Policies: []string{rig.Policy(t, yaml)}}
}

func onBothStores(t *testing.T, config hub.Config, test func(*testing.T, *site)) {
	t.Run("embedded", func(t *testing.T) { test(t, start(t, config)) })
	t.Run("redis", func(t *testing.T) {
		config.RedisURL = redistest.Start(t).URL
		test(t, start(t, config))
	})
}

func (s *site) token(name, role, workspace string) string {
	s.T.Helper()
	return s.post(owner, "/api/tokens", fmt.Sprintf(`{"name":%q,"role":%q,"workspace":%q}`, name, role, workspace)).is(201, `{}`).text("token")
}

// ask makes a native request as the agent and returns its id. fields are members of the body.
func (s *site) ask(fields string) string {
	s.T.Helper()
	if !strings.Contains(fields, `"toolName"`) {
		fields = strings.TrimSuffix(`"toolName":"work",`+fields, ",")
	}
	return s.post(s.agent, "/api/tool-approvals", "{"+fields+"}").is(201, `{"status":"pending"}`).text("id")
}

func (s *site) decide(id, verb, body string) reply {
	s.T.Helper()
	return s.post(s.admin, "/api/tool-approvals/"+id+"/"+verb, body)
}

func (s *site) request(id string) reply {
	s.T.Helper()
	return s.get(s.admin, "/api/tool-approvals/"+id)
}

func (s *site) get(token, path string) reply { s.T.Helper(); return s.do(token, "GET", path, "") }

func (s *site) post(token, path, body string) reply {
	s.T.Helper()
	return s.do(token, "POST", path, body)
}

func (s *site) do(token, method, path, body string, header ...string) reply {
	s.T.Helper()
	response := s.Open(token, method, path, body, header...)
	request := response.Request
	defer response.Body.Close()
	var text []byte
	if response.Header.Get("Content-Type") != "text/event-stream" {
		var err error
		if text, err = io.ReadAll(response.Body); err != nil {
			s.T.Fatal(err)
		}
	}
	_, router := description()
	if route, params, err := router.FindRoute(request); err == nil {
		if err := openapi3filter.ValidateResponse(s.T.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: &openapi3filter.RequestValidationInput{Request: request, PathParams: params, Route: route},
			Status:                 response.StatusCode, Header: response.Header, Body: io.NopCloser(bytes.NewReader(text)),
			Options: &openapi3filter.Options{IncludeResponseStatus: true},
		}); err != nil {
			s.T.Errorf("%s %s does not fit the OpenAPI description: %.600v", method, path, err)
		}
	} else if method != "HEAD" && response.StatusCode != 404 && response.StatusCode != 405 {
		s.T.Errorf("%s %s is not in the OpenAPI description", method, path)
	}
	return reply{s.T, method + " " + path, response.StatusCode, response.Header, strings.TrimSpace(string(text))}
}

// description is stricter than the one that is served: a field that it does not list is an error.
var description = sync.OnceValues(func() (*openapi3.T, routers.Router) {
	text, err := yaml.YAMLToJSON(openAPISource)
	if err != nil {
		panic(err)
	}
	doc, err := openapi3.NewLoader().LoadFromData(text)
	if err != nil {
		panic(err)
	}
	var closeUp func(*openapi3.SchemaRef)
	closeUp = func(ref *openapi3.SchemaRef) {
		if ref == nil {
			return
		}
		for _, child := range ref.Value.Properties {
			ref.Value.AdditionalProperties.Has = new(false)
			closeUp(child)
		}
		for _, child := range append(ref.Value.OneOf, ref.Value.Items) {
			closeUp(child)
		}
	}
	for _, item := range doc.Paths.Map() {
		for _, operation := range item.Operations() {
			for _, response := range operation.Responses.Map() {
				for _, media := range response.Value.Content {
					closeUp(media.Schema)
				}
			}
		}
	}
	router, err := legacy.NewRouter(doc)
	if err != nil {
		panic(err)
	}
	return doc, router
})

type reply struct {
	t      testing.TB
	of     string
	status int
	header http.Header
	body   string
}

func parse(t testing.TB, text string) (v any) {
	t.Helper()
	dec := json.NewDecoder(strings.NewReader(text))
	dec.UseNumber()
	if err := dec.Decode(&v); err != nil {
		t.Fatalf("%v in %.300s", err, text)
	}
	return v
}

// is checks the status, and that the body holds want. An object may have more
// keys than want, a string of want that starts with ~ is a substring, and "-" means absent.
func (r reply) is(status int, want string) reply {
	r.t.Helper()
	if r.status != status || !holds(parse(r.t, r.body), parse(r.t, want)) {
		r.t.Fatalf("%.200s:\n got %d %.1500s\nwant %d %.1500s", r.of, r.status, r.body, status, want)
	}
	return r
}

// equals is like is, but allows no other keys.
func (r reply) equals(status int, want string) {
	r.t.Helper()
	if r.status != status || !reflect.DeepEqual(parse(r.t, r.body), parse(r.t, want)) {
		r.t.Fatalf("%.200s:\n got %d %.1500s\nwant %d %s", r.of, r.status, r.body, status, want)
	}
}

// fails checks the status, and that the error names its cause.
func (r reply) fails(status int, cause string) {
	r.t.Helper()
	r.is(status, fmt.Sprintf(`{"error":%q}`, "~"+cause))
}

func holds(got, want any) bool {
	switch want := want.(type) {
	case map[string]any:
		object, ok := got.(map[string]any)
		for key, value := range want {
			inner, present := object[key]
			ok = ok && present != (value == "-") && (!present || holds(inner, value))
		}
		return ok
	case []any:
		array, ok := got.([]any)
		ok = ok && len(array) == len(want)
		for i := range want {
			ok = ok && holds(array[i], want[i])
		}
		return ok
	case string:
		if part, loose := strings.CutPrefix(want, "~"); loose {
			text, ok := got.(string)
			return ok && strings.Contains(text, part)
		}
	}
	return got == want
}

// at follows a path such as "pending.0.id".
func (r reply) at(path string) any {
	r.t.Helper()
	v := parse(r.t, r.body)
	for step := range strings.SplitSeq(path, ".") {
		if i, err := strconv.Atoi(step); err == nil {
			v = v.([]any)[i]
		} else {
			v = v.(map[string]any)[step]
		}
	}
	return v
}

func (r reply) text(path string) string { r.t.Helper(); text, _ := r.at(path).(string); return text }

// column returns one field of each item of a list.
func (r reply) column(list, field string) (values []string) {
	r.t.Helper()
	for _, item := range r.at(list).([]any) {
		values = append(values, item.(map[string]any)[field].(string))
	}
	return values
}

// lasts returns the time between two fields.
func (r reply) lasts(from, to string) time.Duration {
	start, _ := time.Parse(time.RFC3339, r.text(from))
	end, _ := time.Parse(time.RFC3339, r.text(to))
	return end.Sub(start)
}

func same[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, want)
	}
}

// patience only keeps a broken test from hanging.
const patience = time.Minute

// socket checks frames as reply checks bodies.
type socket struct{ rig.Socket }

func (s *site) dial(token string) socket {
	s.T.Helper()
	ws := socket{s.Dial(token)}
	ws.hears("welcome", `{"protocol":1}`)
	return ws
}

func (ws socket) says(frameType, payload string) socket {
	ws.T.Helper()
	return ws.write(`{"type":"` + frameType + `","payload":` + payload + `}`)
}

func (ws socket) write(frame string) socket {
	ws.T.Helper()
	ws.Write([]byte(frame))
	return ws
}

// hears checks the next frame, and returns its payload.
func (ws socket) hears(frameType, payload string) reply {
	ws.T.Helper()
	text, err := ws.Read()
	if err != nil {
		ws.T.Fatalf("waiting for %s: %v", frameType, err)
	}
	reply{t: ws.T, of: "frame", body: string(text)}.is(0, `{"type":"`+frameType+`","payload":`+payload+`}`)
	var frame wire.Frame
	_ = wire.Unmarshal(text, &frame)
	return reply{t: ws.T, of: "frame", body: string(frame.Payload)}
}

type stream struct {
	t     testing.TB
	lines *bufio.Reader
	id    string
}

func (s *site) stream(token, path string, header ...string) *stream {
	s.T.Helper()
	events := s.Stream(token, path, header...)
	timer := time.AfterFunc(patience, func() { _ = events.Close() })
	s.T.Cleanup(func() { timer.Stop() })
	return &stream{t: s.T, lines: bufio.NewReader(events)}
}

func (s *stream) next() (reply, error) {
	for {
		line, err := s.lines.ReadString('\n')
		if id, ok := strings.CutPrefix(line, "id: "); ok {
			s.id = strings.TrimSpace(id)
		}
		if data, ok := strings.CutPrefix(line, "data: "); ok && !strings.Contains(data, `"heartbeat"`) || err != nil {
			return reply{t: s.t, of: "event", body: data}, err
		}
	}
}

func (s *stream) hears(want string) {
	s.t.Helper()
	event, err := s.next()
	if err != nil {
		s.t.Fatalf("waiting for %s: %v", want, err)
	}
	event.is(0, want)
}
