package store

import (
	"slices"
	"strconv"

	"github.com/signoff/signoff/hub/internal/embedded"
)

// A batch is bounded so that no script holds Redis for long or overflows Lua's stack.
const (
	maxBatch      = 256
	maxBatchBytes = 2 << 20
	maxWords      = 1000
)

// batch is transactions that commit in one script call, with their commands
// joined: a hundred new requests are one HSET, not a hundred.
type batch struct {
	space  Space
	jobs   []*job[*Tx]
	checks []placedCheck
	rows   []trackRow
	counts []increment
	wake   Wake
}

type placedCheck struct {
	check
	job int
}

// gather takes jobs that can commit together. One that reads or writes a field
// that an earlier one writes is left for the next batch, where it sees that write.
func gather(space Space, jobs []*job[*Tx]) (b *batch, rest []*job[*Tx]) {
	most := min(len(jobs), maxBatch)
	b = &batch{space: space, wake: Wake{Workspace: space.name}, jobs: make([]*job[*Tx], 0, most), checks: make([]placedCheck, 0, 4*most)}
	touched, size := make(map[ref]bool, most), 0
	clashes := func(tx *Tx) bool {
		return len(tx.rows) > 0 && touched[anyTrack] || len(b.rows) > 0 && slices.Contains(tx.touched, anyTrack) ||
			slices.ContainsFunc(tx.touched, func(r ref) bool { return touched[r] }) ||
			slices.ContainsFunc(tx.checks, func(c check) bool { return touched[c.ref] })
	}
	for i, j := range jobs {
		if len(b.jobs) == maxBatch || size > maxBatchBytes {
			return b, append(rest, jobs[i:]...)
		}
		if clashes(j.item) {
			rest = append(rest, j)
			continue
		}
		for _, r := range j.item.touched {
			touched[r] = true
		}
		size += j.item.size
		b.add(j)
	}
	return b, rest
}

func (b *batch) add(j *job[*Tx]) {
	tx := j.item
	for _, inc := range tx.increments {
		b.counter(inc.field).by += inc.by
	}
	for _, c := range tx.checks {
		if c.kind == "most" {
			c.bound -= b.counter(c.field).by
		}
		b.checks = append(b.checks, placedCheck{c, len(b.jobs)})
	}
	b.jobs, b.rows = append(b.jobs, j), append(b.rows, tx.rows...)
	b.wake.join(tx.wake)
}

func (b *batch) counter(field string) *increment {
	i := slices.IndexFunc(b.counts, func(inc increment) bool { return inc.field == field })
	if i < 0 {
		i, b.counts = len(b.counts), append(b.counts, increment{field: field})
	}
	return &b.counts[i]
}

// commands returns the batch's writes. The embedded store gets no keys with a
// TTL: miniredis would never expire them, and leaks memory for each key name.
func (b *batch) commands(withTTL bool) []embedded.Command {
	commands := make([]embedded.Command, 0, 16+len(b.jobs))
	open := make(map[[2]string]int, 16)
	for done, j := range b.jobs {
		for _, w := range j.item.writes {
			if !withTTL && (w.name == "SET" || w.name == "DEL") {
				continue
			}
			joins, key := [2]string{w.name, w.key}, w.key
			if w.name == "DEL" { // Its keys are its arguments, so all of them join.
				joins[1], w.args = "", []string{b.space.key(key)}
			}
			switch i, found := open[joins]; {
			case w.name == "SET" || w.name == "LTRIM":
				commands = append(commands, append(embedded.Command{w.name, b.space.key(key)}, w.args...))
			case found && len(commands[i]) < maxWords:
				commands[i] = append(commands[i], w.args...)
			default:
				// The jobs that follow are likely to write the same.
				command := append(make(embedded.Command, 0, min(2+len(w.args)*(len(b.jobs)-done), maxWords)), w.name)
				if w.name != "DEL" {
					command = append(command, b.space.key(key))
				}
				open[joins], commands = len(commands), append(commands, append(command, w.args...))
			}
		}
	}
	for _, inc := range b.counts {
		if inc.by != 0 {
			commands = append(commands, embedded.Command{"HINCRBY", b.space.key(keyCounts), inc.field, strconv.FormatInt(inc.by, 10)})
		}
	}
	return commands
}

func (b *batch) creates() bool {
	return slices.ContainsFunc(b.jobs, func(j *job[*Tx]) bool { return j.item.created })
}

// failCreates gives each new request a last check that cannot hold.
func (b *batch) failCreates(err error) {
	for i, j := range b.jobs {
		if j.item.created {
			b.checks = append(b.checks, placedCheck{check{kind: "before", err: err}, i})
		}
	}
}

// refuse fails the jobs whose checks failed, and returns the others to be tried again.
func (b *batch) refuse(failed []int) (rest []*job[*Tx]) {
	reasons, first := make([]error, len(b.jobs)), b.checks[failed[0]]
	for _, i := range failed {
		// A limit was tested as if the jobs before it succeed, so it is sure only
		// if they do, or fail on that same limit.
		if c := b.checks[i]; reasons[c.job] == nil && (c.kind != "most" || c.ref == first.ref) {
			reasons[c.job] = c.err
		}
	}
	for i, j := range b.jobs {
		if reasons[i] == nil {
			rest = append(rest, j)
		} else {
			j.done <- reasons[i]
		}
	}
	return rest
}
