package policy

import (
	"fmt"

	"github.com/signoff/signoff/hub/policy/internal/effect"
	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// Explanation is a verdict with its reasons, worded for people. Its text may
// hold whatever the call holds.
type Explanation struct {
	Verdict Verdict
	Reading []Fact    // how the call was read
	Rules   []Finding // the rules that held or came close, by priority
}

// Fact is one thing read from a call, such as a part of its command.
type Fact struct{ Label, Text string }

// Finding is what came of trying a rule.
type Finding struct {
	Policy   string
	Rule     string // its name, if it has one
	Position string // file:line
	Action   Action // as written, so it may be "webhook"
	Holds    bool
	Reasons  []string
}

// Explain judges the call in a dry run, and says why.
func (s *Set) Explain(call Call) (Explanation, error) {
	var e Explanation
	j := judgement{trace: &e}
	v, err := s.judge(&j, call)
	e.Verdict, e.Reading = v, j.reading()
	return e, err
}

// note takes strings, so that nothing is allocated unless explaining.
func (j *judgement) note(format string, texts ...string) {
	if j.trace == nil {
		return
	}
	args := make([]any, len(texts))
	for i, text := range texts {
		args[i] = text
	}
	j.notes = append(j.notes, fmt.Sprintf(format, args...))
}

func (j *judgement) record(r *rule, holds bool) {
	if j.trace == nil || !holds && len(j.notes) == 0 {
		return
	}
	if len(j.notes) == 0 {
		j.note("it holds for every call that the policy matches")
	}
	j.trace.Rules = append(j.trace.Rules, Finding{r.policy.name, r.name, r.position, r.action, holds, j.notes})
	j.notes = nil
}

func (f *facts) reading() (list []Fact) {
	add := func(label string, texts ...string) {
		for _, text := range texts {
			list = append(list, Fact{label, text})
		}
	}
	add("tool", f.texts[fieldTool][0])
	add("class", f.texts[fieldTool][1:]...)
	for _, part := range f.command.Parts {
		if part.Implied {
			add("also reads as", part.Text)
		} else {
			add("part", part.Text)
		}
		if part.Plain != "" {
			add("also reads as", part.Plain)
		}
	}
	for _, form := range f.command.Forms {
		if form.Kind == shell.Normal {
			add("normal form", form.Text)
		}
	}
	if f.command.Doubt != "" {
		add("in doubt", f.command.Doubt)
	}
	for _, field := range []field{fieldAssigned, fieldPath, fieldURL, fieldDomain} {
		add(field.String(), f.texts[field]...)
	}
	add("effect", f.does.Effects.Names()...)
	seen := map[Fact]bool{}
	for _, file := range f.does.Files {
		for _, fact := range describe(file) {
			if !seen[fact] {
				seen[fact], list = true, append(list, fact)
			}
		}
	}
	return list
}

func describe(file effect.File) (list []Fact) {
	text, labels := file.Path, [2]string{"reads", "writes"}
	if file.Access&effect.Whole != 0 {
		text += " and all in it"
	}
	if file.Access&effect.Unsure != 0 {
		labels = [2]string{"may read", "may write"}
	}
	for i, access := range [2]effect.Access{effect.Read, effect.Write} {
		if file.Access&access != 0 {
			list = append(list, Fact{labels[i], text})
		}
	}
	return list
}
