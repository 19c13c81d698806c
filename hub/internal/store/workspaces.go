package store

import (
	"context"
	"errors"
	"slices"
	"strings"
)

// EnsureWorkspace records that a workspace exists.
func (s *Store) EnsureWorkspace(workspace string) error {
	return RetryOnConflict(func() error {
		home := s.Space(Home)
		row, err := Workspaces.Get(home, workspace)
		if err != nil || row.Found() {
			return err
		}
		tx := home.Begin()
		Workspaces.Expect(tx, row)
		Workspaces.Put(tx, workspace, Now())
		return tx.Commit()
	})
}

// WorkspaceNames lists the workspaces in order.
func (s *Store) WorkspaceNames(ctx context.Context) ([]string, error) {
	rows, err := Workspaces.All(ctx, s.Space(Home))
	names := make([]string, len(rows))
	for i, row := range rows {
		names[i] = row.Field
	}
	slices.Sort(names)
	return names, err
}

// InEachWorkspace makes a job for the whole store out of one for a workspace.
func (s *Store) InEachWorkspace(do func(ctx context.Context, workspace string) error) func(context.Context) error {
	return func(ctx context.Context) error {
		workspaces, err := s.WorkspaceNames(ctx)
		for _, workspace := range workspaces {
			// A conflict means that another hub is doing the same chore.
			if failure := do(ctx, workspace); !errors.Is(failure, ErrConflict) && err == nil {
				err = failure
			}
		}
		return err
	}
}

// ValidWorkspace reports whether a name can be part of a key and of a token.
func ValidWorkspace(name string) bool {
	return name != "" && len(name) <= 64 && strings.Trim(name, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-") == ""
}
