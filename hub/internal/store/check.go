package store

import "strconv"

// check is a condition that is tested before any write.
type check struct {
	kind string
	ref
	want string
	// bound is the deadline of a "before", in milliseconds. For a "most" it bounds
	// a counter after this transaction has added to it, until its batch makes that a bound on the stored one.
	bound int64
	err   error
}

// holds tests the field's value. An "items" is left to commit.lua.
func (c *check) holds(value string, nowMs int64) bool {
	switch c.kind {
	case "before":
		return c.within(nowMs)
	case "stamp":
		return value[:min(stampSize, len(value))] == c.want
	case "present":
		return value != ""
	case "most":
		count, _ := strconv.ParseInt(value, 10, 64)
		return c.within(count)
	}
	return false
}

// within tests a time or a count against the bound. It is false for a check that has none.
func (c *check) within(n int64) bool {
	return c.kind == "before" && n < c.bound || c.kind == "most" && n <= c.bound
}

// sameTest reports whether two checks of one field differ at most in their bound.
func (c *check) sameTest(other *check) bool {
	return c.kind == other.kind && c.want == other.want
}

// distinctChecks returns each test once, with its lowest bound, since most of a batch rests on
// the same few tokens and limits. places has, for each of b.checks, its place among them.
func (b *batch) distinctChecks() (checks []*check, places []int) {
	checks, places = make([]*check, 0, len(b.checks)), make([]int, len(b.checks))
	last := make(map[ref]int, len(b.jobs))
	for i := range b.checks {
		c := &b.checks[i].check
		place, found := last[c.ref]
		if !found || !c.sameTest(checks[place]) {
			place, checks = len(checks), append(checks, c)
		} else if c.bound < checks[place].bound {
			checks[place] = c
		}
		last[c.ref], places[i] = place, place
	}
	return checks, places
}
