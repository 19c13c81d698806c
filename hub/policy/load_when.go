package policy

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/document"
	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/glob"
	"github.com/signoff/signoff/hub/policy/internal/place"
	"golang.org/x/text/unicode/norm"
)

// maxCount bounds the calls that the hub must remember for one counter.
const maxCount = 1_000_000

func (l *loader) when(n *node, grants bool) when {
	if n == nil {
		return when{}
	}
	l.keys(n, "when",
		"command_matches", "command_not_matches", "command_contains", "command_env_assignments",
		"path_matches", "path_not_matches", "domain_matches", "url_matches", "session_matches", "session_not_matches",
		"tool_param_matches", "response_matches", "response_not_matches", "call_count", "agent_depth", "expr", "default",
		"effect", "reads", "writes")
	l.warnOfMistakes(n, "command_matches", "command_not_matches", "command_contains", "command_env_assignments",
		"path_matches", "path_not_matches", "reads", "writes", "domain_matches", "url_matches", "session_matches", "session_not_matches")
	w := when{
		commands:    l.commandPatterns(n, grants),
		commandsNot: l.globs(n.Get("command_not_matches"), glob.Text),
		assigned:    l.globs(n.Get("command_env_assignments"), glob.Text),
		paths:       l.globs(n.Get("path_matches"), glob.Path),
		pathsNot:    l.globs(n.Get("path_not_matches"), glob.Path),
		domains:     l.globs(n.Get("domain_matches"), func(text string) *glob.Glob { return glob.Path(canonicalDomain(text)) }),
		urls:        l.globs(n.Get("url_matches"), glob.Text),
		sessions:    l.globs(n.Get("session_matches"), glob.Text),
		sessionsNot: l.globs(n.Get("session_not_matches"), glob.Text),
		params:      l.paramPatterns(n.Get("tool_param_matches")),
		count:       l.callCount(n.Get("call_count")),
		expr:        l.expr(n.Get("expr")),
		never:       !l.admitsDepthZero(n.Get("agent_depth")),
		response:    l.responsePatterns(n),
		effects:     l.effects(n.Get("effect")),
		reads:       places(l.globs(n.Get("reads"), glob.Path)),
		writes:      places(l.globs(n.Get("writes"), glob.Path)),
	}
	if len(w.reads)+len(w.writes) > 0 {
		if w.filesNot = places(w.pathsNot); len(w.paths) == 0 {
			w.pathsNot = nil
		}
	}
	if w.never {
		l.warn(n.Get("agent_depth"), "this rule never holds, because agent_depth is 0 for every call")
	}
	l.warnOfInnerStars(n.Get("command_matches"), n.Get("url_matches"))

	// Sort the keys by what they can do alone.
	var selecting, excluding int
	for _, key := range n.Items {
		switch {
		case key.Key == "default" || key.Key == "response_matches":
		case absent(key) || key.Text == "" && len(key.Items) == 0:
			l.warn(key, "%s is empty and is ignored", key.Key)
		case strings.HasSuffix(key.Key, "_not_matches"):
			excluding++
		default:
			selecting++
		}
	}
	switch scans := len(w.response.matches) > 0; {
	case l.boolean(n.Get("default")):
		if selecting+excluding > 0 {
			l.warn(n.Get("default"), "default: true always holds, so the other keys are ignored")
		}
		return when{response: w.response}
	case selecting > 0:
	case scans:
		w.never = true
	case excluding > 0:
		w.never = true
		l.warn(n, `this rule never holds, because it only excludes; add what it applies to, such as command_matches: "*"`)
	default:
		l.fail(n, "when tests nothing; add a condition, or remove when to make the rule always hold")
	}
	return w
}

func (l *loader) effects(n *node) (set effect.Set) {
	for _, item := range list(n) {
		if absent(item) {
			l.fail(item, "an effect is empty; remove it")
		}
		set |= effect.Named(l.word(item, "effect", effect.All.Names()...))
	}
	return set
}

func places(patterns globs) (out []*place.Pattern) {
	for _, pattern := range patterns {
		out = append(out, place.Compile(pattern.String()))
	}
	return out
}

