package evaluation

import (
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/words"
	"github.com/signoff/signoff/hub/policy"
)

// Filter picks evaluations. An empty field picks all.
type Filter struct {
	Tool, Agent, Session string
	Action               policy.Action
	// Rule is the name of the policy that decided, of its rule, both with a slash between, or NoRule.
	Rule, Kind string
	// Text has words that must all occur, in any letter case.
	Text         string
	Since, Until time.Time // both inclusive
}

// NoRule is how lists show that no rule decided a call.
const NoRule = "(no rule)"

// maxSearchBytes is more than any one field holds.
const maxSearchBytes = 8192

// Search is a Filter that is ready to apply.
type Search struct {
	Filter
	// words has the spellings of each word: as it was typed, and as JSON has it if that differs.
	words [][]string
}

// NewSearch refuses a filter that cannot be applied.
func NewSearch(f Filter) (*Search, error) {
	switch {
	case !slices.Contains([]string{"", KindCall, KindPreview, KindScan}, f.Kind):
		return nil, refusal.New(refusal.ErrInvalid, "the kind must be call, preview or scan, not %.40q", f.Kind)
	case len(f.Text) > maxSearchBytes:
		return nil, refusal.New(refusal.ErrInvalid, "a search takes at most %d bytes", maxSearchBytes)
	}
	for _, label := range []*string{&f.Tool, &f.Agent, &f.Session, &f.Rule} {
		*label = withoutNUL(*label)
	}
	s := &Search{Filter: f}
	for _, word := range words.Split(f.Text) {
		quoted, _ := jsontext.AppendQuote(nil, word)
		s.words = append(s.words, slices.Compact([]string{withoutNUL(word), string(quoted[1 : len(quoted)-1])}))
	}
	return s, CheckPeriod(f.Since, f.Until)
}

// CheckPeriod refuses a period that ends before it starts. A zero time leaves that end open.
func CheckPeriod(since, until time.Time) error {
	if !until.IsZero() && until.Before(since) {
		return refusal.New(refusal.ErrInvalid, "since (%s) is later than until (%s), so nothing can match", since.Format(time.RFC3339), until.Format(time.RFC3339))
	}
	return nil
}

// Picks reports whether the filter picks e.
func (s *Search) Picks(e *Evaluation) bool {
	is := func(want, got string) bool { return want == "" || want == got }
	return is(s.Tool, e.Tool) && is(s.Agent, e.Agent) && is(s.Session, e.Session) && is(s.Kind, e.Kind) &&
		s.decided(e) && (is(string(s.Action), string(e.Action)) || s.Action.Asks() && e.Action.Asks()) &&
		!e.Time.Before(s.Since) && (s.Until.IsZero() || !e.Time.After(s.Until)) && s.mentioned(e)
}

func (s *Search) decided(e *Evaluation) bool {
	return s.Rule == "" || s.Rule == e.Rule || s.Rule == e.RuleName || s.Rule == e.Rule+"/"+e.RuleName || s.Rule == NoRule && e.Rule+e.RuleName == ""
}

func (s *Search) mentioned(e *Evaluation) bool {
	if len(s.words) == 0 {
		return true
	}
	text := strings.ToLower(strings.Join(append([]string{
		e.Agent, e.Tool, string(e.Args), e.WorkingDir, e.Session, e.RunID, e.Rule, e.RuleName, e.Message, e.RequestID,
	}, e.Effects...), "\n"))
	for _, spellings := range s.words {
		if !slices.ContainsFunc(spellings, func(word string) bool { return strings.Contains(text, word) }) {
			return false
		}
	}
	return true
}

// Fragments returns, for each word, the lower-case pieces that a picked evaluation must hold in that order, however it spells the rest.
func (s *Search) Fragments() [][]string {
	fragments := make([][]string, len(s.words))
	for i, spellings := range s.words {
		fragments[i] = strings.FieldsFunc(spellings[0], func(r rune) bool { return r <= ' ' || r == '"' || r == '\\' || r == '\uFFFD' })
	}
	return fragments
}
