package hub

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/signoff/signoff/hub/internal/store"
)

// Token describes a token. Only a hash of its text is stored.
type Token struct {
	ID        string
	Name      string
	Role      Role
	Workspace string
	DID       string
	CreatedAt time.Time
	ExpiresAt time.Time // zero means never
}

func tokenOf(workspace string, t store.Token) Token {
	return Token{t.ID, t.Name, Role(t.Role), workspace, t.DID, t.CreatedAt, t.ExpiresAt}
}

func validWorkspace(name string) bool {
	return name != "" && len(name) <= 64 && strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-") == ""
}

// CreateToken stores a token with t's name, role, workspace (who's when empty),
// DID and expiry, and returns its text, which cannot be read again.
func (h *Hub) CreateToken(who Identity, t Token) (created Token, text string, err error) {
	t.Workspace = cmp.Or(t.Workspace, who.Workspace)
	if err := cmp.Or(who.checkManages(t), h.checkToken(t)); err != nil {
		return Token{}, "", err
	}
	if err := h.ensureWorkspace(t.Workspace); err != nil {
		return Token{}, "", err
	}
	// A name that comes back must not inherit what its revocation was about to cancel, nor lose its new requests to that.
	if err := h.finishRevocation(context.Background(), t.Workspace, t.Name); err != nil {
		return Token{}, "", err
	}
	text = newSecret(t.Workspace)
	err = retryOnConflict(func() error {
		name, err := store.Names.Get(h.store.Space(t.Workspace), t.Name)
		if err != nil {
			return err
		}
		if name.Found() && name.Value.Role != string(t.Role) {
			return refuse(ErrConflict, "the name %q already has the role %s, and tokens of one name share a role; choose another name", t.Name, name.Value.Role)
		}
		tx := h.store.Space(t.Workspace).Begin()
		created = h.addToken(tx, who, &name, t, text)
		return h.commit(tx, who)
	})
	return created, text, err
}

func (who Identity) checkManages(t Token) error {
	if t.Workspace != who.Workspace || t.Workspace == DefaultWorkspace && t.Name == operatorName {
		return who.Check(MayOperate)
	}
	return who.Check(MayManageTokens)
}

func (h *Hub) checkToken(t Token) error {
	plain := func(s string) bool {
		return s == strings.TrimSpace(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
	}
	switch {
	case t.Name == "" || !plain(t.Name) || !plain(t.DID):
		return refuse(ErrInvalid, "a token needs a name, and its name and DID must be visible characters with no space at either end")
	case t.Name == linkName || t.Name == systemName:
		return refuse(ErrInvalid, "the name %q has a meaning in the journal; choose another", t.Name)
	case !slices.Contains([]Role{RoleAgent, RoleMember, RoleAdmin, RoleOwner}, t.Role):
		return refuse(ErrInvalid, "the role %.40q is not agent, member, admin or owner", t.Role)
	case !validWorkspace(t.Workspace):
		return refuse(ErrInvalid, "the workspace %.80q must be 1 to 64 letters, digits, hyphens and underscores", t.Workspace)
	}
	return cmp.Or(h.checkLabel("name", t.Name), h.checkLabel("did", t.DID))
}

// addToken writes a token and its name. It updates name, for a caller that has more to change.
func (h *Hub) addToken(tx *store.Tx, by Identity, name *store.Row[store.Name], t Token, text string) Token {
	t.ID, t.CreatedAt = "tok_"+randomHex(12), now()
	t.DID = cmp.Or(t.DID, "did:signoff:"+t.ID)
	hash := hashOf(text)
	store.Tokens.Put(tx, hash, store.Token{ID: t.ID, Name: t.Name, Role: string(t.Role), DID: t.DID, CreatedAt: t.CreatedAt, ExpiresAt: t.ExpiresAt})
	if !name.Found() {
		name.Value = store.Name{Role: string(t.Role), Tokens: make(map[string]time.Time)}
	}
	name.Value.Tokens[hash] = t.ExpiresAt
	store.Names.Expect(tx, *name)
	store.Names.Put(tx, t.Name, name.Value)
	h.journalToken(tx, by, "created", t)
	return t
}

func (h *Hub) journalToken(tx *store.Tx, by Identity, verb string, t Token) {
	h.journal(tx, by, Entry{
		Workspace: t.Workspace, Type: "token." + verb, Severity: "notice",
		Summary: by.Name + " " + verb + " a token for " + t.Name + " with the role " + string(t.Role),
		Payload: Payload{TokenID: t.ID, Name: t.Name, Role: t.Role},
	})
}

func (h *Hub) ensureWorkspace(workspace string) error {
	return retryOnConflict(func() error {
		home := h.store.Space(DefaultWorkspace)
		row, err := store.Workspaces.Get(home, workspace)
		if err != nil || row.Found() {
			return err
		}
		tx := home.Begin()
		store.Workspaces.Expect(tx, row)
		store.Workspaces.Put(tx, workspace, now())
		return tx.Commit()
	})
}

func (h *Hub) workspaces(ctx context.Context) ([]string, error) {
	rows, err := store.Workspaces.All(ctx, h.store.Space(DefaultWorkspace))
	names := make([]string, len(rows))
	for i, row := range rows {
		names[i] = row.Field
	}
	slices.Sort(names)
	return names, err
}

// Tokens lists the tokens that who manages, oldest first: for the operator, those of every workspace.
func (h *Hub) Tokens(ctx context.Context, who Identity) ([]Token, error) {
	byHash, err := h.managedTokens(ctx, who)
	return slices.SortedFunc(maps.Values(byHash), func(a, b Token) int {
		return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.ID, b.ID))
	}), err
}

func (h *Hub) managedTokens(ctx context.Context, who Identity) (map[string]Token, error) {
	workspaces, err := []string{who.Workspace}, who.Check(MayManageTokens)
	if who.isOperator() {
		workspaces, err = h.workspaces(ctx)
	}
	if err != nil {
		return nil, err
	}
	byHash := make(map[string]Token)
	for _, workspace := range workspaces {
		rows, err := store.Tokens.All(ctx, h.store.Space(workspace))
		if err == nil {
			// A token that is reported gone must not come back with a failover.
			err = h.store.Space(workspace).Fence()
		}
		if err != nil {
			return nil, err
		}
		for _, row := range rows {
			byHash[row.Field] = tokenOf(workspace, row.Value)
		}
	}
	return byHash, nil
}
