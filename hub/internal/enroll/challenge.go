package enroll

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

const (
	purposeEnroll = "enroll"
	purposeToken  = "token"

	challengeLifetime = time.Minute
)

// Proof shows that its sender holds the key of DID.
type Proof struct {
	DID, Workspace, Name string
	// Signature is the key's, in base64url, of "signoff PURPOSE\nCHALLENGE\nWORKSPACE\nNAME".
	Challenge, Signature string
}

// These are conflicts, because the key may be good, and its holder should try again.
var (
	errStale = refusal.New(refusal.ErrConflict, "the challenge has expired, or is not this hub's for this key and purpose; ask for another")
	errSpent = refusal.New(refusal.ErrConflict, "the challenge has been used; ask for another")
)

var errDisabled = refusal.New(refusal.ErrForbidden, "this hub takes no enrolments; it must be started with --enroll")

// Challenge returns "DEADLINE.NONCE.SEAL" for a key to sign. The purpose is enroll or token.
func (k *Keys) Challenge(did, purpose string) (string, error) {
	if purpose != purposeEnroll && purpose != purposeToken {
		return "", refusal.New(refusal.ErrInvalid, "the purpose %.40q is not enroll or token", purpose)
	}
	if purpose == purposeEnroll && !k.config.Enabled {
		return "", errDisabled
	}
	if _, err := publicKey(did); err != nil {
		return "", err
	}
	return k.seal(strconv.FormatInt(time.Now().Add(challengeLifetime).UnixNano(), 10)+"."+rand.Text(), did, purpose)
}

// seal adds a MAC by the secret that only the hubs of this store share.
func (k *Keys) seal(text, did, purpose string) (string, error) {
	secret, err := store.Settings.Get(k.store.Space(store.Home), store.SettingSigningKey)
	if err != nil {
		return "", err
	} else if !secret.Found() { // The store has come back empty, and is about to get another.
		return "", store.ErrUnavailable
	}
	mac := hmac.New(sha256.New, []byte(secret.Value))
	mac.Write([]byte("challenge:" + purpose + ":" + did + ":" + text))
	return text + "." + base64.RawURLEncoding.EncodeToString(mac.Sum(nil)), nil
}

// challenge is one that a Proof has answered. Spending it is left to the commit that rests on it.
type challenge struct {
	nonce    string
	deadline time.Time
}

func (k *Keys) verify(p Proof, purpose string) (challenge, error) {
	key, err := publicKey(p.DID)
	if err != nil {
		return challenge{}, err
	}
	parts := strings.Split(p.Challenge, ".")
	nanos, err := strconv.ParseInt(parts[0], 10, 64)
	if err != nil || len(parts) != 3 || time.Now().UnixNano() >= nanos {
		return challenge{}, errStale
	}
	if sealed, err := k.seal(parts[0]+"."+parts[1], p.DID, purpose); err != nil {
		return challenge{}, err
	} else if !hmac.Equal([]byte(sealed), []byte(p.Challenge)) {
		return challenge{}, errStale
	}
	signature, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(p.Signature, "="))
	if err != nil || !ed25519.Verify(key, []byte("signoff "+purpose+"\n"+p.Challenge+"\n"+p.Workspace+"\n"+p.Name), signature) {
		return challenge{}, refusal.New(refusal.ErrUnauthorized, "the signature is not that of %s", p.DID)
	}
	return challenge{parts[1], time.Unix(0, nanos).UTC()}, nil
}
