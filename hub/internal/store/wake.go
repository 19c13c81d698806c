package store

import (
	"context"
	"errors"
	"os"
	"strings"
	"time"

	"github.com/redis/go-redis/v9"
)

// Wake says that something is worth reading again. It is a hint: the truth is the record.
type Wake struct {
	// Gap means that wake-ups may have been missed, in any workspace. No other field is set.
	Gap bool

	Workspace string
	// Own marks the wake-up for a commit of this process. The same may come again without it.
	Own                                   bool
	Settled                               []string
	Journal, Evaluations, Outbox, Revoked bool
}

const flagLetters = "jeor"

func (w *Wake) flags() [len(flagLetters)]*bool {
	return [...]*bool{&w.Journal, &w.Evaluations, &w.Outbox, &w.Revoked}
}

func (w *Wake) join(other Wake) {
	w.Settled = append(w.Settled, other.Settled...)
	for i, flag := range w.flags() {
		*flag = *flag || *other.flags()[i]
	}
}

// message is "<workspace> <flag letters> <id>…", or "" if there is nothing to say.
func (w *Wake) message() string {
	letters := ""
	for i, flag := range w.flags() {
		if *flag {
			letters += flagLetters[i : i+1]
		}
	}
	if letters == "" && len(w.Settled) == 0 {
		return ""
	}
	return strings.Join(append([]string{w.Workspace, letters}, w.Settled...), " ")
}

func parseWake(message string) Wake {
	words := strings.Split(message, " ")
	if len(words) < 2 {
		return Wake{Gap: true}
	}
	w := Wake{Workspace: words[0], Settled: words[2:]}
	for i, flag := range w.flags() {
		*flag = strings.Contains(words[1], flagLetters[i:i+1])
	}
	return w
}

// listen holds the hub's one subscription until ctx ends.
func (s *Store) listen(ctx context.Context) {
	for warned := false; ; {
		forbidden := redis.HasErrorPrefix(s.receive(ctx), "NOPERM")
		if forbidden && !warned {
			s.logger.Warn("the Redis user's ACL no longer allows the channel " + wakeChannel + ", so other hubs' decisions arrive seconds late")
		}
		warned = forbidden
		select {
		case <-ctx.Done():
			return
		case <-time.After(200 * time.Millisecond):
		}
	}
}

// receive runs one subscription until it fails. go-redis's Channel would hide
// reconnects and drop messages, and a gap must never go unnoticed.
func (s *Store) receive(ctx context.Context) error {
	sub := s.client.Subscribe(ctx, wakeChannel)
	defer sub.Close()
	defer context.AfterFunc(ctx, func() { _ = sub.Close() })()
	for probing := false; ; {
		reply, err := sub.ReceiveTimeout(ctx, timeout)
		if errors.Is(err, os.ErrDeadlineExceeded) && !probing {
			if probing, err = true, sub.Ping(ctx); err == nil {
				continue
			}
		}
		if err != nil {
			return err
		}
		probing = false
		switch reply := reply.(type) {
		case *redis.Subscription:
			s.handleWake(Wake{Gap: true})
		case *redis.Message:
			s.handleWake(parseWake(reply.Payload))
		}
	}
}
