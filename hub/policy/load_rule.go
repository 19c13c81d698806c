package policy

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/policy/internal/document"
)

const (
	defaultKind           = "tool_call"
	maxApprovers          = 100
	maxTimeout            = 7 * day
	defaultWebhookTimeout = 5 * time.Second
	maxWebhookTimeout     = 30 * time.Second
)

func (l *loader) rule(p *policy, n *node) *rule {
	l.keys(n, "a rule", "action", "name", "remember", "with_read_only", "when", "message", "webhook", "expires_at", "once", "kind", "timeout", "approvers",
		"reviewers", "escalate", "self_approval", "ask", "added")
	l.require(n, "the rule", "action")
	if approvers := n.Get("approvers"); approvers != nil && approvers.Kind == document.List {
		l.fail(approvers, "approvers is how many must approve; to say who, write reviewers")
	}
	r := &rule{
		policy:     p,
		name:       strings.TrimSpace(l.text(n.Get("name"))),
		noRemember: !absent(n.Get("remember")) && !l.boolean(n.Get("remember")),
		position:   l.position(n),
		action:     l.action(n.Get("action"), string(delegate)),
		message:    strings.TrimSpace(l.text(n.Get("message"))),
		expires:    l.instant(n.Get("expires_at")),
		kind:       cmp.Or(l.word(n.Get("kind"), "kind", defaultKind, "cost_threshold", "destructive_op", "target_environment", "custom"), defaultKind),
		approvers:  max(1, l.integer(n.Get("approvers"), 1, maxApprovers)),
		timeout:    l.duration(n.Get("timeout")),
	}
	r.when = l.when(n.Get("when"), r.action.Grants())
	r.flagsOnly = l.builtin && r.action == Watch
	r.when.withReadOnly = l.boolean(n.Get("with_read_only"))
	if r.when.withReadOnly && r.action.Grants() && len(r.when.commands) == 0 {
		l.warn(n.Get("with_read_only"), `with_read_only has no effect without command_matches; to allow what only reads, write "effect: read_only"`)
	}
	l.warnOfMissingValue(p, n.Get("when"))
	if r.message == "" {
		r.message = fmt.Sprintf("policy %q matched", p.name)
	}
	if r.timeout > maxTimeout {
		l.fail(n.Get("timeout"), "timeout is too long; a request can wait 7d at most")
	}
	if r.action == delegate {
		l.require(n, "the rule", "webhook")
		l.webhook(r, n.Get("webhook"))
	}
	if l.boolean(n.Get("once")) && r.action.Grants() {
		r.once = ruleKey(r, n.Get("when"))
	}
	l.routing(r, n)

	ignored := func(applies bool, keys ...string) {
		for _, key := range keys {
			if value := n.Get(key); !applies && !absent(value) {
				l.warn(value, "%s has no effect on a rule whose action is %s", key, r.action)
			}
		}
	}
	ignored(r.action.Asks(), "kind", "timeout", "approvers", "remember")
	ignored(r.action.Grants(), "once", "with_read_only")
	ignored(r.action == delegate, "webhook")
	return r
}

func (l *loader) webhook(r *rule, n *node) {
	if absent(n) {
		return
	}
	l.keys(n, "webhook", "url", "timeout", "fail_open")
	l.require(n, "webhook", "url")
	r.failOpen = l.boolean(n.Get("fail_open"))
	r.webhook = Webhook{
		URL:     strings.TrimSpace(l.text(n.Get("url"))),
		Policy:  r.policy.name,
		Timeout: cmp.Or(l.duration(n.Get("timeout")), defaultWebhookTimeout),
	}
	l.host(n, r.webhook.URL)
	if r.webhook.Timeout > maxWebhookTimeout {
		l.warn(n.Get("timeout"), "timeout is cut to %s, the longest that a webhook may take", maxWebhookTimeout)
		r.webhook.Timeout = maxWebhookTimeout
	}
}

// host checks the url of n. The message leaves it out, since it is often a secret.
func (l *loader) host(n *node, address string) string {
	parsed, err := url.Parse(address)
	if err != nil || parsed.Scheme != "http" && parsed.Scheme != "https" || parsed.Hostname() == "" {
		l.fail(cmp.Or(n.Get("url"), n), "url is not a web address; write one that starts with https:// or http://")
		return ""
	}
	return strings.ToLower(parsed.Hostname())
}

// ruleKey depends on which calls a rule is for, not on its place, its message or the order of its lists.
func ruleKey(r *rule, when *node) string {
	var facts []string
	if when != nil {
		for _, key := range when.Items {
			for _, value := range list(key) {
				text := value.Text
				if value.Kind == document.Map {
					text = string(value.JSON())
				}
				facts = append(facts, key.Key+"="+text)
			}
		}
	}
	slices.Sort(facts)
	sum := sha256.Sum256(fmt.Appendf(nil, "%q %s %d %q", r.policy.name, r.action, r.expires.Unix(), facts))
	return hex.EncodeToString(sum[:12])
}
