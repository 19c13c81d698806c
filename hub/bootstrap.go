package hub

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/signoff/signoff/hub/internal/store"
)

// The files in the data directory that receive the first tokens.
const (
	OwnerTokenFile = "owner.token"
	AgentTokenFile = "agent.token"
)

const leastTokenLength = 16

// bootstrap makes what a hub cannot work without. Hubs that start at once agree on one result.
func (h *Hub) bootstrap(ctx context.Context) error {
	if token := h.config.OwnerToken; token != "" {
		if len(token) < leastTokenLength || strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }) {
			return fmt.Errorf("SIGNOFF_OWNER_TOKEN must be at least %d ASCII characters with no spaces; openssl rand -hex 32 makes a good one", leastTokenLength)
		}
		if workspaceOf(token) != DefaultWorkspace {
			return errors.New("SIGNOFF_OWNER_TOKEN is a token of another workspace; choose a new text for it")
		}
	}
	if err := h.ensureWorkspace(DefaultWorkspace); err != nil {
		return err
	}
	if err := retryOnConflict(h.ensureSigningKey); err != nil {
		return err
	}
	return retryOnConflict(func() error { return errors.Join(ctx.Err(), h.ensureOperator()) })
}

// recover runs after each gap in the wake-ups, since a Redis without persistence comes back empty.
func (h *Hub) recover(ctx context.Context, _ string, _ []string) error {
	first, err := store.Settings.Get(h.store.Space(DefaultWorkspace), store.SettingFirstToken)
	if err != nil || first.Found() {
		// Another hub may have made a new key already.
		return errors.Join(err, retryOnConflict(h.ensureSigningKey))
	}
	h.log.Error("the store has come back empty: its requests, decisions and tokens are lost; give Redis appendonly yes")
	return errors.Join(h.store.CheckFormat(), h.bootstrap(ctx))
}

func (h *Hub) ensureSigningKey() error {
	home := h.store.Space(DefaultWorkspace)
	key, err := store.Settings.Get(home, store.SettingSigningKey)
	if err == nil && !key.Found() {
		tx := home.Begin()
		key.Value = randomHex(32)
		store.Settings.Expect(tx, key)
		store.Settings.Put(tx, key.Field, key.Value)
		err = tx.Commit()
	}
	if err == nil {
		h.signingKey.Store(&key.Value)
	}
	return err
}

func (h *Hub) ensureOperator() error {
	home, text := h.store.Space(DefaultWorkspace), h.config.OwnerToken
	first, err := store.Settings.Get(home, store.SettingFirstToken)
	if err != nil || first.Found() && text == "" {
		return err
	}
	tx, by := home.Begin(), system(DefaultWorkspace)
	if text == "" {
		if text, err = h.tokenFile(OwnerTokenFile); err != nil {
			return err
		}
		agent, err := h.tokenFile(AgentTokenFile)
		if err != nil {
			return err
		}
		h.addToken(tx, by, &store.Row[store.Name]{Field: "agent"}, Token{Name: "agent", Role: RoleAgent, Workspace: DefaultWorkspace}, agent)
	}
	tokens, err := store.Tokens.GetEach(home, hashOf(text), first.Value)
	if err != nil {
		return err
	}
	wanted, old := tokens[0], tokens[1]
	switch {
	case wanted.Found() && wanted.Value.Name != operatorName:
		return fmt.Errorf("SIGNOFF_OWNER_TOKEN is already the token of %q; choose a new text for it", wanted.Value.Name)
	case wanted.Field == first.Value:
		if !wanted.Found() {
			h.log.Warn("SIGNOFF_OWNER_TOKEN holds a token that was revoked, and it stays revoked; unset it or give it a new value")
		}
		return nil
	}
	name, err := store.Names.Get(home, operatorName)
	if err != nil {
		return err
	}
	if old.Found() {
		delete(name.Value.Tokens, old.Field)
		h.dropToken(tx, by, old.Field, tokenOf(DefaultWorkspace, old.Value))
	}
	h.addToken(tx, by, &name, Token{Name: operatorName, Role: RoleOwner, Workspace: DefaultWorkspace}, text)
	store.Settings.Expect(tx, first)
	store.Settings.Put(tx, first.Field, hashOf(text))
	return tx.Commit()
}

// tokenFile returns the token in a file of the data directory, making both if need
// be. The file comes before the store, so that no crash leaves a token that nobody knows.
func (h *Hub) tokenFile(name string) (string, error) {
	path := filepath.Join(h.config.DataDir, name)
	if text, err := os.ReadFile(path); err == nil {
		if token := strings.TrimSpace(string(text)); strings.HasPrefix(token, secretPrefix+DefaultWorkspace+"_") {
			return token, os.Chmod(path, 0o600)
		}
	}
	token := newSecret(DefaultWorkspace)
	if err := writeSecret(path, token+"\n"); err != nil {
		return "", fmt.Errorf("cannot write the first tokens to the data directory %s (%w); "+
			"choose another with --data-dir, or set SIGNOFF_OWNER_TOKEN", h.config.DataDir, err)
	}
	h.log.Info("wrote a first token", "file", path)
	return token, nil
}

func writeSecret(path, text string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".token")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.WriteString(text)
	if err := errors.Join(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	return os.Rename(f.Name(), path)
}

// Operator returns the operator's identity, for the process that runs the hub.
func (h *Hub) Operator() (Identity, error) {
	name, err := store.Names.Get(h.store.Space(DefaultWorkspace), operatorName)
	for hash := range name.Value.Tokens {
		if who, err := h.identify(DefaultWorkspace, hash); !errors.Is(err, ErrUnauthorized) {
			return who, err
		}
	}
	return Identity{}, errors.Join(err, errors.New("the operator has no live token; set SIGNOFF_OWNER_TOKEN to give it one"))
}
