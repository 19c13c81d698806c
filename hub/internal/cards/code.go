package cards

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

const codeLifetime = 15 * time.Minute

// ErrNoCode refuses a link code.
var ErrNoCode = refusal.New(refusal.ErrNotFound, "that code has been used or has expired; signoff link makes a new one")

func hashOf(code string) string {
	sum := sha256.Sum256([]byte(code))
	return hex.EncodeToString(sum[:])
}

// NewCode adds a link code to tx, in place of any that the name has. It fits in Telegram's links to a bot.
func NewCode(ctx context.Context, tx *store.Tx, name, maker string) (code string, expiresAt time.Time, err error) {
	code, expiresAt = "signoff-link-"+rand.Text(), store.Now().Add(codeLifetime)
	err = store.ChatCodes.DeleteWhere(ctx, tx, func(_ string, old store.ChatCode) bool { return old.Name == name })
	store.ChatCodes.Put(tx, hashOf(code), store.ChatCode{Maker: maker, Name: name, ExpiresAt: expiresAt})
	return code, expiresAt, err
}

// Code is a link code that has not been spent.
type Code struct {
	Workspace, Maker string
	row              store.Row[store.ChatCode]
}

// Code finds a code in the workspaces that have a bot, or that have the service's.
func (c *Cards) Code(code, service string) (Code, error) {
	for name := range *c.bots.Load() {
		if service != "" && service != name {
			continue
		}
		for _, workspace := range c.Workspaces(name) {
			row, err := store.ChatCodes.Get(c.store.Space(workspace), hashOf(code))
			if err != nil || row.Value.ExpiresAt.After(store.Now()) {
				return Code{workspace, row.Value.Maker, row}, err
			}
		}
	}
	return Code{}, ErrNoCode
}

// Spend ends the code in tx, which fails with ErrNoCode if something else has.
func (c Code) Spend(tx *store.Tx) {
	store.ChatCodes.Require(tx, c.row.Field, ErrNoCode)
	store.ChatCodes.Delete(tx, c.row.Field)
}
