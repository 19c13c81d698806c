package chat

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

func TestOnlyACallThatCanBeReadWholeCountsAsShown(t *testing.T) {
	for _, c := range []struct{ tool, dir, args, shows, unseen string }{
		{args: `{"a":"x\n\ty\r\n\u003c","n":9007199254740993}`, shows: "\"x\\n\\ty\\r\\n<\",\n  \"n\": 9007199254740993"},
		{args: `{"a":"日本語 café ⚠️ 😀"}`, shows: "日本語 café ⚠️ 😀"},
		{dir: "/srv", args: `{"command_b64":"cm0gLXIgYQ=="}`, shows: `decoded: "rm -r a"`},
		{args: `{"command_b64":"cm0g4oCuYQ=="}`, shows: "⟨U+202E⟩", unseen: "hidden"},
		{args: `{"command_b64":"/w=="}`, unseen: "hidden"},
		{args: `{"a":{"command_b64":"bHMg!OyBybSBh"}}`, unseen: "hidden"},
		{args: `{"command":"ls` + blankRun + `; rm a"}`, unseen: "run of spaces"},
		{args: `{"a":"if a:\n` + blankRun[1:] + `b"}`},
		{args: `{"a":"x\ry"}`, unseen: "hidden"},
		{args: `{"a":["\u001b[2J"]}`, unseen: "hidden"},
		{args: `{"a":{"b\u200b":1}}`, shows: "⟨U+200B⟩", unseen: "hidden"},
		{args: `{"a":"a\u00a0b"}`, unseen: "hidden"},
		{args: `{"a":"a\ufe0f"}`, unseen: "hidden"},
		{args: `{"a":"\udb40\udc41"}`, shows: "⟨U+E0041⟩", unseen: "hidden"},
		{args: `{"a":"\u2800"}`, unseen: "hidden"},
		{tool: "t\nDirectory: /tmp", args: `{}`, unseen: "hidden"},
		{dir: "/a\u2066", args: `{}`, unseen: "hidden"},
		{args: `{"command":"cp \u05d0 \u05d1"}`, unseen: "right-to-left"},
		{dir: strings.Repeat("a", maxCall), args: `{}`, shows: "[cut]", unseen: "too long"},
	} {
		text, unseen := callOf(&approval.Request{Tool: c.tool, WorkingDir: c.dir, Args: []byte(c.args)})
		if !strings.Contains(text, c.shows) || !strings.Contains(unseen, c.unseen) || (unseen == "") != (c.unseen == "") {
			t.Errorf("%+.100v: %.200q, %q", c, text, unseen)
		}
	}
	if _, unseen := callOf(&approval.Request{Args: []byte(`{}`), Incomplete: true}); unseen == "" {
		t.Error("an incomplete call counts as shown")
	}
}

func TestAPaceHoldsEachKeyBackByItself(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pace, start := Pace{Every: time.Second, Burst: 2}, time.Now()
		for _, key := range "aabbaa" {
			_ = pace.Wait(t.Context(), string(key))
		}
		if took := time.Since(start); took != 2*time.Second {
			t.Errorf("took %s", took)
		}
	})
}

func TestOneReaderCannotCrowdOutTheAnswersToOthers(t *testing.T) {
	b := backlog{byReader: make(map[string]int)}
	for range 2 * maxReplies {
		b.add("stranger")
	}
	if b.add("stranger") || !b.add("reviewer") {
		t.Errorf("%d wait", b.total)
	}
	if b.remove("stranger"); !b.add("stranger") {
		t.Error("an answer that was sent still counts")
	}
}
