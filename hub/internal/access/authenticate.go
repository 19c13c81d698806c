package access

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// A secret, whether token, cookie or login code, is "signoff_<workspace>_<48 hex digits>".
// It names its workspace so that any hub knows which shard to ask.
const secretPrefix = "signoff_"

func newSecret(workspace string) string { return secretPrefix + workspace + "_" + randomHex(24) }

func randomHex(bytes int) string {
	random := make([]byte, bytes)
	_, _ = rand.Read(random)
	return hex.EncodeToString(random)
}

// workspaceOf returns the default workspace for a token that the operator chose.
func workspaceOf(secret string) string {
	rest, ours := strings.CutPrefix(secret, secretPrefix)
	if end := len(rest) - len("_") - 48; ours && end > 0 && rest[end] == '_' && store.ValidWorkspace(rest[:end]) {
		return rest[:end]
	}
	return store.Home
}

func hashOf(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Authenticate returns the identity behind a token.
func (a *Access) Authenticate(token string) (Identity, error) {
	hash := hashOf(token)
	return a.identities.get(credential{token: hash}, func() (Identity, error) {
		who, err := a.identify(workspaceOf(token), hash)
		if errors.Is(err, errWrongToken) {
			who, _, err = a.readLogin(token, asBearer)
		}
		return who, err
	})
}

var errWrongToken = refusal.New(refusal.ErrUnauthorized, "the token is wrong or has been revoked; an owner can make another with signoff token create")

func (a *Access) identify(workspace, hash string) (Identity, error) {
	row, err := store.Tokens.Get(a.store.Space(workspace), hash)
	if err != nil {
		return Identity{}, err
	}
	if !row.Found() {
		return Identity{}, errWrongToken
	}
	t := row.Value
	who := identityOf(workspace, hash, t)
	if who.expired() && t.Parent != "" {
		return Identity{}, refusal.New(refusal.ErrUnauthorized, "the token expired at %s; log in on the page and make another", t.ExpiresAt.Format(time.RFC3339))
	} else if who.expired() {
		return Identity{}, refusal.New(refusal.ErrUnauthorized, "the token expired at %s; an owner can make another with signoff token create", t.ExpiresAt.Format(time.RFC3339))
	}
	return who, nil
}

func identityOf(workspace, field string, t store.Token) Identity {
	return Identity{
		Name: t.Name, Role: role.Role(t.Role), Workspace: workspace, DID: t.DID, ActsFor: t.ActsFor,
		credential: credential{workspace: workspace, token: field}, expiresAt: t.ExpiresAt,
	}
}

// identityCache saves a round trip on most calls. Each revocation, each gap in
// the wake-ups and the slow timer empty it.
type identityCache struct {
	mu      sync.RWMutex
	entries map[credential]Identity
	// generation keeps a read that began before a revocation from being cached after it.
	generation int
}

func (c *identityCache) get(key credential, read func() (Identity, error)) (Identity, error) {
	c.mu.RLock()
	who, found := c.entries[key]
	generation := c.generation
	c.mu.RUnlock()
	if found && !who.expired() {
		return who, nil
	}
	who, err := read()
	c.mu.Lock()
	defer c.mu.Unlock()
	if err == nil && c.generation == generation {
		if c.entries == nil {
			c.entries = make(map[credential]Identity)
		}
		c.entries[key] = who
	}
	return who, err
}

func (c *identityCache) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries = nil
	c.generation++
}
