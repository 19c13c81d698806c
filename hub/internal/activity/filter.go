package activity

import (
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/policy"
)

// Filter picks evaluations. An empty field picks all.
type Filter struct {
	Tool, Agent, Session string
	Action               policy.Action
	// Rule is the name of the policy that decided, or of its rule.
	Rule, Kind string
	// Text has words that must all occur, in any letter case.
	Text         string
	Since, Until time.Time // both inclusive
}

// A search has at most so many words and bytes, which bounds its work for each call.
const (
	maxWords       = 32
	maxSearchBytes = 4096
)

// search is a Filter that is ready to apply.
type search struct {
	Filter
	// words has the spellings of each word: as it was typed, and as JSON has it if that differs.
	words [][]string
}

func newSearch(f Filter) (*search, error) {
	words := strings.Fields(fold(f.Text))
	switch {
	case !slices.Contains([]string{"", KindCall, KindPreview, KindScan}, f.Kind):
		return nil, refusal.New(refusal.ErrInvalid, "the kind must be call, preview or scan, not %.40q", f.Kind)
	case len(words) > maxWords || len(f.Text) > maxSearchBytes:
		return nil, refusal.New(refusal.ErrInvalid, "a search takes at most %d words and %d bytes", maxWords, maxSearchBytes)
	}
	for _, label := range []*string{&f.Tool, &f.Agent, &f.Session, &f.Rule} {
		*label = withoutNUL(*label)
	}
	s := &search{Filter: f}
	for _, word := range words {
		quoted, _ := jsontext.AppendQuote(nil, word)
		s.words = append(s.words, slices.Compact([]string{withoutNUL(word), string(quoted[1 : len(quoted)-1])}))
	}
	return s, checkPeriod(f.Since, f.Until)
}

func checkPeriod(since, until time.Time) error {
	if !until.IsZero() && until.Before(since) {
		return refusal.New(refusal.ErrInvalid, "since (%s) is later than until (%s), so nothing can match", since.Format(time.RFC3339), until.Format(time.RFC3339))
	}
	return nil
}

func (s *search) picks(e *Evaluation) bool {
	is := func(want, got string) bool { return want == "" || want == got }
	return is(s.Tool, e.Tool) && is(s.Agent, e.Agent) && is(s.Session, e.Session) && is(s.Kind, e.Kind) &&
		(is(s.Rule, e.Rule) || s.Rule == e.RuleName) && (is(string(s.Action), string(e.Action)) || s.Action.Asks() && e.Action.Asks()) &&
		!e.Time.Before(s.Since) && (s.Until.IsZero() || !e.Time.After(s.Until)) && s.mentioned(e)
}

func (s *search) mentioned(e *Evaluation) bool {
	if len(s.words) == 0 {
		return true
	}
	text := fold(strings.Join(append([]string{
		e.Agent, e.Tool, string(e.Args), e.WorkingDir, e.Session, e.RunID, e.Rule, e.RuleName, e.Message, e.RequestID,
	}, e.Effects...), " "))
	for _, spellings := range s.words {
		if !slices.ContainsFunc(spellings, func(word string) bool { return strings.Contains(text, word) }) {
			return false
		}
	}
	return true
}

// fold lowers letters, but never into ASCII as with the Kelvin sign, so that SQL can look for a word's ASCII parts.
func fold(text string) string {
	return strings.Map(func(r rune) rune {
		if lower := unicode.ToLower(r); r <= unicode.MaxASCII || lower > unicode.MaxASCII {
			return lower
		}
		return r
	}, text)
}
