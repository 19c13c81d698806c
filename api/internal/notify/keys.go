package notify

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub"
)

// Keys sign webhooks by the Standard Webhooks scheme.
type Keys []key

type key struct {
	// destination is a URL or WORKSPACE=URL. Empty means those that have no key of their own.
	destination string
	secret      []byte
}

// ParseKeys reads secrets that spaces separate, each "whsec_…" or "DESTINATION=whsec_…". Its errors repeat neither.
func ParseKeys(text string) (Keys, error) {
	var keys Keys
	for i, word := range strings.Fields(text) {
		var k key
		if at := strings.LastIndex(word, "=whsec_"); at >= 0 {
			k.destination, word = word[:at], word[at+1:]
			if _, err := hub.ParseDestination(k.destination, hub.PlatformWebhook); err != nil {
				return nil, fmt.Errorf("before =whsec_ in webhook secret %d: %w", i+1, err)
			}
		}
		var err error
		k.secret, err = base64.RawStdEncoding.DecodeString(strings.TrimRight(strings.TrimPrefix(word, "whsec_"), "="))
		if err != nil || len(k.secret) < 16 {
			return nil, fmt.Errorf("webhook secret %d must be whsec_ followed by at least 16 bytes in base64; "+
				"echo whsec_$(openssl rand -base64 32) makes one", i+1)
		}
		keys = append(keys, k)
	}
	return keys, nil
}

func (k key) names(d hub.Destination) bool {
	return d.Platform == hub.PlatformWebhook && (k.destination == d.URL || k.destination == d.Workspace+"="+d.URL)
}

// of returns d's own keys, or else the shared ones.
func (keys Keys) of(d hub.Destination) Keys {
	own := slices.ContainsFunc(keys, func(k key) bool { return k.names(d) })
	return slices.DeleteFunc(slices.Clone(keys), func(k key) bool { return !k.names(d) && (own || k.destination != "") })
}

// sign returns a signature by each key, so that a receiver may hold the old key or the new.
func (keys Keys) sign(id, timestamp string, body []byte) string {
	signatures := make([]string, len(keys))
	for i, k := range keys {
		mac := hmac.New(sha256.New, k.secret)
		mac.Write([]byte(id + "." + timestamp + "."))
		mac.Write(body)
		signatures[i] = "v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))
	}
	return strings.Join(signatures, " ")
}

// checkKeys tells of a mistyped URL. It is no error, since a policy file may name the destination later.
func (n *Notifier) checkKeys(destinations []hub.Destination) {
	for i, k := range n.Keys {
		if k.destination != "" && !slices.ContainsFunc(destinations, k.names) {
			n.Log.Warn("a webhook secret is for a URL that is no destination; write the URL exactly as the destination has it", "secret", i+1)
		}
	}
	for _, d := range destinations {
		if d.Platform == hub.PlatformWebhook && len(n.Keys) > 0 && len(n.Keys.of(d)) == 0 {
			n.Log.Warn("no webhook secret is for this destination, so its webhooks go unsigned", "destination", d.ID)
		}
	}
}
