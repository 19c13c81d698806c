package policy

import (
	"encoding/base64"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// spellParts writes a part as [text], or as «text» if it asks.
func spellParts(set *Set, call Call) (spelled string) {
	_, parts := set.Parts(call)
	for _, part := range parts {
		if part.Asks {
			spelled += "«" + part.Text + "»"
		} else {
			spelled += "[" + part.Text + "]"
		}
	}
	return spelled
}

func TestPartsMarkWhatMakesTheRuleAsk(t *testing.T) {
	set := parse(t, `
default_action: allow
policies:
  - {name: push, rules: [{action: ask, when: {command_matches: "git push*"}}]}
  - {name: download, rules: [{action: ask, when: {effect: [runs_download]}}]}
  - {name: etc, rules: [{action: ask, when: {writes: "/etc/**"}}]}`)
	unmark := strings.NewReplacer("«", "", "»", "", "[", "", "]", "")
	for _, want := range []string{
		"[make && ]«git push; »[ls]",
		"«git push a || »[ls & ]«sudo git push b»",
		`[echo 'a && git push' | ]«sh -c "ls; git push"»`,
		"[ls; ]«curl x.example | »«sh; »[curl y.example | ][wc]",
		"«cd /etc && »[ls && ]«touch motd»",
		"[  ls # git push\n]«\n# now; then\n  git push\n»",
		"[ls \\\n]«  && git push»",
		"[cat <<E && ls\ngit push; x\nE\n]«git push»",
		"[ls; ]«for b in a b; do ls; git push $b; done»",
		"[echo größe && ][ls]",
	} {
		if got := spellParts(set, inProject(unmark.Replace(want))); got != want {
			t.Errorf("got  %q\nwant %q", got, want)
		}
	}
	encoded := callOf("exec", `{"command_b64":"`+base64.StdEncoding.EncodeToString([]byte("ls; git push"))+`","n":1.10}`)
	if got := spellParts(set, encoded); got != "[ls; ]«git push»" {
		t.Errorf("in base64: %q", got)
	}
}

func TestNoPartIsMarkedWhenTheRuleAsksForAnyCommand(t *testing.T) {
	if got := spellParts(parse(t, "default_action: ask"), exec("ls; pwd")); got != "[ls; ][pwd]" {
		t.Errorf("got %q", got)
	}
}

func TestPartsHaveTheirOwnEffects(t *testing.T) {
	_, parts := builtinSet(t).Parts(inProject("ls && git push --force"))
	if len(parts) != 2 || len(parts[0].Effects) != 0 || parts[0].Asks || !slices.Contains(parts[1].Effects, "rewrites_remote") || !parts[1].Asks {
		t.Errorf("got %+v", parts)
	}
}

func TestCommandThatCannotBeCutExactlyHasNoParts(t *testing.T) {
	set := parse(t, "default_action: ask")
	for _, call := range []Call{
		exec("ls"), exec("ls; echo 'open"), exec(strings.Repeat("ls;", 101)), exec("ls; echo " + strings.Repeat("x", 32<<10)),
		callOf("PowerShell", `{"command":"ls; pwd"}`), callOf("exec", `{"command":["ls","&&","pwd"]}`),
		callOf("exec", `{"command":"ls; rm","args":["-r"]}`), callOf("exec", `{"command":"ls; a","cmd":"ls; b"}`), callOf("pay", `{}`),
	} {
		if got := spellParts(set, call); got != "" {
			t.Errorf("%s %.80s: %.80q", call.Tool, call.Params, got)
		}
	}
}

func TestPartsAddUpToTheCommand(t *testing.T) {
	set, random := builtinSet(t), rand.New(rand.NewPCG(1, 2))
	words := []string{"ls", "rm -rf x", "! é", "'a;b'", "$(a; b)", "`a|b`", "(a; b)", "{ a; }", ">f", "x=1", "cat <<E", "cat <<-'E'", "\nE\n", "# c", "\x00"}
	links := []string{" ", ";", " && ", "||", "|", "|&", "&", "\n", "\r\n", " \\\n", "\n\n"}
	cut := 0
	for range 3000 {
		text := ""
		for range 1 + random.IntN(5) {
			text += words[random.IntN(len(words))] + links[random.IntN(len(links))]
		}
		_, parts := set.Parts(exec(text))
		sum := ""
		for _, part := range parts {
			sum += part.Text
		}
		if cut += min(len(parts), 1); len(parts) > 0 && sum != text {
			t.Fatalf("%q became %+v", text, parts)
		}
	}
	if cut < 300 {
		t.Errorf("only %d commands were cut", cut)
	}
}
