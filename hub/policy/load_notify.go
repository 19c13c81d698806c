package policy

import (
	"slices"
	"strings"
)

func (l *loader) notify(n *node) {
	if absent(n) {
		return
	}
	l.keys(n, "notify", "url", "platform", "on")
	l.require(n, "notify", "url")
	to := Notify{
		URL:      strings.TrimSpace(l.text(n.Get("url"))),
		Platform: l.word(n.Get("platform"), "platform", "auto", "slack", "discord", "teams", "webhook"),
	}
	address := to.URL
	if workspace, rest, ok := strings.Cut(address, "="); ok && workspace != "" && !strings.Contains(workspace, "/") {
		address = rest
	}
	if host := l.host(n, address); to.Platform == "" || to.Platform == "auto" {
		to.Platform = platformOf(host)
	}

	events := list(n.Get("on"))
	if len(events) == 0 {
		to.On = []string{string(Deny), string(Ask)}
	}
	for _, event := range events {
		action := l.action(event)
		if action.Asks() {
			action = Ask
		}
		if action == Allow || action == "" {
			l.warn(event, "allowed calls are never notified; use watch for those that you want to hear of")
		} else if !slices.Contains(to.On, string(action)) {
			to.On = append(to.On, string(action))
		}
	}
	if len(to.On) > 0 {
		l.set.notify = append(l.set.notify, to)
	}
}

func platformOf(host string) string {
	under := func(domains ...string) bool {
		return slices.ContainsFunc(domains, func(domain string) bool { return strings.HasSuffix("."+host, "."+domain) })
	}
	switch {
	case under("hooks.slack.com"):
		return "slack"
	case under("discord.com", "discordapp.com"):
		return "discord"
	case under("environment.api.powerplatform.com", "logic.azure.com", "webhook.office.com", "outlook.office.com"):
		return "teams"
	}
	return "webhook"
}
