package store

import (
	"context"

	"github.com/redis/go-redis/v9"
)

const maxReadGroup = 2000

// fenceScript gives WAIT a write to wait for. A full Redis would refuse a plain SET.
const fenceScript = evenWhenFull + `return redis.call('SET', KEYS[1], '', 'EX', 3600)`

type read struct {
	refs   []ref
	fenced bool
	values []string
}

// get reads hash fields, in one round trip shared with other callers. An absent one is "".
func (sp Space) get(refs []ref, fenced bool) ([]string, error) {
	if len(refs) == 0 {
		return nil, nil
	}
	if sp.store.embedded != nil {
		return sp.readEmbedded(refs)
	}
	r := &read{refs: refs, fenced: fenced}
	if err := sp.store.reads.do(sp.name, r); err != nil {
		return nil, err
	}
	return r.values, nil
}

func (s *Store) readGroup(workspace string, jobs []*job[*read]) ([]*job[*read], error) {
	var refs []ref
	taken, fenced := 0, false
	for ; taken < len(jobs) && len(refs) < maxReadGroup; taken++ {
		refs, fenced = append(refs, jobs[taken].item.refs...), fenced || jobs[taken].item.fenced
	}
	values, err := s.Space(workspace).fetch(context.Background(), refs, fenced)
	if err != nil {
		return nil, err
	}
	for _, j := range jobs[:taken] {
		j.item.values, values = values[:len(j.item.refs)], values[len(j.item.refs):]
		j.done <- nil
	}
	return jobs[taken:], nil
}

// fetch reads hash fields in a round trip of its own. A fenced read also waits
// for the replicas, so that nobody acts on a state that a failover could undo.
func (sp Space) fetch(ctx context.Context, refs []ref, fenced bool) ([]string, error) {
	if sp.store.embedded != nil {
		return sp.readEmbedded(refs)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	values, err := sp.read(ctx, refs, fenced)
	return values, sp.store.unavailable(err)
}

func (sp Space) readEmbedded(refs []ref) ([]string, error) {
	values := make([]string, len(refs))
	err := sp.store.embedded.Read(func(get func(key, field string) string) {
		for i, r := range refs {
			values[i] = get(sp.key(r.key), r.field)
		}
	})
	return values, sp.store.unavailable(err)
}

func (sp Space) read(ctx context.Context, refs []ref, fenced bool) ([]string, error) {
	fields := make(map[string][]string, 4)
	for _, r := range refs {
		fields[r.key] = append(fields[r.key], r.field)
	}
	replies := make(map[string]*redis.SliceCmd, len(fields))
	fill := func(p redis.Pipeliner) {
		for key, names := range fields {
			replies[key] = p.HMGet(ctx, sp.key(key), names...)
		}
	}
	var err error
	if fenced && sp.store.replicas > 0 {
		err = sp.store.replicated(ctx, sp, func(p redis.Pipeliner) {
			fill(p)
			p.Eval(ctx, fenceScript, []string{sp.key(keyFence)})
		})
	} else {
		p := sp.store.client.Pipeline()
		fill(p)
		_, err = p.Exec(ctx)
	}
	if err != nil {
		return nil, err
	}
	values, next := make([]string, len(refs)), make(map[string]int, len(fields))
	for i, r := range refs {
		values[i], _ = replies[r.key].Val()[next[r.key]].(string)
		next[r.key]++
	}
	return values, nil
}

// ask runs one command that is not grouped.
func ask[T any](ctx context.Context, sp Space, command func(context.Context, redis.Cmdable) (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	reply, err := command(ctx, sp.store.client)
	return reply, sp.store.unavailable(err)
}

// scan visits each field of a hash once, without holding Redis for the whole of it.
func (sp Space) scan(ctx context.Context, key string, visit func(field, value string) error) error {
	seen := make(map[string]bool)
	for cursor, first := uint64(0), true; first || cursor != 0; first = false {
		pairs, err := ask(ctx, sp, func(ctx context.Context, c redis.Cmdable) (pairs []string, err error) {
			pairs, cursor, err = c.HScan(ctx, sp.key(key), cursor, "", 1000).Result()
			return pairs, err
		})
		for i := 0; i < len(pairs) && err == nil; i += 2 {
			if !seen[pairs[i]] {
				seen[pairs[i]] = true
				err = visit(pairs[i], pairs[i+1])
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
