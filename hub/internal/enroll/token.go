package enroll

import (
	"errors"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/internal/access"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// mostExchanges in a minute, for one key on one hub, bounds the tokens and spent challenges that a key can make the store hold.
const mostExchanges = 600

// Token trades a proof of an enrolled key for a short-lived token.
func (k *Keys) Token(p Proof) (token string, lifetime time.Duration, err error) {
	answered, err := k.verify(p, purposeToken)
	if err != nil {
		return "", 0, err
	}
	who, err := k.access.Identify(p.Workspace, access.KindKey, p.DID)
	if errors.Is(err, refusal.ErrUnauthorized) || err == nil && who.Name != p.Name {
		err = refusal.New(refusal.ErrUnauthorized, "the key of %.80q in the workspace %.80q was revoked or never accepted; signoff enroll NAME --replace makes another", p.Name, p.Workspace)
	}
	if err != nil {
		return "", 0, err
	}
	if k.exchanges.count(p.DID) > mostExchanges {
		return "", 0, refusal.New(refusal.ErrFull, "this key has asked for over %d tokens in a minute; use each until it expires", mostExchanges)
	}
	tx := k.store.Space(p.Workspace).Begin()
	store.Challenges.Forbid(tx, answered.nonce, errSpent)
	store.Challenges.Put(tx, answered.nonce, answered.deadline)
	tx.Until(answered.deadline, errStale)
	minted, err := k.access.MintToken(tx, who, k.config.TokenLifetime)
	if err != nil {
		return "", 0, err
	}
	return minted.Secret, k.config.TokenLifetime, nil
}

// exchanges counts by enrolled key, and forgets everything each minute.
type exchanges struct {
	mu     sync.Mutex
	since  time.Time
	counts map[string]int
}

func (x *exchanges) count(did string) int {
	x.mu.Lock()
	defer x.mu.Unlock()
	if time.Since(x.since) > time.Minute {
		x.since, x.counts = time.Now(), make(map[string]int)
	}
	x.counts[did]++
	return x.counts[did]
}
