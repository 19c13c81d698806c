package hub

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"strconv"

	"github.com/signoff/signoff/hub/approval"
)

// Link is the proof in a signed link. It is good for one request, until that request's deadline.
type Link struct {
	Workspace, ID string
	// Expiry is in Unix seconds.
	Expiry, Signature string
}

// SignLink returns the link for r, or false if the hub signs none.
func (h *Hub) SignLink(r *approval.Request) (Link, bool) {
	link := Link{Workspace: r.Workspace, ID: r.ID, Expiry: strconv.FormatInt(r.ExpiresAt.Unix(), 10)}
	if !h.config.SignLinks {
		return Link{}, false
	}
	link.Signature = h.signature(link)
	return link, true
}

func (h *Hub) signature(link Link) string {
	mac := hmac.New(sha256.New, []byte(*h.signingKey.Load()))
	mac.Write([]byte("approve:" + link.ID + ":" + link.Expiry))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// AuthenticateLink returns an identity that can read, approve and reject the link's request, and do nothing else.
func (h *Hub) AuthenticateLink(link Link) (Identity, error) {
	if !h.config.SignLinks {
		return Identity{}, refuse(ErrUnauthorized, "this hub takes no signed links; it must be started with --sign")
	}
	expiry, err := strconv.ParseInt(link.Expiry, 10, 64)
	if err != nil || link.ID == "" || !validWorkspace(link.Workspace) || !hmac.Equal([]byte(link.Signature), []byte(h.signature(link))) {
		return Identity{}, refuse(ErrUnauthorized, "the link's signature is wrong; check that all of the link was copied")
	}
	if now().Unix() > expiry {
		return Identity{}, refuse(ErrUnauthorized, "the link has expired")
	}
	return Identity{Name: linkName, Workspace: link.Workspace, only: link.ID}, nil
}
