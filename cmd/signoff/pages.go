package main

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
)

// eachCall visits up to limit of the judged calls that a query picks, or all for 0. keptSince is as in wire.Activity.
func eachCall(ctx context.Context, c *client.Client, query url.Values, limit int, visit func(wire.Call) error) (keptSince time.Time, err error) {
	err = eachItem(ctx, c, "/api/activity", query, limit, visit, func(page *wire.Activity) ([]wire.Call, string) {
		if page.NextCursor == "" {
			keptSince = page.KeptSince
		}
		return page.Calls, page.NextCursor
	})
	return keptSince, err
}

// eachRequest visits up to limit of the requests that a query picks, or all for 0.
func eachRequest(ctx context.Context, c *client.Client, query url.Values, limit int, visit func(wire.Request) error) error {
	return eachItem(ctx, c, "/api/tool-approvals", query, limit, visit, func(page *wire.List) ([]wire.Request, string) {
		return append(page.Pending, page.History...), page.NextCursor
	})
}

// eachItem follows a list's cursors, and holds one page at a time.
func eachItem[Page, Item any](
	ctx context.Context, c *client.Client, path string, filters url.Values, limit int, visit func(Item) error, open func(*Page) (items []Item, next string),
) error {
	query := url.Values{"limit": {"1000"}}
	maps.Copy(query, filters)
	for seen := 0; limit == 0 || seen < limit; {
		if limit > 0 {
			query.Set("limit", strconv.Itoa(limit-seen))
		}
		var page Page
		if err := c.Do(ctx, http.MethodGet, path+"?"+query.Encode(), nil, &page); err != nil {
			return err
		}
		items, next := open(&page)
		for _, item := range items {
			if err := visit(item); err != nil {
				return err
			}
		}
		if seen += len(items); next == "" {
			break
		}
		query.Set("cursor", next)
	}
	return nil
}
