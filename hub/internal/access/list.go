package access

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// Tokens lists the credentials that who manages, oldest first: for the operator, those of every workspace.
func (a *Access) Tokens(ctx context.Context, who Identity) ([]Token, error) {
	workspaces, err := a.managedWorkspaces(ctx, who)
	if err != nil {
		return nil, err
	}
	byField, err := a.tokensIn(ctx, workspaces)
	return listed(slices.Collect(maps.Values(byField))), err
}

func listed(tokens []Token) []Token {
	slices.SortFunc(tokens, func(a, b Token) int { return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), cmp.Compare(a.ID, b.ID)) })
	return slices.DeleteFunc(tokens, func(t Token) bool { return t.Kind == kindSession })
}

func (a *Access) managedWorkspaces(ctx context.Context, who Identity) ([]string, error) {
	if IsOperator(who) {
		return a.store.WorkspaceNames(ctx)
	}
	return []string{who.Workspace}, who.Check(MayManageTokens)
}

// findToken returns a credential that who manages, and its field. One that the index lacks costs a reading of them all.
func (a *Access) findToken(ctx context.Context, who Identity, id string) (string, Token, error) {
	workspaces, err := a.managedWorkspaces(ctx, who)
	if err != nil {
		return "", Token{}, err
	}
	for _, workspace := range workspaces {
		if field, t, err := indexedToken(a.store.Space(workspace), id); err != nil || field != "" {
			return field, t, err
		}
	}
	byField, err := a.tokensIn(ctx, workspaces)
	if err != nil {
		return "", Token{}, err
	}
	for field, t := range byField {
		if t.ID == id {
			return field, t, nil
		}
	}
	return "", Token{}, refusal.New(refusal.ErrNotFound, "there is no token %.80q; signoff token list shows them", id)
}

// indexedToken checks what the index says, which after a loss may name a field that has since gone to another.
func indexedToken(space store.Space, id string) (string, Token, error) {
	field, err := store.TokenIDs.Get(space, id)
	if err != nil || !field.Found() {
		return "", Token{}, err
	}
	row, err := store.Tokens.Get(space, field.Value)
	if err != nil || row.Value.ID != id {
		return "", Token{}, err
	}
	return row.Field, tokenOf(space.Name(), row.Value), nil
}

func (a *Access) tokensIn(ctx context.Context, workspaces []string) (map[string]Token, error) {
	byField := make(map[string]Token)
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
			byField[row.Field] = tokenOf(workspace, row.Value)
		}
	}
	return byField, nil
}
