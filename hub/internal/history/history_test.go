package history

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func TestAnOverdueRequestIsReportedAndNotListed(t *testing.T) {
	s, ids := storetest.Open(t, ""), []string{approval.NewID(), approval.NewID()}
	for i, id := range ids {
		tx := s.Space(store.Home).Begin()
		r := &approval.Request{ID: id, Args: []byte("{}"), Status: approval.Pending, ExpiresAt: store.Now().Add(time.Duration(i) * time.Hour)}
		storetest.Must(r, errors.Join(tx.Create(r, store.Limits{}), tx.Commit()))
	}
	var overdue []string
	page, err := New(s, nil, time.Hour, func(_, id string) { overdue = append(overdue, id) }).Pending(t.Context(), store.Home, Filter{}, "", 10)
	if err != nil || len(page.Requests) != 1 || page.Requests[0].ID != ids[1] || !slices.Equal(overdue, ids[:1]) {
		t.Errorf("%+v, overdue %v, %v", page, overdue, err)
	}
}
