package judge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	jsonv2 "github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// A redirect would let the service hand its verdict to one that the policy does not name.
var webhookClient = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

type webhookResult struct {
	allow  bool
	reason string
	err    error
}

// callWebhook asks the service that a rule leaves its verdict to.
func (c *Call) callWebhook(hook policy.Webhook) (allow bool, reason string, err error) {
	defer c.outside()()
	result, asked := c.webhooks[hook]
	if !asked {
		result.allow, result.reason, result.err = c.post(hook)
		if c.webhooks == nil {
			c.webhooks = make(map[policy.Webhook]webhookResult)
		}
		c.webhooks[hook] = result
	}
	return result.allow, mask.Cut(result.reason, c.config.ReasonBytes), result.err
}

func (c *Call) post(hook policy.Webhook) (allow bool, reason string, err error) {
	// An agent that hangs up must not be able to make the call fail, which fail_open would reward.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(c.ctx), hook.Timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, hook.URL, strings.NewReader(store.Encode(struct {
		Tool      string          `json:"tool"`
		Params    json.RawMessage `json:"params"`
		Agent     string          `json:"agent"`
		Session   string          `json:"session"`
		Policy    string          `json:"policy"`
		Timestamp time.Time       `json:"timestamp"`
	}{c.call.Tool, c.call.Params, c.call.Agent, c.call.Session, hook.Policy, store.Now()})))
	if err != nil {
		return false, "", errors.New("its URL is not valid")
	}
	request.Header.Set("Content-Type", "application/json")
	reply, err := webhookClient.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return false, "", failure.Err // The URL may hold a secret, and the agent reads this.
	} else if err != nil {
		return false, "", err
	}
	defer reply.Body.Close()
	if reply.StatusCode/100 != 2 {
		return false, "", fmt.Errorf("it answered %d", reply.StatusCode)
	}
	var verdict struct {
		Decision string `json:"decision"`
		Reason   string `json:"reason"`
	}
	err = jsonv2.UnmarshalRead(io.LimitReader(reply.Body, 1<<20), &verdict)
	if err != nil || verdict.Decision != "allow" && verdict.Decision != "deny" {
		return false, "", errors.New(`its answer is not JSON with a "decision" of "allow" or "deny"`)
	}
	return verdict.Decision == "allow", verdict.Reason, nil
}

// AwaitsWebhook reports whether a real judging of the call would ask a webhook.
func (c *Call) AwaitsWebhook() (asked bool) {
	env := c.env(Preview)
	env.Webhook = func(policy.Webhook) (bool, string, error) {
		asked = true
		return false, "", nil
	}
	_, _ = c.rules.Judge(c.call, env)
	return asked
}
