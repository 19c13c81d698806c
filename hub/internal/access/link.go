package access

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"strconv"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/internal/store"
)

// Link is the proof in a signed link. It is good for one request, until that request's deadline.
type Link struct {
	Workspace, ID string
	// Expiry is in Unix seconds.
	Expiry, Signature string
}

// SignLink returns the link for r, or false if the hub signs none.
func (a *Access) SignLink(r *approval.Request) (Link, bool) {
	link := Link{Workspace: r.Workspace, ID: r.ID, Expiry: strconv.FormatInt(r.ExpiresAt.Unix(), 10)}
	if !a.config.SignLinks {
		return Link{}, false
	}
	link.Signature = a.signature(link)
	return link, true
}

func (a *Access) signature(link Link) string {
	mac := hmac.New(sha256.New, []byte(*a.signingKey.Load()))
	mac.Write([]byte("approve:" + link.ID + ":" + link.Expiry))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil))
}

// AuthenticateLink returns an identity that can read, approve and reject the link's request, and do nothing else.
func (a *Access) AuthenticateLink(link Link) (Identity, error) {
	if !a.config.SignLinks {
		return Identity{}, refusal.New(refusal.ErrUnauthorized, "this hub takes no signed links; it must be started with --sign")
	}
	expiry, err := strconv.ParseInt(link.Expiry, 10, 64)
	if err != nil || link.ID == "" || !store.ValidWorkspace(link.Workspace) || !hmac.Equal([]byte(link.Signature), []byte(a.signature(link))) {
		return Identity{}, refusal.New(refusal.ErrUnauthorized, "the link's signature is wrong; check that all of the link was copied")
	}
	if store.Now().Unix() > expiry {
		return Identity{}, refusal.New(refusal.ErrUnauthorized, "the link has expired")
	}
	return Identity{Name: linkName, Workspace: link.Workspace, only: link.ID}, nil
}
