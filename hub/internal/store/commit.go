package store

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"strconv"

	"github.com/redis/go-redis/v9"

	"github.com/signoff/signoff/hub/internal/embedded"
)

//go:embed commit.lua
var commitSource string

// evenWhenFull starts a script that Redis runs over maxmemory too.
const evenWhenFull = "#!lua flags=allow-oom\n"

var (
	commitScript = redis.NewScript(evenWhenFull + commitSource)
	// createScript is for batches with a new request. A full Redis refuses it before it starts.
	createScript = redis.NewScript("#!lua\n" + commitSource)
)

var errRedisFull = fmt.Errorf("%w: Redis has reached its maxmemory and takes no new requests; raise that, or shorten --retention", ErrUnavailable)

// commitGroup commits as many of jobs as fit one batch.
func (s *Store) commitGroup(workspace string, jobs []*job[*Tx]) ([]*job[*Tx], error) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	b, rest := gather(s.Space(workspace), jobs)
	commit := s.commitToServer
	if s.embedded != nil {
		commit = s.commitToLog
	}
	failed, err := commit(ctx, b)
	if err != nil {
		return nil, s.unavailable(err)
	}
	if len(failed) > 0 {
		return append(b.refuse(failed), rest...), nil
	}
	s.size.Add(b.counter(countBytes).by)
	s.batches.Add(1)
	// This hub has the records in hand, so its own wake-up names none.
	b.wake.Settled, b.wake.Own = nil, true
	s.onWake(b.wake)
	for _, j := range b.jobs {
		j.done <- nil
	}
	return rest, nil
}

func (s *Store) commitToServer(ctx context.Context, b *batch) ([]int, error) {
	commands := b.commands(true)
	if message := b.wake.message(); message != "" {
		commands = append(commands, embedded.Command{"PUBLISH", wakeChannel, message})
	}
	number, script := strconv.FormatInt(s.batchNumber.Add(1), 10), commitScript
	if b.creates() {
		script = createScript
	}
	failed, err := s.runScript(ctx, script, b, number, commands)
	if redis.HasErrorPrefix(err, "OOM") {
		// This may answer the repeat of a script that ran, and filled Redis. Under the same number, the script knows.
		b.failCreates(errRedisFull)
		failed, err = s.runScript(ctx, commitScript, b, number, commands)
	}
	if err != nil {
		// A server that was only paused finds the script in its buffer when it wakes.
		return nil, fmt.Errorf("%w; it may still record this change, so look again once it is back", err)
	}
	return failed, nil
}

// runScript calls commit.lua, which documents its arguments.
func (s *Store) runScript(ctx context.Context, script *redis.Script, b *batch, number string, commands []embedded.Command) (failed []int, err error) {
	track := b.space.key(keyTrack)
	keys := append(make([]string, 0, 8+len(commands)+len(b.jobs)), b.space.key(keyWriter+s.id), track)
	words := 4 + 4*len(b.checks) + 4*len(b.rows)
	for _, command := range commands {
		words += 1 + len(command)
	}
	checks, places := b.distinctChecks()
	args := append(make([]any, 0, words), number, track, len(checks))
	declared := make(map[string]string, 4)
	for _, c := range checks {
		if _, ok := declared[c.key]; !ok && c.key != "" {
			declared[c.key] = b.space.key(c.key)
			keys = append(keys, declared[c.key])
		}
		if c.kind == "before" || c.kind == "most" {
			args = append(args, &c.kind, declared[c.key], &c.field, c.bound)
		} else {
			args = append(args, &c.kind, declared[c.key], &c.field, &c.want)
		}
	}
	args = append(args, len(b.rows))
	for i := range b.rows {
		row := &b.rows[i]
		args = append(args, &row.field, &row.at, &row.letter, row.window)
	}
	for _, command := range commands {
		if command[0] == "DEL" {
			keys = append(keys, command[1:]...)
		} else if command[0] != "PUBLISH" {
			keys = append(keys, command[1])
		}
		args = append(args, len(command))
		for i := range command {
			args = append(args, &command[i]) // a pointer goes into an interface without a copy on the heap
		}
	}

	var reply *redis.Cmd
	// With replicas the script goes whole, or a WAIT behind a NOSCRIPT could use up the time for the real one.
	if s.replicas == 0 {
		err = s.replicated(ctx, b.space, func(p redis.Pipeliner) { reply = script.EvalSha(ctx, p, keys, args...) })
	}
	if s.replicas > 0 || redis.HasErrorPrefix(err, "NOSCRIPT") {
		err = s.replicated(ctx, b.space, func(p redis.Pipeliner) { reply = script.Eval(ctx, p, keys, args...) })
	}
	if err != nil {
		return nil, err
	}
	numbers, err := reply.Int64Slice()
	if err != nil {
		return nil, fmt.Errorf("the commit script answered %v", reply.Val())
	}
	for pair := range slices.Chunk(numbers, 2) {
		for i, c := range b.checks {
			// Of the checks that one stood for, those with a higher bound may hold.
			if int64(places[i]+1) == pair[0] && !c.within(pair[1]) {
				failed = append(failed, i)
			}
		}
	}
	slices.Sort(failed)
	return failed, nil
}

// replicated runs a pipeline and, if the store waits for replicas, returns only
// once they hold what it wrote. WAIT counts for its own connection alone.
func (s *Store) replicated(ctx context.Context, sp Space, fill func(redis.Pipeliner)) error {
	client := redis.Cmdable(s.client)
	cluster, _ := s.client.(*redis.ClusterClient)
	if cluster != nil && s.replicas > 0 {
		master, err := cluster.MasterForKey(ctx, sp.key(keyMeta))
		if err != nil {
			return err
		}
		client = master
	}
	pipe := client.Pipeline()
	fill(pipe)
	var wait *redis.Cmd
	if s.replicas > 0 {
		wait = pipe.Do(ctx, "WAIT", s.replicas, (timeout * 2 / 3).Milliseconds())
	}
	if _, err := pipe.Exec(ctx); err != nil {
		if cluster != nil {
			cluster.ReloadState(ctx)
		}
		return err
	}
	if wait != nil {
		if n, _ := wait.Int(); n < s.replicas {
			return fmt.Errorf("%d of the %d replicas that --redis-wait-replicas asks for confirmed the write", n, s.replicas)
		}
	}
	return nil
}
