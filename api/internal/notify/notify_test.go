package notify

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/cmd/signoff/testdata/rig"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// bench is a hub whose posts go to a handler in memory, so that the clock can be a fake one.
type bench struct {
	*Notifier
	t      *testing.T
	log    rig.Output
	answer http.HandlerFunc
	mu     sync.Mutex
	posts  []*http.Request
}

func (b *bench) RoundTrip(r *http.Request) (*http.Response, error) {
	b.mu.Lock()
	b.posts = append(b.posts, r)
	b.mu.Unlock()
	w := httptest.NewRecorder()
	b.answer(w, r)
	return w.Result(), r.Context().Err()
}

func open(t *testing.T, secrets string, answer http.HandlerFunc, urls ...string) *bench {
	b := &bench{t: t, answer: answer}
	config := hub.Config{DataDir: t.TempDir(), SignLinks: true, Logger: slog.New(slog.NewTextHandler(&b.log, nil))}
	for _, url := range urls {
		config.Destinations = append(config.Destinations, must(hub.ParseDestination(url, hub.PlatformWebhook)))
	}
	b.Notifier = &Notifier{Hub: must(hub.Open(t.Context(), config)), Log: config.Logger, Keys: must(ParseKeys(secrets))}
	client.Transport = b
	t.Cleanup(func() { _ = b.Hub.Close() })
	b.run()
	return b
}

func (b *bench) run() {
	var running sync.WaitGroup
	running.Go(func() { b.Run(b.t.Context()) })
	b.t.Cleanup(running.Wait)
}

// ask makes a request, lets time pass, and returns all posts so far.
func (b *bench) ask(wait time.Duration) []*http.Request {
	must(b.Hub.Submit(context.Background(), must(b.Hub.Operator()), hub.Ask{Tool: "t", Args: []byte(`{}`), NeedsPerson: true, Timeout: time.Hour}))
	time.Sleep(wait)
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.posts)
}

func TestEachDestinationIsSignedWithItsOwnKeys(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		secret := func(name string) string {
			return "whsec_" + base64.StdEncoding.EncodeToString([]byte(strings.Repeat(name, 16)))
		}
		const own, other = "http://127.0.0.1:1/own?a=b", "http://127.0.0.1:1/other"
		secrets := []string{secret("shared"), own + "=" + secret("old"), "default=" + own + "=" + secret("new"), own + "x=" + secret("typo")}
		b := open(t, strings.Join(secrets, " "), func(http.ResponseWriter, *http.Request) {}, own, other)
		verifiedBy := map[string]string{}
		for _, post := range b.ask(time.Second) {
			for _, name := range []string{"shared", "old", "new", "typo"} {
				if must(standardwebhooks.NewWebhook(secret(name))).Verify(must(io.ReadAll(must(post.GetBody()))), post.Header) == nil {
					verifiedBy[post.URL.String()] += name + " "
				}
			}
		}
		if verifiedBy[own] != "old new " || verifiedBy[other] != "shared " {
			t.Errorf("verified by %q", verifiedBy)
		}
		if log := b.log.String(); strings.Count(log, "is no destination") != 1 || !strings.Contains(log, "secret=4") {
			t.Errorf("the mistyped URL is not pointed out: %s", log)
		}
	})
}

func TestABadKeyIsRefusedAndNotRepeated(t *testing.T) {
	good := "whsec_" + strings.Repeat("abcd", 8)
	for _, text := range []string{"hunter2", good + " whsec_hunter22", "hunter2=" + good, "http://127.0.0.1/hunter2=" + good[6:]} {
		if _, err := ParseKeys(text); err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestASlowReceiverGetsOnePostFromTwoSenders(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := open(t, "", func(_ http.ResponseWriter, r *http.Request) { edge.Sleep(r.Context(), 29*time.Second) }, "http://127.0.0.1:1")
		b.run()
		if posts := b.ask(2 * time.Minute); len(posts) != 1 {
			t.Errorf("%d posts", len(posts))
		}
	})
}

func TestNothingIsSentAfterA410(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := open(t, "", func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(410) }, "http://127.0.0.1:1")
		b.ask(time.Minute)
		if posts := b.ask(time.Minute); len(posts) != 1 || strings.Count(b.log.String(), "is gone") != 1 {
			t.Errorf("%d posts, and the log:\n%s", len(posts), b.log.String())
		}
	})
}

func TestARefusalIsLoggedWithoutTheSecretsThatItRepeats(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := open(t, "", func(w http.ResponseWriter, r *http.Request) {
			var post struct{ Data struct{ ResolveURL string } }
			_ = json.NewDecoder(r.Body).Decode(&post)
			http.Error(w, "no such team\n"+r.URL.RequestURI()+" "+r.URL.Query().Get("key")+" "+post.Data.ResolveURL, 400)
		}, "http://127.0.0.1:1/hunter2?key=open-sesame")
		b.ask(time.Second)
		if log := b.log.String(); !strings.Contains(log, "400: no such team /… … /v1/") || !strings.Contains(log, "sig=…&exp") {
			t.Error(log)
		}
	})
}

func TestDiscordGetsALocalAddressAsText(t *testing.T) {
	for address, linked := range map[string]bool{"http://localhost:9090/": false, "http://[::1]/": false, "https://hub.example.com/": true} {
		text := string(must(json.Marshal(discord(card{review: address}))))
		if strings.Contains(text, `"url"`) != linked || !strings.Contains(text, address) {
			t.Error(text)
		}
	}
}

func TestACardNamesTheRuleAndTheEffects(t *testing.T) {
	r := &approval.Request{Rule: "git", RuleName: "force-push", Effects: []string{"rewrites_remote"}, Args: []byte(`{}`)}
	if c := (&Notifier{Hub: open(t, "", nil).Hub}).cardOf([]hub.Delivery{{Request: r}}); !strings.Contains(c.texts[0], "Effects: Rewrites a remote\nRule: git / force-push\n") {
		t.Error(c.texts[0])
	}
}
