package hook

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/api/wire"
)

// cachedKey shares a key's token between runs of the hook, so that a tool call seldom pays for a challenge.
type cachedKey struct {
	*agentkey.Key
	asked atomic.Bool
}

type cachedToken struct {
	Token   string    `json:"token"`
	RenewAt time.Time `json:"renewAt"`
}

// Token offers the cached token only once: it is asked again when that was refused or a socket has ended.
func (k *cachedKey) Token(ctx context.Context) (string, error) {
	dir, noHome := StateDir()
	if noHome != nil {
		return k.Key.Token(ctx)
	}
	// Another key, or this one at another address, finds nothing.
	path := filepath.Join(dir, "key-"+hash([]byte(k.URL+"\n"+k.DID()))+".token")
	if !k.asked.Swap(true) {
		var cached cachedToken
		content, _ := os.ReadFile(path)
		if wire.Unmarshal(content, &cached) == nil && cached.Token != "" && time.Now().Before(cached.RenewAt) {
			return cached.Token, nil
		}
	}
	fresh, err := k.Exchange(ctx)
	if err != nil {
		return "", err
	}
	lifetime := time.Duration(fresh.ExpiresInMs) * time.Millisecond
	// Without the cache the hook is only slower.
	_ = cachedToken{fresh.Token, time.Now().Add(lifetime / 4 * 3)}.save(path)
	return fresh.Token, nil
}

// save replaces the file in one step, with one that only its owner can read.
func (t cachedToken) save(path string) error {
	content, err := wire.Marshal(t)
	if err := errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o700)); err != nil {
		return err
	}
	temp, err := os.CreateTemp(filepath.Dir(path), ".key-*")
	if err != nil {
		return err
	}
	defer os.Remove(temp.Name())
	_, err = temp.Write(content)
	if err := errors.Join(err, temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), path)
}
