// Package agentkey holds the Ed25519 key that signoff enroll makes for an agent,
// and trades proofs of it for short-lived tokens.
//
// agentsdk.Connect finds the key by itself. Use this package to read one from a
// path of your own, or to get a token for the hub's HTTP API.
package agentkey

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"

	"github.com/mr-tron/base58"

	"github.com/signoff/signoff/agentsdk/internal/userfile"
	"github.com/signoff/signoff/api/wire"
)

// Key is an agent's key, and whom it stands for at which hub. It is an agentsdk.TokenSource.
type Key struct {
	URL, Workspace, Name string
	// Path is the file that it was read from.
	Path string
	// HTTPClient reaches the hub; set it for a private CA. Nil means http.DefaultClient.
	HTTPClient *http.Client

	// A pointer, so that printing a Key shows no secret.
	private *ed25519.PrivateKey
}

// file is a Key as it is saved. The DID is there for people, and for the other SDKs.
type file struct {
	URL        string `json:"url"`
	Workspace  string `json:"workspace"`
	Name       string `json:"name"`
	DID        string `json:"did"`
	PrivateKey string `json:"privateKey"`
}

// New makes a key, which the hub does not know yet.
func New(hubURL, workspace, name string) *Key {
	_, private, _ := ed25519.GenerateKey(rand.Reader)
	return &Key{URL: strings.TrimRight(hubURL, "/"), Workspace: workspace, Name: name, private: &private}
}

// Read reads a key's file. The path may start with ~.
func Read(path string) (*Key, error) {
	path, err := userfile.Expand(path)
	if err != nil {
		return nil, err
	}
	text, err := userfile.Read(path)
	if err != nil {
		return nil, err
	}
	damaged := func(why string) error { return fmt.Errorf("%s is not a key from signoff enroll: %s", path, why) }
	var f file
	// The parser's error could quote the key.
	if wire.Unmarshal([]byte(text), &f) != nil {
		return nil, damaged("it is not a JSON object of strings")
	}
	seed, err := base64.RawURLEncoding.DecodeString(f.PrivateKey)
	switch {
	case f.URL == "" || f.Workspace == "" || f.Name == "" || f.DID == "":
		return nil, damaged("it needs a url, a workspace, a name and a did")
	case err != nil || len(seed) != ed25519.SeedSize:
		return nil, damaged("its privateKey is not 32 bytes in base64url")
	case canonical(f.URL) == "":
		return nil, damaged("its url must look like https://HOST")
	}
	private := ed25519.NewKeyFromSeed(seed)
	k := &Key{URL: strings.TrimRight(f.URL, "/"), Workspace: f.Workspace, Name: f.Name, Path: path, private: &private}
	if k.DID() != f.DID {
		return nil, damaged("its did is not that of its privateKey")
	}
	return k, nil
}

// Encode returns the content of the key's file, which only its owner should be able to read.
func (k *Key) Encode() []byte {
	text, _ := json.MarshalIndent(file{k.URL, k.Workspace, k.Name, k.DID(), base64.RawURLEncoding.EncodeToString(k.private.Seed())}, "", "  ")
	return append(text, '\n')
}

// DID returns the did:key of the public half.
func (k *Key) DID() string {
	const ed25519Codec = "\xed\x01"
	return "did:key:z" + base58.Encode(append([]byte(ed25519Codec), k.private.Public().(ed25519.PublicKey)...))
}

// Code returns what an owner compares before accepting the key. It is computed here, so it
// differs from the hub's if anything on the way replaced the key or the name.
func (k *Key) Code() string {
	sum := sha256.Sum256([]byte(k.DID() + "\n" + k.Name))
	var code []byte
	for i, b := range sum[:12] {
		if i > 0 && i%4 == 0 {
			code = append(code, '-')
		}
		code = append(code, "0123456789ABCDEFGHJKMNPQRSTVWXYZ"[b%32])
	}
	return string(code)
}
