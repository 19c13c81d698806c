package access

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/testdata/storetest"
)

func TestAReadThatARevocationOvertookIsNotCached(t *testing.T) {
	var cache identityCache
	key := credential{token: "t"}
	_, _ = cache.get(key, func() (Identity, error) {
		cache.clear()
		return Identity{Name: "revoked"}, nil
	})
	if who, err := cache.get(key, func() (Identity, error) { return Identity{}, errEnded }); err == nil {
		t.Errorf("got %+v", who)
	}
}

func TestOnlyANamesLastTokenEndsItsAuthority(t *testing.T) {
	var ended []string
	a := New(storetest.Open(t, ""), Config{
		OwnerToken: strings.Repeat("a", 20), LabelBytes: 64,
		EndAuthority: func(_ context.Context, _ Identity, name, _ string) error { ended = append(ended, name); return nil },
	})
	owner := storetest.Must(a.Operator, a.Bootstrap(t.Context()))
	who := storetest.Must(owner())
	first, _, _ := a.CreateToken(who, Token{Name: "bot", Role: role.Agent})
	last, text, _ := a.CreateToken(who, Token{Name: "bot", Role: role.Agent})
	for i, token := range []Token{first, last} {
		if err := a.RevokeToken(t.Context(), who, token.ID); err != nil || len(ended) != i {
			t.Errorf("after revocation %d: %v, ended %v", i+1, err, ended)
		}
	}
	if _, err := a.Authenticate(text); !errors.Is(err, refusal.ErrUnauthorized) {
		t.Errorf("got %v", err)
	}
}

func TestATokenIsRevokedByItsIDWhateverTheIndexSays(t *testing.T) {
	s := storetest.Open(t, "")
	a := New(s, Config{
		OwnerToken: strings.Repeat("a", 20), LabelBytes: 64,
		EndAuthority: func(context.Context, Identity, string, string) error { return nil },
	})
	who, space := storetest.Must(storetest.Must(a.Operator, a.Bootstrap(t.Context()))()), s.Space(store.Home)
	_, bystander, _ := a.CreateToken(who, Token{Name: "bystander", Role: role.Agent})
	for name, tamper := range map[string]func(*store.Tx, string){
		"right":   func(*store.Tx, string) {},
		"missing": store.TokenIDs.Delete,
		"wrong":   func(tx *store.Tx, id string) { store.TokenIDs.Put(tx, id, hashOf(bystander)) },
	} {
		token, text, _ := a.CreateToken(who, Token{Name: name, Role: role.Agent})
		if field, _, err := indexedToken(space, token.ID); field != hashOf(text) {
			t.Fatalf("a new token is indexed as %q: %v", field, err)
		}
		tx := space.Begin()
		tamper(tx, token.ID)
		if err := errors.Join(tx.Commit(), a.RevokeToken(t.Context(), who, token.ID)); err != nil {
			t.Fatal(name, err)
		}
		if _, err := a.Authenticate(text); !errors.Is(err, refusal.ErrUnauthorized) {
			t.Errorf("%s: the token got %v", name, err)
		}
		if storetest.Must(store.TokenIDs.Get(space, token.ID)).Found() {
			t.Errorf("%s: it is still in the index", name)
		}
	}
	if _, err := a.Authenticate(bystander); err != nil {
		t.Errorf("another token got %v", err)
	}
}
