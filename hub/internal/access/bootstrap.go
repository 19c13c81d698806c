package access

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// The files in the data directory that receive the first tokens.
const (
	OwnerTokenFile = "owner.token"
	AgentTokenFile = "agent.token"
)

const leastTokenLength = 16

// Bootstrap makes what a hub cannot work without. Hubs that start at once agree on one result.
func (a *Access) Bootstrap(ctx context.Context) error {
	if token := a.config.OwnerToken; token != "" {
		if len(token) < leastTokenLength || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return fmt.Errorf("SIGNOFF_OWNER_TOKEN must be at least %d ASCII characters with no spaces; openssl rand -hex 32 makes a good one", leastTokenLength)
		}
		if workspaceOf(token) != store.Home {
			return errors.New("SIGNOFF_OWNER_TOKEN is a token of another workspace; choose a new text for it")
		}
	}
	if err := a.store.EnsureWorkspace(store.Home); err != nil {
		return err
	}
	if err := store.RetryOnConflict(a.ensureSigningKey); err != nil {
		return err
	}
	if a.config.OwnerToken == "" {
		if first, err := store.Settings.Get(a.store.Space(store.Home), store.SettingFirstToken); err != nil || first.Found() {
			return err
		}
		unlock, err := lockTokenFiles(ctx, a.config.DataDir)
		if err != nil {
			return err
		}
		defer unlock()
	}
	return store.RetryOnConflict(func() error { return errors.Join(ctx.Err(), a.ensureOperator()) })
}

// recover runs after each gap in the wake-ups, since a Redis without persistence comes back empty.
func (a *Access) recover(ctx context.Context, _ string, _ []string) error {
	first, err := store.Settings.Get(a.store.Space(store.Home), store.SettingFirstToken)
	if err != nil || first.Found() {
		// Another hub may have made a new key already.
		return errors.Join(err, store.RetryOnConflict(a.ensureSigningKey))
	}
	a.config.Log.Error("the store has come back empty: its requests, decisions and tokens are lost; give Redis appendonly yes")
	return errors.Join(a.store.CheckFormat(), a.Bootstrap(ctx))
}

func (a *Access) ensureSigningKey() error {
	home := a.store.Space(store.Home)
	key, err := store.Settings.Get(home, store.SettingSigningKey)
	if err == nil && !key.Found() {
		tx := home.Begin()
		key.Value = randomHex(32)
		store.Settings.Expect(tx, key)
		store.Settings.Put(tx, key.Field, key.Value)
		err = tx.Commit()
	}
	if err == nil {
		a.signingKey.Store(&key.Value)
	}
	return err
}

func (a *Access) ensureOperator() error {
	home, text := a.store.Space(store.Home), a.config.OwnerToken
	first, err := store.Settings.Get(home, store.SettingFirstToken)
	if err != nil || first.Found() && text == "" {
		return err
	}
	tx, by := home.Begin(), System(store.Home)
	if text == "" {
		if text, err = a.tokenFile(OwnerTokenFile); err != nil {
			return err
		}
		agent, err := a.tokenFile(AgentTokenFile)
		if err != nil {
			return err
		}
		c, err := readName(tx, by, "agent")
		if err != nil {
			return err
		}
		c.issue(hashOf(agent), Token{Role: role.Agent}, "")
		c.save()
	}
	tokens, err := store.Tokens.GetEach(home, hashOf(text), first.Value)
	if err != nil {
		return err
	}
	wanted, old := tokens[0], tokens[1]
	switch {
	case wanted.Found() && wanted.Value.Name != OperatorName:
		return fmt.Errorf("SIGNOFF_OWNER_TOKEN is already the token of %q; choose a new text for it", wanted.Value.Name)
	case wanted.Field == first.Value:
		if !wanted.Found() {
			a.config.Log.Warn("SIGNOFF_OWNER_TOKEN holds a token that was revoked, and it stays revoked; unset it or give it a new value")
		}
		return nil
	}
	c, err := readName(tx, by, OperatorName)
	if err != nil {
		return err
	}
	c.revoke(old.Field)
	c.issue(hashOf(text), Token{Role: role.Owner}, "")
	c.save()
	store.Settings.Expect(tx, first)
	store.Settings.Put(tx, first.Field, hashOf(text))
	return tx.Commit()
}

// tokenFile makes a token and writes it to the data directory. It never takes one from
// there: a store that has lost its tokens has also lost which of them were revoked.
// The file comes before the store, so that no crash leaves a token that nobody knows.
func (a *Access) tokenFile(name string) (string, error) {
	path, token := filepath.Join(a.config.DataDir, name), newSecret(store.Home)
	if err := replaceTokenFile(path, token); err != nil {
		return "", err
	}
	a.config.Log.Info("wrote a first token", "file", path)
	return token, nil
}

// Operator returns the operator's identity, for the process that runs the hub.
func (a *Access) Operator() (Identity, error) {
	name, err := store.Names.Get(a.store.Space(store.Home), OperatorName)
	for hash := range name.Value.Tokens {
		if kindOf(hash) != "" {
			continue
		}
		if who, err := a.identify(store.Home, hash); !errors.Is(err, refusal.ErrUnauthorized) {
			return who, err
		}
	}
	return Identity{}, errors.Join(err, errors.New("the operator has no live token; set SIGNOFF_OWNER_TOKEN to give it one"))
}
