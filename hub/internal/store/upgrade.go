package store

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"github.com/signoff/signoff/hub/approval"
)

// upgrade takes a store from format 1 to format 2. Each step can be repeated, and the number changes last.
func (s *Store) upgrade(ctx context.Context) error {
	workspaces, err := Workspaces.All(ctx, s.Space(Home))
	if err != nil {
		return err
	}
	for _, w := range workspaces {
		if err := s.Space(w.Field).buildClaimable(ctx); err != nil {
			return err
		}
	}
	tx, at := s.Space(Home).Begin(), ref{keyMeta, fieldFormat}
	tx.expect(at, "1")
	tx.set(at, strconv.Itoa(Format))
	if err := tx.Commit(); !errors.Is(err, ErrConflict) {
		return err
	}
	return nil
}

func (sp Space) buildClaimable(ctx context.Context) error {
	var ids []string
	for item, err := range History(approval.Approved).Backward(ctx, sp, 0, 500) {
		if err != nil {
			return err
		}
		ids = append(ids, ParseSettlement(item.Text).ID)
	}
	for ids := range slices.Chunk(ids, 500) {
		records, err := sp.Requests(ctx, ids, false)
		tx := sp.Begin()
		for _, r := range records {
			if r.Claimable(time.Now()) {
				tx.indexClaimable(&approval.Request{}, &r.Request)
			}
		}
		if err := errors.Join(err, tx.Commit()); err != nil {
			return err
		}
	}
	return nil
}
