package policy

import (
	"regexp"
	"slices"
	"time"
)

type responsePatterns struct{ matches, notMatches []*regexp.Regexp }

func (p *responsePatterns) hold(response string) bool {
	finds := func(pattern *regexp.Regexp) bool { return pattern.MatchString(response) }
	return slices.ContainsFunc(p.matches, finds) && !slices.ContainsFunc(p.notMatches, finds)
}

// Scan judges a tool's output. The verdict has no Action if no rule holds. It
// is Deny, with redact set, if a restricting rule does: the tool has run, so
// nothing is left to ask about.
func (s *Set) Scan(call Call, response string) (v Verdict, redact bool) {
	var f facts
	f.identify(call)
	var rulings []ruling
	for _, p := range s.policies {
		for _, r := range p.rules {
			if len(r.when.response.matches) == 0 || !r.applies(&f) || r.expired(time.Time{}) || !r.when.response.hold(response) {
				continue
			}
			action := r.action
			if !action.Grants() {
				action = Deny
			}
			rulings = append(rulings, ruling{r, action, r.message})
			break
		}
	}
	if len(rulings) == 0 {
		return Verdict{}, false
	}
	v = strongest(rulings)
	v.Once = nil
	return v, v.Action == Deny
}
