package enroll

import (
	"bytes"
	"crypto/ed25519"
	"crypto/sha256"
	"strings"

	"github.com/mr-tron/base58"

	"github.com/signoff/signoff/hub/internal/refusal"
)

// publicKey returns the key that a did:key spells. Each key has only one spelling.
func publicKey(did string) (ed25519.PublicKey, error) {
	const spelledLength, ed25519Codec = 47, "\xed\x01"
	if spelled, ok := strings.CutPrefix(did, "did:key:z"); ok && len(spelled) == spelledLength {
		decoded, _ := base58.Decode(spelled)
		if key, ok := bytes.CutPrefix(decoded, []byte(ed25519Codec)); ok && len(key) == ed25519.PublicKeySize {
			return key, nil
		}
	}
	return nil, refusal.New(refusal.ErrInvalid, "the did %.80q is not the did:key of an Ed25519 key, which starts with did:key:z6Mk", did)
}

// codeOf returns 60 bits of a hash, too many to find a second key for, in letters that are not mistaken for each other.
func codeOf(did, name string) string {
	const letters = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"
	sum := sha256.Sum256([]byte(did + "\n" + name))
	code := sum[:12]
	for i := range code {
		code[i] = letters[code[i]%32]
	}
	return string(code[:4]) + "-" + string(code[4:8]) + "-" + string(code[8:])
}

// asTyped undoes what happens to a code that is read aloud or typed.
var asTyped = strings.NewReplacer("-", "", " ", "", "O", "0", "I", "1", "L", "1")

func sameCode(code, typed string) bool {
	return asTyped.Replace(code) == asTyped.Replace(strings.ToUpper(strings.TrimSpace(typed)))
}
