package doctor

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"os"
	"runtime"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
	"github.com/signoff/signoff/cmd/internal/hook"
)

const newToken = "make one with signoff token create NAME --role agent, then run signoff setup with it in SIGNOFF_TOKEN"

// checkHubOf checks the hub, the token and the policy that a host's hook gets, unless another host shares them.
func (e *Exam) checkHubOf(ctx context.Context, host *hook.Host, checked map[hook.Hub]bool) {
	hub, err := host.Hub(e.HubURL)
	if err != nil {
		e.fail("hub", err.Error(), "")
		return
	}
	if checked[hub] {
		return
	}
	checked[hub] = true
	address, err := client.ParseURL(hub.URL)
	if err != nil {
		e.fail("hub", err.Error(), "")
		return
	}
	ctx, cancel := context.WithTimeout(ctx, 15*time.Second)
	defer cancel()
	if err := client.WithToken(hub.URL, "none").Do(ctx, http.MethodGet, "/readyz", nil, &struct{}{}); err != nil {
		e.fail("hub", err.Error(), "")
		return
	}
	if address.Scheme == "http" && !client.Loopback(hub.URL) {
		e.warn("hub", address.Redacted()+" is ready, but the token travels to it in the clear", "serve it over HTTPS")
	} else {
		e.ok("hub", address.Redacted()+" is ready")
	}
	if hub.KeyFile != "" && !e.checkKey(ctx, hub) {
		return
	}
	c, err := hub.Client(ctx)
	if err != nil {
		e.fail("token", err.Error(), newToken)
	} else if e.checkToken(ctx, c) {
		e.checkPolicy(ctx, c)
	}
}

// checkKey asks for a new token, since the hook's cached one says nothing of the key.
func (e *Exam) checkKey(ctx context.Context, hub hook.Hub) (works bool) {
	key, err := agentkey.Read(hub.KeyFile)
	if err == nil {
		err = key.CheckHub(hub.URL)
	}
	if err == nil {
		_, err = key.Token(ctx)
	}
	if err != nil {
		e.fail("key", err.Error(), "run signoff enroll NAME --replace, then signoff setup")
		return false
	}
	if info, err := os.Stat(key.Path); err == nil && runtime.GOOS != "windows" && info.Mode()&0o077 != 0 {
		e.warn("key", "other users may be able to read "+key.Path, "chmod 600 it")
	} else {
		e.ok("key", "the hub takes "+key.Path+" as "+key.Name+"'s")
	}
	return true
}

func (e *Exam) checkToken(ctx context.Context, c *client.Client) (works bool) {
	// Only a reviewer may ask this.
	var me wire.Identity
	err := c.Do(ctx, http.MethodGet, "/api/me", nil, &me)
	switch refusal, _ := errors.AsType[*wire.Error](err); {
	case err == nil:
		e.warn("token", "it is "+me.Name+"'s, with the role "+me.Role+", so an agent that reads it could act as a reviewer", newToken)
	case refusal != nil && refusal.Code == wire.CodeForbidden:
		e.ok("token", "the hub takes it as an agent's")
	default:
		e.fail("token", "the hub does not take it: "+err.Error(), newToken)
		return false
	}
	return true
}

// checkPolicy previews a call, which queues nothing, spends nothing and notifies nobody.
func (e *Exam) checkPolicy(ctx context.Context, c *client.Client) {
	var verdict struct {
		Allowed  bool   `json:"allowed"`
		Decision string `json:"decision"`
		Enforced *bool  `json:"enforced"`
	}
	call := json.RawMessage(`{"session":"signoff-doctor","params":{"command":"rm -rf /"}}`)
	switch err := c.Do(ctx, http.MethodPost, "/v1/preflight/Bash", call, &verdict); {
	case err != nil:
		e.fail("policy", "the hub could not judge a call: "+err.Error(), "see the hub's log")
	case verdict.Enforced != nil && !*verdict.Enforced:
		e.fail("policy", "the hub does not enforce it, so every call is allowed", "start the hub with --mode enforce")
	case verdict.Allowed:
		e.warn("policy", "it would allow rm -rf /", "add rules; signoff policy builtin prints some to start from")
	default:
		e.ok("policy", "it is enforced, and its answer to rm -rf / is "+strings.ReplaceAll(verdict.Decision, "_", " "))
	}
}
