package access

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/role"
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
