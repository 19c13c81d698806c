package routing

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/approval"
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
type seat []approval.Demand

// seatsOf returns those that name reviewers first, so that they are filled first.
func seatsOf(r *approval.Request) (seats []seat) {
	quorum := 0
	if len(r.Demands) == 0 {
		quorum = r.Required
	}
	for i, d := range r.Demands {
		if !named(d) {
			quorum = max(quorum, d.Count)
		} else if !slices.ContainsFunc(r.Demands[:i], func(other approval.Demand) bool { return alike(d, other) }) {
			for n := 1; ; n++ {
				shared := slices.DeleteFunc(slices.Clone(r.Demands), func(other approval.Demand) bool { return !alike(d, other) || other.Count < n })
				if len(shared) == 0 {
					break
				}
				seats = append(seats, shared)
			}
		}
	}
	return append(seats, make([]seat, max(quorum-len(seats), 0))...)
}

// requesterOf is whom that word stands for in a rule.
func requesterOf(r *approval.Request) string { return cmp.Or(r.RequestedBy, r.Requester) }

func own(r *approval.Request, name string, people People) bool {
	return people.same(name, r.Requester) || r.RequestedBy != "" && people.same(name, r.RequestedBy)
}

// among reports whether a list of reviewers takes in a person.
func among(r *approval.Request, reviewers []string, name string, people People) bool {
	return slices.ContainsFunc(reviewers, func(reviewer string) bool {
		if group, is := strings.CutPrefix(reviewer, groupPrefix); is {
			return slices.Contains(people[name].Groups, group)
		}
		if reviewer == requesterWord {
			reviewer = requesterOf(r)
		}
		return people.same(name, reviewer)
	})
}

// fits reports whether a person's approval could fill a seat.
func fits(r *approval.Request, s seat, name string, people People) bool {
	if _, reviews := people[name]; !reviews && r.Restricted() || r.NoSelfApproval && own(r, name, people) {
		return false
	}
	if r.Required > 1 && name == r.Requester {
		// The token that asked is not one of several, unless a rule asks for just that.
		return len(s) > 0 && name == requesterOf(r) && slices.Contains(s[0].Reviewers, requesterWord)
	}
	return !slices.ContainsFunc(s, func(d approval.Demand) bool {
		return !among(r, d.Reviewers, name, people) && (!escalated(d) || !among(r, d.EscalateTo, name, people))
	})
}

// seating gives as many seats as can be to different names, moving those who
// are seated to make room, so that the order of names does not change how many.
func seating(r *approval.Request, seats []seat, names []string, people People) (seated map[string]int) {
	seated = make(map[string]int, len(seats))
	var moved map[string]bool
	var fill func(i int) bool
	fill = func(i int) bool {
		for _, name := range names {
			if _, taken := seated[name]; !taken && fits(r, seats[i], name, people) {
				seated[name] = i
				return true
			}
		}
		for _, name := range names {
			if left, taken := seated[name]; taken && !moved[name] && fits(r, seats[i], name, people) {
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
func Voters(r *approval.Request) []string {
	if r.GrantID != "" {
		return []string{r.DecidedBy}
	}
	return r.ApprovedBy
}

// Count works out who meets each demand by the groups that people are in now, and reports whether all are met.
func Count(r *approval.Request, people People) bool { return count(r, Voters(r), people) }

func count(r *approval.Request, voters []string, people People) bool {
	seats := seatsOf(r)
	seated := seating(r, seats, voters, people)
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
			if len(d.MetBy) < d.Count && (!named(*d) || slices.ContainsFunc(seats[seated[name]], func(other approval.Demand) bool { return equal(*d, other) })) {
				d.MetBy = append(d.MetBy, name)
			}
		}
		slices.Sort(d.MetBy)
	}
	return len(seated) == len(seats)
}

// WaitsFor returns those of names whose approval would bring the request nearer to being approved, sorted.
func WaitsFor(r *approval.Request, people People, names ...string) (wanted []string) {
	seats := seatsOf(r)
	given := len(seating(r, seats, r.ApprovedBy, people))
	for _, name := range names {
		if !slices.ContainsFunc(seats, func(s seat) bool { return fits(r, s, name, people) }) {
			continue
		}
		// If a change of groups has met every demand, it takes one more approval to find that.
		if given == len(seats) || !slices.Contains(r.ApprovedBy, name) && len(seating(r, seats, append(slices.Clip(r.ApprovedBy), name), people)) > given {
			wanted = append(wanted, name)
		}
	}
	slices.Sort(wanted)
	return wanted
}

func takes(r *approval.Request, name string, people People) bool {
	return slices.ContainsFunc(seatsOf(r), func(s seat) bool { return fits(r, s, name, people) })
}

// Addressees returns the people whom the demands name, and for whom the request
// waits, sorted. With escalation they are only those of the latest one.
func Addressees(r *approval.Request, people People, escalation bool) (names []string) {
	var reviewers []string
	for _, d := range r.Demands {
		if !escalation {
			reviewers = append(reviewers, d.Reviewers...)
		}
		if escalated(d) && (!escalation || d.EscalatedAt.Equal(lastEscalation(r))) {
			reviewers = append(reviewers, d.EscalateTo...)
		}
	}
	for name := range people {
		if among(r, reviewers, name, people) {
			names = append(names, name)
		}
	}
	return WaitsFor(r, people, names...)
}
