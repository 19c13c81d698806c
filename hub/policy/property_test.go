package policy

import (
	"flag"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// The same cases on every run. -rapid.seed and -rapid.checks still override these.
func init() {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "2000")
	_ = flag.Set("rapid.nofailfile", "true")
}

func textOf(pieces ...string) *rapid.Generator[string] {
	return rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pieces), 1, 5), func(drawn []string) string { return strings.Join(drawn, "") })
}

// everyHit is the plain matcher: it tries every pattern of every rule on every form.
func everyHit(set *Set, f *facts) (hits []hit) {
	for id, r := range set.rules {
		_, patterns := r.needs()
		if r.indexed == fieldArgument {
			hits = append(hits, hit{rule: int32(id)})
		}
		for form := range f.texts[r.indexed] {
			for pattern := range patterns {
				hits = append(hits, hit{int32(id), int32(pattern), int32(form)})
			}
		}
	}
	return hits
}

func TestIndexedMatcherAgreesWithPlainOne(t *testing.T) {
	letters := []string{"a", "b", "A", "É", "é", " ", "/", `\`, " | ", "|", "; ", "'", "cmd /c ", ">"}
	subject, pattern := textOf(letters...), textOf(append([]string{"*", "**", "**/", "?", "[ab]"}, letters...)...)
	keys := rapid.SampledFrom([]string{"command_matches", "command_contains", "command_not_matches", "path_matches", "url_matches", "domain_matches", "command_env_assignments"})
	rapid.Check(t, func(t *rapid.T) {
		// A call is often drawn from the patterns, or few rules would hold.
		texts := []string{subject.Draw(t, "text")}
		draw := func() string {
			texts = append(texts, pattern.Draw(t, "pattern"))
			return quote(texts[len(texts)-1])
		}
		var file strings.Builder
		file.WriteString("policies:\n")
		for i := range rapid.IntRange(1, 5).Draw(t, "policies") {
			match, when := "", ""
			if rapid.IntRange(0, 3).Draw(t, "match") == 3 {
				match = rapid.SampledFrom([]string{"tool", "agent"}).Draw(t, "by") + ": " + draw()
			}
			for _, key := range rapid.SliceOfNDistinct(keys, 0, 2, rapid.ID).Draw(t, "keys") {
				when += fmt.Sprintf("%s: [%s, %s], ", key, draw(), draw())
			}
			if rapid.IntRange(0, 3).Draw(t, "params") == 3 {
				when += "tool_param_matches: {Path: " + draw() + "}"
			}
			if when == "" {
				when = "default: true"
			}
			action := rapid.SampledFrom([]Action{Allow, Deny}).Draw(t, "action")
			fmt.Fprintf(&file, "- {name: p%d, match: {%s}, rules: [{action: %s, when: {%s}}]}\n", i, match, action, when)
		}
		set := parse(t, file.String())
		like := func() string {
			text := rapid.SampledFrom(texts).Draw(t, "like")
			return strings.NewReplacer("*", subject.Draw(t, "star"), "?", "a", "[ab]", "b", " | ", "|").Replace(text)
		}
		call := callOf(like(), fmt.Sprintf(`{"command":%s,"path":%s,"url":%s}`, quote(like()), quote(like()), quote(like())))
		call.Agent = like()

		var j judgement
		if err := j.read(call); err != nil {
			t.Fatal(err)
		}
		plain, _ := set.decide(&j, everyHit(set, &j.facts))
		if indexed := judge(t, set, call, Env{}); !reflect.DeepEqual(indexed, plain) {
			t.Fatalf("%s\n%s\nindexed %+v\nplain   %+v", &file, call.Params, indexed, plain)
		}
	})
}

func TestAddingDeniedCommandNeverGivesAllow(t *testing.T) {
	set := parse(t, `
default_action: allow
policies:
  - {name: open, priority: 1, rules: [{action: allow, when: {command_matches: "*"}}]}
  - name: guard
    rules:
      - {action: allow, when: {command_matches: ["hg *", "ls * | wc*"], command_contains: safe}}
      - {action: deny, when: {command_matches: ["ship *", "rm -rf /", "get ** | run"], command_not_matches: ["ship test*", "*localhost*"]}}
`)
	denied := rapid.SampledFrom([]string{"ship it", `A=1 /bin/s"h"ip it`, "rm -fr a /", "get a/b | run", "sudo -u a ship it", "timeout 1 ship it >a"})
	harmless := rapid.SampledFrom([]string{"hg log", "ls a | wc -l", "ship test", "echo localhost", "echo 'safe; #'", `echo "a\"b"`, "A=1", "(cd a)", "cat <<< a", "ls \x1b[0m"})
	operator := rapid.SampledFrom([]string{" && ", "||", ";", " | ", " |& ", " & ", "\n", " # note\n", "\r\n"})
	wrapper := rapid.SampledFrom([]string{"( %s )", "{ %s; }", "hg log $( %s )", `hg log "$( %s )"`, "hg diff <( %s )", "if hg st; then %s; fi", "for a in b; do %s; done", "%s\n("})
	rapid.Check(t, func(t *rapid.T) {
		command := denied.Draw(t, "denied")
		for range rapid.IntRange(1, 6).Draw(t, "steps") {
			switch rapid.IntRange(0, 3).Draw(t, "step") {
			case 0:
				command = harmless.Draw(t, "before") + operator.Draw(t, "operator") + command
			case 1:
				command += operator.Draw(t, "operator") + harmless.Draw(t, "after")
			case 2:
				command = fmt.Sprintf(wrapper.Draw(t, "wrapper"), command)
			default:
				command = rapid.SampledFrom([]string{"sh -c", "eval", "xargs bash -ec"}).Draw(t, "shell") + " '" + strings.ReplaceAll(command, "'", `'\''`) + "'"
			}
			if v := judge(t, set, exec(command), Env{}); v.Action != Deny {
				t.Fatalf("%q: %+v", command, v)
			}
			if strings.HasSuffix(command, "(") {
				break // only what comes before a syntax error would run
			}
		}
	})
}
