package client

import (
	"context"
	"fmt"
	"net/url"
	"strings"

	"github.com/signoff/signoff/api/wire"
)

// RequestPath returns the path of the one request whose id is, or ends in, what was given.
func (c *Client) RequestPath(ctx context.Context, given string) (string, error) {
	tail := strings.ToLower(strings.TrimSpace(given))
	ids := []string{tail}
	if !strings.HasPrefix(tail, "tap_") {
		if err := c.checkIsNoName(ctx, given); err != nil {
			return "", err
		}
		requests, err := c.Requests(ctx, url.Values{"idSuffix": {tail}}, 5)
		if err != nil {
			return "", err
		}
		ids = ids[:0]
		for _, r := range requests {
			ids = append(ids, r.ID)
		}
	}
	id, err := Unique("request", tail, ids)
	return "/api/tool-approvals/" + url.PathEscape(id), err
}

// checkIsNoName refuses a word such as db, which was meant as a name and may also end the id of another request.
func (c *Client) checkIsNoName(ctx context.Context, word string) error {
	if word == "" {
		return nil // An empty filter picks every request.
	}
	for _, kind := range []string{"agent", "tool"} {
		found, err := c.Requests(ctx, url.Values{"status": {wire.StatusPending}, kind: {word}}, 1)
		if err != nil {
			return err
		}
		if len(found) > 0 {
			return fmt.Errorf("%q is the name of a waiting %s; give a request's whole id, which signoff pending --%[2]s shows", word, kind)
		}
	}
	return nil
}

// Unique returns the one of ids that ends in tail.
func Unique(kind, tail string, ids []string) (string, error) {
	tail = strings.ToLower(strings.TrimSpace(tail))
	var found []string
	for _, id := range ids {
		if tail != "" && strings.HasSuffix(id, tail) {
			found = append(found, id)
		}
	}
	switch len(found) {
	case 0:
		return "", fmt.Errorf("no %s has an id that ends in %q", kind, tail)
	case 1:
		return found[0], nil
	}
	return "", fmt.Errorf("more than one %s has an id that ends in %q, such as %s and %s; give more of it", kind, tail, found[0], found[1])
}
