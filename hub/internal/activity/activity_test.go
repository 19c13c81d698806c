package activity

import (
	"errors"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func TestTheLogIsMaskedAndKeepsItsNewest(t *testing.T) {
	s := storetest.Open(t, "")
	log, tx := New(s, nil, mask.Masker{"the-owners-token"}, 2), s.Space(store.Home).Begin()
	for _, tool := range []string{"a", "b", "c"} {
		log.Append(tx, Evaluation{Tool: tool, Args: []byte(`{"text":"the-owners-token"}`)})
	}
	err := errors.Join(tx.Commit(), log.trim(t.Context(), store.Home))
	span := storetest.Must(store.Evaluations.Span(t.Context(), tx.Space()))
	kept := storetest.Must(log.List(t.Context(), store.Home, Filter{}, 10))
	if err != nil || span.First != 2 || len(kept) != 2 || kept[0].Tool != "c" || strings.Contains(string(kept[0].Args), "owners") {
		t.Errorf("%+v, %v", kept, err)
	}
}
