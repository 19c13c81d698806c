package api

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/go-json-experiment/json"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/testdata/redistest"
)

// receiver takes notifications on loopback.
type receiver struct {
	t     *testing.T
	url   string
	posts chan reply
}

// receive passes on every post, with the status that answer gave it. A nil answer takes all.
func receive(t *testing.T, answer func(w http.ResponseWriter, r *http.Request, body []byte) int) receiver {
	posts := make(chan reply, 1000)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		status := 200
		if answer != nil {
			status = answer(w, r, body)
		}
		w.WriteHeader(status)
		posts <- reply{t, r.URL.Path, status, r.Header, string(body)}
	}))
	t.Cleanup(server.Close)
	return receiver{t, server.URL + "/secret-path", posts}
}

func (r receiver) destination(prefix string, platform hub.Platform) hub.Destination {
	d, err := hub.ParseDestination(prefix+r.url, platform)
	if err != nil {
		r.t.Fatal(err)
	}
	return d
}

func (r receiver) config(platform hub.Platform) hub.Config {
	return hub.Config{SignLinks: true, Destinations: []hub.Destination{r.destination("", platform)}}
}

func (r receiver) next() reply {
	r.t.Helper()
	select {
	case post := <-r.posts:
		return post
	case <-time.After(patience):
		r.t.Fatal("no notification came")
		return reply{}
	}
}

func TestStandardWebhooksVerifiesEveryEvent(t *testing.T) {
	verifier, err := standardwebhooks.NewWebhook(webhookSecret)
	if err != nil {
		t.Fatal(err)
	}
	hooks := receive(t, func(_ http.ResponseWriter, r *http.Request, body []byte) int {
		if err := verifier.Verify(body, r.Header); err != nil {
			t.Error(err)
		}
		return 200
	})
	s := start(t, hooks.config(hub.PlatformWebhook))
	s.post(s.token("stranger", "agent", "other"), "/api/tool-approvals", `{"toolName":"t"}`)
	for verb, event := range map[string]string{"approve": "granted", "reject": "denied", "cancel": "cancelled"} {
		id := s.ask(`"args":{"n":9007199254740993}`)
		s.decide(id, verb, "")
		hooks.next().is(200, `{"type":"approval.requested","timestamp":"~Z","data":{"id":"`+id+`","status":"pending","context":{"n":9007199254740993},
			"reviewUrl":"`+s.URL+`/#request=`+id+`","resolveUrl":"~/resolve?sig="}}`)
		hooks.next().is(200, `{"type":"approval.`+event+`","data":{"decidedBy":"reviewer","resolveUrl":"-"}}`)
	}
	s.ask(`"timeoutMs":1`)
	hooks.next().is(200, `{"type":"approval.requested"}`)
	hooks.next().is(200, `{"type":"approval.timeout","data":{"status":"expired"}}`)
}

func TestAFailedWebhookIsSentAgainAndNotRedirected(t *testing.T) {
	t.Parallel()
	var attempts atomic.Int32
	var refusedAt atomic.Int64
	hooks := receive(t, func(w http.ResponseWriter, _ *http.Request, _ []byte) int {
		switch attempts.Add(1) {
		case 1:
			w.Header().Set("Location", "/elsewhere")
			return 307
		case 2:
			w.Header().Set("Retry-After", "3")
			refusedAt.Store(time.Now().UnixMilli())
			return 429
		}
		if time.Now().UnixMilli()-refusedAt.Load() < 3000 {
			t.Error("Retry-After was not honoured")
		}
		return 200
	})
	s := start(t, hooks.config(hub.PlatformWebhook))
	s.ask(``)
	first := hooks.next()
	for range 2 {
		again := hooks.next()
		same(t, "attempt", []string{again.of, again.header.Get("Webhook-Id"), again.body}, []string{first.of, first.header.Get("Webhook-Id"), first.body})
	}
	if strings.Contains(s.log.String(), "secret-path") {
		t.Error("the URL is in the log")
	}
}

func TestAReceiverThatHangsDelaysNoDecision(t *testing.T) {
	arrived := make(chan struct{}, 100)
	hooks := receive(t, func(_ http.ResponseWriter, r *http.Request, _ []byte) int {
		arrived <- struct{}{}
		<-r.Context().Done()
		return 500
	})
	s := start(t, hooks.config(hub.PlatformWebhook))
	ws := s.dial(s.agent)
	id := ws.says("tool_approval_request", `{"requestId":"r","toolName":"t"}`).hears("tool_approval_pending", `{}`).text("id")
	<-arrived
	s.decide(id, "approve", "")
	ws.hears("tool_approval_response", `{"approved":true}`)
	same(t, "posts that had ended", len(hooks.posts), 0)
}

func TestSeveralHubsSendEachNotificationOnce(t *testing.T) {
	hooks := receive(t, nil)
	config := hooks.config(hub.PlatformWebhook)
	config.RedisURL = redistest.Start(t).URL
	hubs := []*site{start(t, config), start(t, config), start(t, config)}
	var asked, heard []string
	for i := range 30 {
		asked = append(asked, hubs[i%3].ask(``))
	}
	for range asked {
		heard = append(heard, hooks.next().text("data.id"))
	}
	slices.Sort(heard)
	same(t, "requests notified", heard, asked)
}

