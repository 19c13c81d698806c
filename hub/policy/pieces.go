package policy

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/effect"
)

// The first rule that holds decides for its policy, but a rule asks if any piece of a call fits it.
// So without this file, "git push && psql" would go to whoever may approve a push, and to no DBA.

// hiddenRule is a routing rule that holds, in a policy for which the rule first has already asked.
type hiddenRule struct {
	first, rule *rule
	notes       []string
}

// uncover returns the rulings of the hidden rules that count all the same. It reads commands, so j must have left its lane.
func (s *Set) uncover(j *judgement, hidden []hiddenRule) (rulings []ruling) {
	for _, h := range hidden {
		// A rule that could never come first can only be meant as a second demand.
		shadows := func(r *rule) bool {
			return r.policy == h.rule.policy && (r.unconditional || r.conditions == h.rule.conditions)
		}
		if shadows(h.first) || slices.ContainsFunc(rulings, func(r ruling) bool { return shadows(r.rule) }) || s.hasOwnPiece(j, h) {
			j.notes = slices.Concat(h.notes, []string{"it adds its reviewers to those of an earlier rule"})
			j.record(h.rule, true)
			rulings = append(rulings, ruling{h.rule, h.rule.action, h.rule.message})
		}
	}
	return rulings
}

// hasOwnPiece reports whether a part of the command, or one of the files, would by itself go to the hidden rule.
// It is true in doubt: if the pieces are too many to try, or the rule holds only for several parts together.
func (s *Set) hasOwnPiece(j *judgement, h hiddenRule) bool {
	if n := max(len(j.command.Parts), len(j.does.Files), len(j.paths)); n > 1 && (n > maxChainParts || n*len(j.call.Params) > maxChainTrials) {
		return true
	}
	for piece := range j.eachFile(h.rule) {
		if holds, first := s.place(piece, h); holds && first {
			return true
		}
	}
	parts, explained := j.partTexts(), false
	if len(parts) < 2 {
		return false
	}
	for _, text := range parts {
		piece := &judgement{env: Env{Now: j.env.Now}, facts: facts{onlyPart: text}}
		readable := piece.read(j.call) == nil && piece.unread == nil
		holds, first := true, true
		if readable {
			holds, first = s.place(piece, h)
		}
		piece.leaveLane()
		if holds && first {
			return true
		}
		explained = explained || holds
	}
	return !explained
}

// place reports whether the hidden rule holds for a piece, and whether no earlier rule of its policy does.
func (s *Set) place(piece *judgement, h hiddenRule) (holds, first bool) {
	hits := s.index.lookup(&piece.facts)
	fits := func(r *rule) bool {
		own := slices.DeleteFunc(slices.Clone(hits), func(other hit) bool { return s.rules[other.rule] != r })
		return len(own) > 0 && r.applies(&piece.facts) && piece.holds(r, own)
	}
	rules := h.rule.policy.rules
	return fits(h.rule), !slices.ContainsFunc(rules[:slices.Index(rules, h.rule)], func(r *rule) bool {
		// What is counted or spent is known only for the whole call.
		return (r == h.first || r.when.count == nil && r.once == "" && !r.expired(piece.env.Now)) && fits(r)
	})
}

// partTexts spells each simple command so that it reads as it did in the whole.
func (f *facts) partTexts() (texts []string) {
	for _, part := range f.command.Parts {
		if part.Implied {
			continue
		}
		words := strings.Split(part.Text, " ")
		for i, word := range words {
			if strings.ContainsAny(word, "|&;<>()`$#'\"\\\n") {
				words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
			}
		}
		texts = append(texts, cmp.Or(part.Written, strings.Join(words, " ")))
	}
	return texts
}

// eachFile yields the call as if it named one of its paths, or touched one of the files that r asks about.
func (j *judgement) eachFile(r *rule) iter.Seq[*judgement] {
	with := func(files []effect.File) *judgement {
		piece := &judgement{facts: j.facts, env: Env{Now: j.env.Now}}
		piece.does.Files, piece.located, piece.texts[fieldArgument] = files, nil, nil
		return piece
	}
	return func(yield func(*judgement) bool) {
		if len(j.paths) > 1 {
			for _, forms := range j.paths {
				piece := with(slices.DeleteFunc(slices.Clone(j.does.Files), func(file effect.File) bool { return !slices.Contains(forms, composed(file.Path)) }))
				if piece.paths, piece.texts[fieldPath] = [][]string{forms}, forms; !yield(piece) {
					return
				}
			}
		} else if len(j.does.Files) > 1 && len(r.when.reads)+len(r.when.writes) > 0 {
			for _, file := range j.does.Files {
				if !yield(with([]effect.File{file})) {
					return
				}
			}
		}
	}
}
