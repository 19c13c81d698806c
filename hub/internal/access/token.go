package access

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/signoff/signoff/hub/internal/journal"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
)

// Token describes a token. Only a hash of its text is stored.
type Token struct {
	ID        string
	Name      string
	Role      role.Role
	Workspace string
	DID       string
	CreatedAt time.Time
	ExpiresAt time.Time // zero means never
}

func tokenOf(workspace string, t store.Token) Token {
	return Token{t.ID, t.Name, role.Role(t.Role), workspace, t.DID, t.CreatedAt, t.ExpiresAt}
}

// CreateToken stores a token with t's name, role, workspace (who's when empty),
// DID and expiry, and returns its text, which cannot be read again.
func (a *Access) CreateToken(who Identity, t Token) (created Token, text string, err error) {
	t.Workspace = cmp.Or(t.Workspace, who.Workspace)
	if err := cmp.Or(who.checkManages(t), a.checkToken(t)); err != nil {
		return Token{}, "", err
	}
	if err := a.store.EnsureWorkspace(t.Workspace); err != nil {
		return Token{}, "", err
	}
	// A name that comes back must not inherit what its revocation was about to cancel, nor lose its new requests to that.
	if err := a.FinishRevocation(context.Background(), t.Workspace, t.Name); err != nil {
		return Token{}, "", err
	}
	text = newSecret(t.Workspace)
	err = store.RetryOnConflict(func() error {
		name, err := store.Names.Get(a.store.Space(t.Workspace), t.Name)
		if err != nil {
			return err
		}
		if name.Found() && name.Value.Role != string(t.Role) {
			return refusal.New(refusal.ErrConflict, "the name %q already has the role %s, and tokens of one name share a role; choose another name", t.Name, name.Value.Role)
		}
		tx := a.store.Space(t.Workspace).Begin()
		created = a.addToken(tx, who, &name, t, text)
		return a.Commit(tx, who)
	})
	return created, text, err
}

func (who Identity) checkManages(t Token) error {
	if t.Workspace != who.Workspace || t.Workspace == store.Home && t.Name == OperatorName {
		return who.Check(MayOperate)
	}
	return who.Check(MayManageTokens)
}

func (a *Access) checkToken(t Token) error {
	plain := func(s string) bool {
		return s == strings.TrimSpace(s) && !strings.ContainsFunc(s, func(r rune) bool { return !unicode.IsPrint(r) })
	}
	switch {
	case t.Name == "" || !plain(t.Name) || !plain(t.DID):
		return refusal.New(refusal.ErrInvalid, "a token needs a name, and its name and DID must be visible characters with no space at either end")
	case t.Name == linkName || t.Name == journal.SystemName:
		return refusal.New(refusal.ErrInvalid, "the name %q has a meaning in the journal; choose another", t.Name)
	case !slices.Contains([]role.Role{role.Agent, role.Member, role.Admin, role.Owner}, t.Role):
		return refusal.New(refusal.ErrInvalid, "the role %.40q is not agent, member, admin or owner", t.Role)
	case !store.ValidWorkspace(t.Workspace):
		return refusal.New(refusal.ErrInvalid, "the workspace %.80q must be 1 to 64 letters, digits, hyphens and underscores", t.Workspace)
	}
	return cmp.Or(refusal.CheckText("name", t.Name, a.config.LabelBytes, "--max-label-bytes"), refusal.CheckText("did", t.DID, a.config.LabelBytes, "--max-label-bytes"))
}

// addToken writes a token and its name. It updates name, for a caller that has more to change.
func (a *Access) addToken(tx *store.Tx, by Identity, name *store.Row[store.Name], t Token, text string) Token {
	t.ID, t.CreatedAt = "tok_"+randomHex(12), store.Now()
	t.DID = cmp.Or(t.DID, "did:signoff:"+t.ID)
	hash := hashOf(text)
	store.Tokens.Put(tx, hash, store.Token{ID: t.ID, Name: t.Name, Role: string(t.Role), DID: t.DID, CreatedAt: t.CreatedAt, ExpiresAt: t.ExpiresAt})
	if !name.Found() {
		name.Value = store.Name{Role: string(t.Role), Tokens: make(map[string]time.Time)}
	}
	name.Value.Tokens[hash] = t.ExpiresAt
	store.Names.Expect(tx, *name)
	store.Names.Put(tx, t.Name, name.Value)
	journalToken(tx, by, journal.TokenCreated, t)
	return t
}

func journalToken(tx *store.Tx, by Identity, entryType string, t Token) {
	verb := strings.TrimPrefix(entryType, "token.")
	journal.Append(tx, Actor(by), journal.Entry{
		Type: entryType, Severity: "notice",
		Summary: by.Name + " " + verb + " a token for " + t.Name + " with the role " + string(t.Role),
		Payload: journal.Payload{TokenID: t.ID, Name: t.Name, Role: t.Role},
	})
}

// Tokens lists the tokens that who manages, oldest first: for the operator, those of every workspace.
func (a *Access) Tokens(ctx context.Context, who Identity) ([]Token, error) {
	byHash, err := a.managedTokens(ctx, who)
	return slices.SortedFunc(maps.Values(byHash), func(a, b Token) int {
		return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.ID, b.ID))
	}), err
}

func (a *Access) managedTokens(ctx context.Context, who Identity) (map[string]Token, error) {
	workspaces, err := []string{who.Workspace}, who.Check(MayManageTokens)
	if IsOperator(who) {
		workspaces, err = a.store.WorkspaceNames(ctx)
	}
	if err != nil {
		return nil, err
	}
	byHash := make(map[string]Token)
	for _, workspace := range workspaces {
		rows, err := store.Tokens.All(ctx, a.store.Space(workspace))
		if err == nil {
			// A token that is reported gone must not come back with a failover.
			err = a.store.Space(workspace).Fence()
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