// strictSlack refuses what Slack's documentation says that Slack does, and any of the agent's words outside plain text.
func strictSlack(t *testing.T) receiver {
	type text struct {
		Type  string `json:"type"`
		Text  string `json:"text"`
		Emoji bool   `json:"emoji"`
	}
	type block struct {
		Type     string  `json:"type"`
		Text     *text   `json:"text"`
		URL      string  `json:"url"`
		Elements []block `json:"elements"`
	}
	var last atomic.Int64
	return receive(t, func(w http.ResponseWriter, _ *http.Request, body []byte) int {
		if now := time.Now().UnixMilli(); now-last.Swap(now) < 1000 {
			t.Error("more than one message a second")
			w.Header().Set("Retry-After", "1")
			return 429
		}
		var message struct {
			Text   string  `json:"text"`
			Blocks []block `json:"blocks"`
			Links  *bool   `json:"unfurl_links"`
			Media  *bool   `json:"unfurl_media"`
		}
		ok := json.Unmarshal(body, &message, json.RejectUnknownMembers(true)) == nil && len(message.Blocks) <= 50 && message.Text != "" &&
			!strings.Contains(message.Text, "<!") && message.Links != nil && !*message.Links && message.Media != nil && !*message.Media
		for _, b := range message.Blocks {
			for _, b := range append(b.Elements, b) {
				if most := map[string]int{"header": 150, "section": 3000, "button": 75}[b.Type]; b.Type != "actions" {
					size := len(utf16.Encode([]rune(b.Text.Text)))
					ok = ok && size > 0 && size <= most && (b.Text.Type == "plain_text" || b.Type == "section" && !strings.Contains(b.Text.Text, "<!"))
				}
			}
		}
		return map[bool]int{true: 200, false: 400}[ok]
	})
}

func TestSlackTakesHugeArgumentsAndABurst(t *testing.T) {
	t.Parallel()
	slack := strictSlack(t)
	s := start(t, slack.config(hub.PlatformSlack))
	id := s.ask(`"toolName":"<!channel>\u202e","message":"<!here>\nTool: other","args":{"a":"` + strings.Repeat("<!everyone>😀", 50_000) + `"}`)
	slack.next().is(200, `{"blocks":[{},{"text":{"text":"~Tool: <!channel>⟨U+202E⟩\nThe agent says: <!here>⟨U+000A⟩Tool"}},{"text":{"text":"~… [cut]"}},
		{"text":{"text":"~#request=`+id+`"}},{"elements":[{"url":"~sig="}]}]}`)

	for range 100 {
		s.ask(`"toolName":"<!channel>"`)
	}
	messages := 0
	for covered := 0; covered < 100; messages++ {
		n := 1
		_, _ = fmt.Sscanf(slack.next().is(200, `{}`).text("text"), "%d approvals", &n)
		covered += n
	}
	if messages > 50 {
		t.Errorf("the burst took %d messages", messages)
	}
}

func TestSlackIsNotAskedAgainAfterARefusal(t *testing.T) {
	t.Parallel()
	slack := receive(t, func(http.ResponseWriter, *http.Request, []byte) int { return 404 })
	s := start(t, slack.config(hub.PlatformSlack))
	for range 3 {
		if id, post := s.ask(``), slack.next(); !strings.Contains(post.body, id) {
			t.Fatalf("a refused message came again: %s", post.body)
		}
	}
}

func TestAPlantedSecretReachesOnlyTheReviewerAndTheTool(t *testing.T) {
	t.Parallel()
	var config hub.Config
	receivers := map[hub.Platform]receiver{}
	for _, platform := range []hub.Platform{hub.PlatformWebhook, hub.PlatformSlack, hub.PlatformDiscord, hub.PlatformTeams} {
		receivers[platform] = receive(t, nil)
		config.Destinations = append(config.Destinations, receivers[platform].destination("", platform))
	}
	s := start(t, config)
	secrets := []string{s.agent, owner, "ghp_" + strings.Repeat("a1", 18), "hunter2hunter2", "open-sesame"}
	id := s.ask(fmt.Sprintf(`"message":%q,"args":{"a":["x %s"],"b":%q,"c":"psql postgres://app:%s@db","Password":%q,"kept":"visible"}`,
		secrets[0], secrets[1], secrets[2], secrets[3], secrets[4]))
	texts := map[string]string{"audit": s.get(owner, "/v1/audit/events").body}
	for platform, r := range receivers {
		texts[string(platform)] = r.next().body
	}
	for where, text := range texts {
		if !strings.Contains(text, "visible") {
			t.Errorf("%s lacks the harmless argument: %s", where, text)
		}
	}
	texts["log"], texts["journal"] = s.log.String(), s.get(owner, "/api/v1/journal").body
	for _, secret := range secrets {
		for where, text := range texts {
			if strings.Contains(text, secret) {
				t.Errorf("%s holds %s", where, secret)
			}
		}
		if !strings.Contains(s.request(id).body, secret) {
			t.Errorf("the reviewer is not shown %s", secret)
		}
	}
}

func TestAPolicyFileNamesADestinationAndItsEvents(t *testing.T) {
	hooks := receive(t, nil)
	s := start(t, withPolicy(t, payments+"notify: {url: '"+hooks.url+"', platform: webhook, on: [deny, ask]}"))
	s.post(s.agent, "/v1/preflight/pay", `{"params":{"amount":9999}}`)
	s.post(s.agent, "/v1/tool/pay", `{"params":{"amount":1}}`)
	s.post(s.agent, "/v1/tool/pay", `{"params":{"amount":5000}}`)
	hooks.next().is(200, `{"type":"policy.deny","data":{"agentName":"bot","tool":"pay","context":{"amount":5000},"message":"too much"}}`)
	s.post(s.agent, "/v1/tool/pay", `{"params":{"amount":500}}`)
	hooks.next().is(200, `{"type":"approval.requested"}`)
}
