package learn

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub/policy"
)

const (
	// maxText and maxRules keep the file readable, and well under the size that a policy may have.
	maxText  = 300
	maxRules = 300
	// minVariants is how many different calls it takes to earn a wildcard.
	minVariants = 3
)

// habit is something that people approve, and that one pattern can stand for.
type habit struct {
	kind     kind
	text     string
	within   string // the text of a wider habit that makes this one needless
	tool     tool   // of anyArguments
	toolName string // of a site or sameCall
}

type kind int

const (
	anyArguments kind = iota // text is the start of a command
	sameCommand
	editor     // a command that edits files
	editedType // files with one extension
	editedFile
	removedFile
	site
	sameCall // text is the arguments
)

// wide reports whether the habit also covers calls that nobody has seen.
func (h habit) wide() bool { return h.kind == anyArguments || h.kind == editedType || h.kind == site }

// reason is why an approval speaks for no rule. It follows a count.
type reason string

const (
	askedByRule     reason = "that a rule or the agent itself asked about, or that have a risky effect"
	runsCode        reason = "that use a shell, a bare interpreter or a program that runs its arguments"
	notPlain        reason = "with quoting, wildcards, expansions, secrets or long text"
	writesFiles     reason = "in which another program writes files"
	writesElsewhere reason = "that write hidden files, or outside the working directory"
	soundsRisky     reason = "with a word such as deploy, delete or production"
)

// evidence is the approvals of a habit.
type evidence struct {
	approvals   int
	variants    map[string]bool // up to minVariants
	people      map[string]bool
	first, last time.Time
	newest      string      // a request's id
	sample      policy.Call // of a tool that is no shell
	hadInput    bool
}

// Suggester finds what people keep approving. Set its fields, give it requests, and call Write.
type Suggester struct {
	// Base is the policy that the suggestions will be loaded beside, and BasePaths its --policy values.
	Base      *policy.Set
	BasePaths []string
	Workspace string
	Agent     string // if set, only its approvals count, and the rules are only for it
	Min       int    // how many approvals a rule needs

	habits    map[habit]*evidence
	refused   []refusedCall
	approvals int
	leftOut   map[reason]int
}

type refusedCall struct {
	refusal
	id   string
	call policy.Call
}

// AddRefusal notes the request if a person refused it. It must get those of all times and agents.
func (s *Suggester) AddRefusal(r *wire.Request) {
	if no, refused := refusalOf(r); refused {
		s.refused = append(s.refused, refusedCall{no, r.ID, callOf(r, s.Workspace)})
	}
}

// AddApproval notes the request if a person approved it. If its arguments may hold a secret, no rule will quote them.
func (s *Suggester) AddApproval(r *wire.Request, secret bool) {
	if _, refused := refusalOf(r); refused || r.Status != wire.StatusApproved || r.GrantID != "" || s.Agent != "" && r.AgentName != s.Agent {
		return
	}
	if s.habits == nil {
		s.habits, s.leftOut = map[habit]*evidence{}, map[reason]int{}
	}
	s.approvals++
	call := callOf(r, s.Workspace)
	e, err := s.Base.Explain(call)
	switch v := e.Verdict; {
	case err == nil && v.Action.Grants():
		return
	case err != nil || !v.Action.Asks() || v.Policy != "" || risky(v.Effects) || risky(r.Effects) || !askedByDefault(r) || r.Required > 1:
		s.leftOut[askedByRule]++
		return
	}

	// One approval counts once for a habit, however often its command repeats it.
	counted, why := map[habit]bool{}, reason("")
	add := func(habits []habit, refused reason, variant string, hasInput bool) {
		why = cmp.Or(why, refused)
		for _, h := range habits {
			if secret && (h.kind == sameCommand || h.kind == sameCall || h.kind == anyArguments && assignment().MatchString(h.text)) {
				why = cmp.Or(why, notPlain)
			} else if !counted[h] {
				counted[h] = true
				s.count(h, r, variant, hasInput)
			}
		}
	}
	if policy.IsShell(call.Tool) {
		invocations := policy.Invocations(call)
		if len(invocations) == 0 {
			why = runsCode
		}
		for _, in := range invocations {
			habits, refused := commandHabits(in, call.WorkingDir)
			add(habits, refused, cmp.Or(strings.Join(in.Writes, " "), in.Text), in.HasInput)
		}
	} else {
		habits, refused := toolHabits(call, e.Reading)
		add(habits, refused, policy.Subject(call), false)
	}
	if why != "" {
		s.leftOut[why]++
	}
}

func risky(effects []string) bool {
	return slices.ContainsFunc(effects, func(name string) bool { return name != "read_only" })
}

func (s *Suggester) count(h habit, r *wire.Request, variant string, hasInput bool) {
	e := s.habits[h]
	if e == nil {
		e = &evidence{variants: map[string]bool{}, people: map[string]bool{}, first: r.DecidedAt}
		s.habits[h] = e
	}
	e.approvals++
	e.people[r.DecidedBy], e.hadInput = true, e.hadInput || hasInput
	if len(e.variants) < minVariants {
		e.variants[variant] = true
	}
	if r.DecidedAt.Before(e.first) {
		e.first = r.DecidedAt
	}
	if !r.DecidedAt.Before(e.last) {
		e.last, e.newest = r.DecidedAt, r.ID
	}
	if h.kind == sameCall {
		e.sample = callOf(r, s.Workspace)
	}
}

// frequent lists the habits that have enough evidence, the most approved first.
func (s *Suggester) frequent() []habit {
	list := slices.DeleteFunc(slices.Collect(maps.Keys(s.habits)), func(h habit) bool {
		e := s.habits[h]
		// What a program was fed is no part of a pattern, and may be what it does.
		return e.approvals < s.Min || h.wide() && len(e.variants) < minVariants || h.kind == sameCommand && h.within == "" && e.hadInput
	})
	slices.SortFunc(list, func(a, b habit) int {
		return cmp.Or(s.habits[b].approvals-s.habits[a].approvals, int(a.kind-b.kind), cmp.Compare(a.text, b.text), cmp.Compare(a.toolName, b.toolName))
	})
	return list
}

// choose returns the habits to allow, and those that a refusal rules out.
func (s *Suggester) choose() (chosen []habit, vetoes []veto, err error) {
	list := s.frequent()
	refused, err := s.refusals(list)
	if err != nil {
		return nil, nil, err
	}
	wide := map[string]bool{}
	for i, h := range list {
		switch {
		case wide[h.within]: // it has at least as many approvals, so it came first
		case refused[i] != nil:
			vetoes = append(vetoes, veto{h, refused[i]})
		case len(chosen) < maxRules && s.holdsUp(h):
			if chosen = append(chosen, h); h.wide() {
				wide[h.text] = true
			}
		}
	}
	// The rule for edits needs both programs and files.
	isEditor := func(h habit) bool { return h.kind == editor }
	isEdited := func(h habit) bool { return h.kind == editedType || h.kind == editedFile }
	if !slices.ContainsFunc(chosen, isEditor) || !slices.ContainsFunc(chosen, isEdited) {
		chosen = slices.DeleteFunc(chosen, func(h habit) bool { return isEditor(h) || isEdited(h) })
	}
	return chosen, vetoes, nil
}
