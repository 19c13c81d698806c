package signon

import "testing"

func TestADomainAdmitsNoPersonalGoogleAccount(t *testing.T) {
	config, domain := Config{Issuer: googleIssuer, NameClaim: "email"}, rule{kind: "domain", value: "example.com"}
	for hd, want := range map[any]bool{nil: false, "example.com": true} {
		p := config.profileOf("1", claims{"email": "a@example.com", "email_verified": true, "hd": hd}, nil)
		if domain.matches(p) != want || !(rule{kind: "email", value: "a@example.com"}).matches(p) {
			t.Errorf("with hd %v: %+v", hd, p)
		}
	}
}
