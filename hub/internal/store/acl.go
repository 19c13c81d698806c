package store

import (
	"context"
	_ "embed"
	"fmt"
	"slices"
	"strings"

	"github.com/redis/go-redis/v9"
)

//go:embed acl.lua
var aclSource string

var (
	aclScript = redis.NewScript("#!lua flags=no-writes\n" + aclSource)
	// Redis refuses to start this one whenever it would refuse a decision: as a
	// replica, without enough replicas of its own, or with a disk that has failed.
	readyScript = redis.NewScript(evenWhenFull + aclSource)
)

// Every command that a hub sends, with "K" for a key. docs/operations.md gives the ACL that allows just these.
var (
	dataCommands = []string{
		"eval x 1 K", "evalsha x 1 K", "time", "get K", "set K v", "del K",
		"hget K f", "hmget K f", "hscan K 0", "hset K f v", "hdel K f", "hincrby K f 1",
		"llen K", "lrange K 0 0", "rpush K v", "ltrim K 0 0",
		"zadd K 0 m", "zrem K m", "zrangebylex K - +", "zrangebyscore K 0 0", "zrevrange K 0 0",
	}
	// Without these a hub still works, but hears of other hubs' decisions only every few seconds.
	wakeCommands = []string{"publish " + wakeChannel + " m", "subscribe " + wakeChannel}
)

// checkACL finds at start what would otherwise fail at the first decision.
func (s *Store) checkACL(ctx context.Context) error {
	commands := slices.Concat(dataCommands, wakeCommands)
	if s.replicas > 0 {
		commands = append(commands, "wait 1 1")
	}
	return s.probe(ctx, aclScript, commands)
}

// checkWritable fails if a decision could not be stored now. A Redis that is only full passes.
func (s *Store) checkWritable() error {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	return s.unavailable(s.probe(ctx, readyScript, dataCommands))
}

func (s *Store) probe(ctx context.Context, script *redis.Script, commands []string) error {
	key, args := s.Space(Home).key(keyMeta), make([]any, len(commands))
	for i, command := range commands {
		args[i] = strings.Replace(command, "K", key, 1)
	}
	forbidden, err := script.Run(ctx, s.client, []string{key}, args...).StringSlice()
	for i, command := range forbidden {
		forbidden[i], _, _ = strings.Cut(command, " ")
	}
	if len(forbidden) > 0 {
		err = fmt.Errorf("NOPERM for %s", strings.Join(forbidden, ", "))
	} else if !redis.HasErrorPrefix(err, "NOPERM") {
		return err
	}
	return fmt.Errorf("the Redis user's ACL forbids what Signoff needs (%w); allow the commands, the keys ~signoff:* and the channel &%s, "+
		"as in docs/operations.md", err, wakeChannel)
}
