package edge

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/go-json-experiment/json/jsontext"
)

// meaning lists other names for something that a message must not lose. It
// holds for every message type that has one of its keys, the first of which is the right one.
type meaning struct {
	keys  []string
	names func() *regexp.Regexp // of plain words
	when  condition
	// kinds, if set, are the first characters of the values that count; 0 stands for a number.
	kinds string
	// advice replaces "did you mean".
	advice string
}

type condition int

const (
	inPlace condition = iota // none of the keys is given
	beside                   // one is given
	always
)

// words compiles at first use, or every start of the hook would pay for it.
func words(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile("^(?:" + pattern + ")$") })
}

const (
	changed       = `(tool|call|function|action|new|edit|edited|updated?|modified|changed|approved|overrides?|replacement)`
	argumentNames = changed + `?(args?|argv|kwargs|argu?e?ments?|params?|param[ae]?ters?|inputs?)(json|overrides?)?|` + changed + `(context|command|payload)`
	lifetimeNames = `.*expir.*|exp|ttl.*|.*ttl|life(time|span).*|duration.*|valid(for|until|to|ity).*|maxage.*|until|notafter|for|timeout.*|` +
		`(for|in|max)?(ms|millis(econds)?|secs?|seconds|mins?|minutes|hours|days|weeks)`
)

var (
	arguments   = []string{"args", "params"}
	anyArgument = []string{"args", "params", "input", "command", "path", "url"}
)

var meanings = []meaning{
	{keys: arguments, names: words(argumentNames), when: always, kinds: `{["`},
	{keys: anyArgument, names: words(`context|payload|data|body|content|options|call|tool(call|use)?|function|request|action|invocation`), kinds: `{`},
	{keys: anyArgument, names: words(`(shell)?(commands?|cmd)|commandline|cmdline|script|(file)?paths?|ur[il]s?`), when: always, kinds: `{["`},
	{keys: anyArgument, names: words(`file(name)?`), kinds: `{["`},
	// A command, a path or a URL is not all of a call that also has one of these.
	{keys: []string{"params", "input"}, names: words(`payload|data|body|content|json|form`), kinds: `{["`},
	{keys: []string{"params", "input"}, names: words(`context`), kinds: `{[`},
	{keys: []string{"payload"}, names: words(argumentNames + `|workingdir`), when: always, advice: `put it inside "payload"`},
	{keys: []string{"toolName", "tool"}, names: words(`tool(name)?|name`), kinds: `"`},
	{keys: []string{"workingDir", "working_dir", "workdir", "cwd"}, names: words(`cwd|pwd|(work|working|current)?dir(ectory)?`)},
	{keys: []string{"session"}, names: words(`session(id|key|name)`)},
	{keys: []string{"requiresApproval"}, names: words(`(needs?|requires?)(approval|person|human)|approvalrequired`)},
	{keys: []string{"timeoutMs"}, names: words(`timeout.*|ttl.*|deadline.*|expires(in|at)?(ms)?`)},
	{keys: []string{"response"}, names: words(`(tool)?(output|result)|toolresponse|stdout`), kinds: `{["`},
	{keys: []string{"ok"}, names: words(`success(ful)?|succeeded|failed`)},

	{keys: []string{"digest"}, names: words(`edit(s|ed)?|changes|patch|overrides?`), when: always, kinds: `{["`, advice: `send the whole edited call as "args"`},
	{keys: []string{"digest"}, names: words(`(expected|args|call|request|if)?(digest|hash|sha256|checksum)`)},
	{keys: []string{"remember", "persist"}, names: words(`remember|persist(ent|ed)?|always(allow)?`), kinds: `{"t`},
	{keys: []string{"remember"}, names: words(lifetimeNames + `|remember(for|scope)|scope`), when: beside, advice: `"remember" takes "scope" and "for" inside it`},
	{keys: []string{"persist"}, names: words(lifetimeNames + `|persist(for|scope)|scope`), when: beside, advice: `"persist" holds for the agent until it is revoked; for less, use "remember" on /api/tool-approvals`},
	{keys: []string{"ids"}, names: words(`(approval|request|selected|only)?ids?(list)?|approvals|requests|items|only|selected|include`), kinds: `["`},
	{keys: []string{"ids"}, names: words(`(except|exclude|skip)d?(ids?)?|filter|tools?`), when: always, advice: `list the requests to decide in "ids"`},

	{keys: []string{"expiresIn", "for"}, names: words(lifetimeNames), when: always},
	{keys: []string{"for"}, names: words(`(max)?(uses|times|count|calls)|once|limit`), when: always, advice: `a grant is limited only by time, in "for"`},
	{keys: []string{"actsFor"}, names: words(`(acts?|acting)(for|as)|onbehalfof|requestedby`), when: always},
	{keys: []string{"groups"}, names: words(`group(s|names?|ids?)?|teams?|memberof`), when: always},
	{keys: []string{"workspace"}, names: words(`workspace(id|name|slug)|ws|tenant`)},
}

// empty is what a client sends for a text that it has not set.
func (e extra) empty() bool { return string(e.value) == `""` }

func (m meaning) advise(o *object, e extra) string {
	i := slices.IndexFunc(m.keys, o.knows)
	if i < 0 || m.kinds != "" && !strings.Contains(m.kinds, string(rune(e.value.Kind()))) || !m.names().MatchString(e.plain) {
		return ""
	}
	given := slices.ContainsFunc(m.keys, func(key string) bool { return o.has(key) && string(o.given[key]) != "false" })
	if m.when == inPlace && given || m.when == beside && !given || m.kinds != "" && e.empty() {
		return ""
	}
	if slices.ContainsFunc(m.keys, func(key string) bool { return o.repeats(key, e) || o.repeatsMember(key, e) }) {
		return ""
	}
	return cmp.Or(m.advice, didYouMean(m.keys[i]))
}

var (
	yesWords     = words(`true|yes|1|ok|(is)?(approv(e|ed|al)|allow(ed)?|accept(ed)?|grant(ed)?|confirm(ed)?|permit(ted)?)|proceed`)
	noWords      = words(`false|no|0|notapproved|(is)?(den(y|ied)|reject(ed)?|declined?|refused?|block(ed)?|cancel(l?ed)?|abort(ed)?|veto|disapproved?|withdrawn?|revoked?)`)
	verdictNames = words(`status|state|action|(permission)?decision|verdict|result|resolution|outcome|answer|response|vote|choice|behaviou?r`)
)

func saysYes(value jsontext.Value) bool { return says(yesWords(), value) }
func saysNo(value jsontext.Value) bool  { return says(noWords(), value) }

func says(these *regexp.Regexp, value jsontext.Value) bool {
	return len(value) <= longestKey && !strings.ContainsRune("{[", rune(value.Kind())) && these.MatchString(plain(string(value)))
}

// checkYes refuses an approval whose extra keys take it back.
func checkYes(extras []extra) error {
	for _, e := range extras {
		asksYes := yesWords().MatchString(e.plain) || verdictNames().MatchString(e.plain) || misspells(e.plain, "approved")
		asksNo := noWords().MatchString(e.plain) || e.plain == "dryrun"
		if asksYes && saysNo(e.value) || asksNo && saysYes(e.value) {
			return Invalid("this would approve, but it also has %.80q: %s; leave that out to approve, or reject the request", e.name, e.value)
		}
	}
	return nil
}
