package approval

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// People are those whose role may approve, by name. A name that it lacks meets no demand.
type People map[string]Person

// Person is what a rule can know someone by: their groups, and the names that were joined into theirs.
type Person struct{ Groups, Aliases []string }

// same reports whether other is, or was, a name of this person.
func (people People) same(name, other string) bool {
	return name == other || slices.Contains(people[name].Aliases, other)
}

// seat is one approval that a request needs, from someone who meets all of these demands. With none, anybody does.
type seat []Demand

// seats returns those that name reviewers first, so that they are filled first.
func (r *Request) seats() (seats []seat) {
	quorum := 0
	if len(r.Demands) == 0 {
		quorum = r.Required
	}
	for i, d := range r.Demands {
		if !d.named() {
			quorum = max(quorum, d.Count)
		} else if !slices.ContainsFunc(r.Demands[:i], d.alike) {
			for n := 1; ; n++ {
				shared := slices.DeleteFunc(slices.Clone(r.Demands), func(other Demand) bool { return !d.alike(other) || other.Count < n })
				if len(shared) == 0 {
					break
				}
				seats = append(seats, shared)
			}
		}
	}
	return append(seats, make([]seat, max(quorum-len(seats), 0))...)
}

// requester is whom that word stands for in a rule.
func (r *Request) requester() string { return cmp.Or(r.RequestedBy, r.Requester) }

func (r *Request) own(name string, people People) bool {
	return people.same(name, r.Requester) || r.RequestedBy != "" && people.same(name, r.RequestedBy)
}

// among reports whether a list of reviewers takes in a person.
func (r *Request) among(reviewers []string, name string, people People) bool {
	return slices.ContainsFunc(reviewers, func(reviewer string) bool {
		if group, is := strings.CutPrefix(reviewer, groupPrefix); is {
			return slices.Contains(people[name].Groups, group)
		}
		if reviewer == requesterWord {
			reviewer = r.requester()
		}
		return people.same(name, reviewer)
	})
}

// fits reports whether a person's approval could fill a seat.
func (r *Request) fits(s seat, name string, people People) bool {
	if _, reviews := people[name]; !reviews && r.Restricted() || r.NoSelfApproval && r.own(name, people) {
		return false
	}
	if r.Required > 1 && name == r.Requester {
		// The token that asked is not one of several, unless a rule asks for just that.
		return len(s) > 0 && name == r.requester() && slices.Contains(s[0].Reviewers, requesterWord)
	}
	return !slices.ContainsFunc(s, func(d Demand) bool {
		return !r.among(d.Reviewers, name, people) && (!d.escalated() || !r.among(d.EscalateTo, name, people))
	})
}

// seating gives as many seats as can be to different names, moving those who
// are seated to make room, so that the order of names does not change how many.
func (r *Request) seating(seats []seat, names []string, people People) (seated map[string]int) {
	seated = make(map[string]int, len(seats))
	var moved map[string]bool
	var fill func(i int) bool
	fill = func(i int) bool {
		for _, name := range names {
			if _, taken := seated[name]; !taken && r.fits(seats[i], name, people) {
				seated[name] = i
				return true
			}
		}
		for _, name := range names {
			if left, taken := seated[name]; taken && !moved[name] && r.fits(seats[i], name, people) {
				if moved[name] = true; fill(left) {
					seated[name] = i
					return true
				}
			}
		}
		return false
	}
	for i := range seats {
		moved = make(map[string]bool)
		fill(i)
	}
	return seated
}

// Voters returns the names that an approval rests on: those who approved, or whoever gave the grant that did.
func (r *Request) Voters() []string {
	if r.GrantID != "" {
		return []string{r.DecidedBy}
	}
	return r.ApprovedBy
}

// Count works out who meets each demand by the groups that people are in now, and reports whether all are met.
func (r *Request) Count(people People) bool {
	seats := r.seats()
	seated := r.seating(seats, r.Voters(), people)
	if len(r.Demands) == 0 {
		return len(seated) == len(seats)
	}
	// From the last seat, so that a demand for anybody shows first those whom no other does.
	names := slices.SortedFunc(maps.Keys(seated), func(a, b string) int { return seated[b] - seated[a] })
	r.Demands = slices.Clone(r.Demands)
	for i := range r.Demands {
		d := &r.Demands[i]
		d.MetBy = nil
		for _, name := range names {
			if len(d.MetBy) < d.Count && (!d.named() || slices.ContainsFunc(seats[seated[name]], d.equal)) {
				d.MetBy = append(d.MetBy, name)
			}
		}
		slices.Sort(d.MetBy)
	}
	return len(seated) == len(seats)
}

// Approvals returns how many of the Required it had at the last count. Two people who can only meet the same demand may be one.
func (r *Request) Approvals() int {
	if len(r.Demands) == 0 {
		return len(r.ApprovedBy)
	}
	var names []string
	for _, d := range r.Demands {
		names = append(names, d.MetBy...)
	}
	slices.Sort(names)
	return len(slices.Compact(names))
}

// WaitsFor returns those of names whose approval would bring the request nearer to being approved, sorted.
func (r *Request) WaitsFor(people People, names ...string) (wanted []string) {
	seats := r.seats()
	given := len(r.seating(seats, r.ApprovedBy, people))
	for _, name := range names {
		if !slices.ContainsFunc(seats, func(s seat) bool { return r.fits(s, name, people) }) {
			continue
		}
		// If a change of groups has met every demand, it takes one more approval to find that.
		if given == len(seats) || !slices.Contains(r.ApprovedBy, name) && len(r.seating(seats, append(slices.Clip(r.ApprovedBy), name), people)) > given {
			wanted = append(wanted, name)
		}
	}
	slices.Sort(wanted)
	return wanted
}

func (r *Request) takes(name string, people People) bool {
	return slices.ContainsFunc(r.seats(), func(s seat) bool { return r.fits(s, name, people) })
}

// Addressees returns the people whom the demands name, and for whom the request
// waits, sorted. With escalation they are only those of the latest one.
func (r *Request) Addressees(people People, escalation bool) (names []string) {
	var reviewers []string
	for _, d := range r.Demands {
		if !escalation {
			reviewers = append(reviewers, d.Reviewers...)
		}
		if d.escalated() && (!escalation || d.EscalatedAt.Equal(r.lastEscalation())) {
			reviewers = append(reviewers, d.EscalateTo...)
		}
	}
	for name := range people {
		if r.among(reviewers, name, people) {
			names = append(names, name)
		}
	}
	return r.WaitsFor(people, names...)
}