// pattern reads text to match with. A letter and its accent become one character, as they do in a call.
func (l *loader) pattern(n *node) string {
	text := l.text(n)
	switch {
	case text == "":
		l.fail(n, "a pattern is empty; remove it, or put it in quotes if it is ~ or starts with #")
	case strings.HasPrefix(text, "“") || strings.HasPrefix(text, "‘") || strings.HasPrefix(text, "„"):
		l.fail(n, "pattern %q starts with a curly quote, which YAML keeps as text; use straight quotes", text)
	case strings.ContainsAny(text, "\u00a0\u202f\u200b\ufeff"):
		l.warn(n, "pattern %+q has a no-break or zero-width space, which does not match a plain one", text)
	}
	return norm.NFC.String(text)
}

func (l *loader) globs(n *node, compile func(string) *glob.Glob) globs {
	var out globs
	for _, item := range list(n) {
		pattern := compile(l.pattern(item))
		if pattern.Broken() {
			l.warn(item, "pattern %q matches nothing, because of a broken [class]; write [[] for a bracket", item.Text)
		}
		out = append(out, pattern)
	}
	return out
}

// warnOfInnerStars gives one warning for a list, to keep a long one readable.
func (l *loader) warnOfInnerStars(lists ...*node) {
	for _, n := range lists {
		items := list(n)
		at := slices.IndexFunc(items, func(item *node) bool {
			text := strings.ReplaceAll(item.Text, "[*]", "")
			return !strings.Contains(text, "**") && strings.Index(strings.TrimSuffix(text, "*"), "*") > 0
		})
		if at >= 0 {
			l.warn(items[at], `an inner * stops at "/", as in %q; write ** to cross it`, items[at].Text)
		}
	}
}

func (l *loader) commandPatterns(when *node, grants bool) []commandPattern {
	var out []commandPattern
	for _, pattern := range l.globs(when.Get("command_matches"), glob.Text) {
		out = append(out, newCommandGlob(pattern, grants))
	}
	for _, item := range list(when.Get("command_contains")) {
		out = append(out, newCommandSubstring(l.pattern(item), grants))
	}
	return out
}

func (l *loader) paramPatterns(n *node) []paramPattern {
	if absent(n) {
		return nil
	}
	if n.Kind != document.Map {
		l.fail(n, `tool_param_matches must be a map; write it as in {channel: "prod-*"}`)
	}
	var out []paramPattern
	for _, item := range n.Items {
		if patterns := l.globs(item, func(text string) *glob.Glob { return glob.Text(strings.ToLower(text)) }); len(patterns) > 0 {
			out = append(out, newParamPattern(item.Key, patterns))
		} else {
			l.fail(item, `parameter %q has no pattern; write "*" for any value`, item.Key)
		}
	}
	return out
}

func (l *loader) callCount(n *node) *callCount {
	if absent(n) {
		return nil
	}
	l.keys(n, "call_count", "gte", "window", "tool")
	l.require(n, "call_count", "gte", "window")
	count := &callCount{atLeast: l.integer(n.Get("gte"), 0, maxCount), window: l.duration(n.Get("window"))}
	if tool := n.Get("tool"); l.text(tool) != "" {
		count.tool = toolGlob(l.pattern(tool))
	}
	return count
}

func (l *loader) admitsDepthZero(n *node) bool {
	l.keys(n, "agent_depth", "gte", "lte", "eq")
	bound := func(key string) int { return l.integer(n.Get(key), 0, math.MaxInt32) }
	if !absent(n) && absent(n.Get("gte")) && absent(n.Get("lte")) && absent(n.Get("eq")) {
		l.fail(n, "agent_depth tests nothing; give it gte, lte or eq")
	}
	bound("lte")
	return max(bound("gte"), bound("eq")) == 0
}

func (l *loader) responsePatterns(when *node) responsePatterns {
	read := func(key string) (out []*regexp.Regexp) {
		for _, item := range list(when.Get(key)) {
			l.pattern(item)
			pattern, err := regexp.Compile(item.Text)
			if err != nil {
				l.fail(item, "%v; write it in RE2 syntax, which has no lookaround or backreferences", err)
			}
			out = append(out, pattern)
		}
		return out
	}
	return responsePatterns{read("response_matches"), read("response_not_matches")}
}

func (l *loader) expr(n *node) *expr {
	text := l.text(n)
	if text == "" {
		return nil
	}
	compiled, err := compileExpr(text)
	if err != nil {
		l.fail(n, "bad expr: %v; write a CEL condition over tool, agent, session and args", err)
	}
	return compiled
}
