package harbormaster

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

func (a api) journal(c *gin.Context) error {
	limit, limitErr := edge.Limit(c, 100, 500)
	filter, err := journalFilter(c)
	if err := cmp.Or(limitErr, err); err != nil {
		return err
	}
	entries, next, err := a.Hub.Journal(c.Request.Context(), edge.Who(c), filter, c.Query("cursor"), limit)
	if err == nil {
		edge.Reply(c, http.StatusOK, struct {
			Entries []hub.Entry `json:"entries"`
			Next    string      `json:"next_cursor"`
			Count   int         `json:"count"`
		}{entries, next, len(entries)})
	}
	return err
}

func (a api) entry(c *gin.Context) error {
	id := c.Param("id")
	if seq, err := strconv.ParseInt(strings.TrimPrefix(id, "jrn_"), 10, 63); err == nil && seq > 0 {
		entries, _, err := a.Hub.Journal(c.Request.Context(), edge.Who(c), hub.JournalFilter{}, cursorAfter(seq), 1)
		if err != nil {
			return err
		}
		if len(entries) == 1 && entries[0].Seq == seq {
			edge.Reply(c, http.StatusOK, entries[0])
			return nil
		}
	}
	return edge.Refuse(hub.ErrNotFound, "the journal has no entry %.80q", id)
}

// cursorAfter makes a list start with the entry at a position.
func cursorAfter(seq int64) string { return strconv.FormatInt(seq+1, 10) }

func (a api) count(c *gin.Context) error {
	filter, err := journalFilter(c)
	total := 0
	for cursor, more := "", true; more && err == nil; more = cursor != "" {
		var entries []hub.Entry
		entries, cursor, err = a.Hub.Journal(c.Request.Context(), edge.Who(c), filter, cursor, 5000)
		total += len(entries)
	}
	if edge.ExtendWrite(c); err == nil {
		edge.Reply(c, http.StatusOK, map[string]int{"total": total})
	}
	return err
}

// follow sends the newest entries, oldest first, and then each new one. A client that comes back gets only what it missed.
func (a api) follow(c *gin.Context) error {
	limit, limitErr := edge.Limit(c, 50, 500)
	after, afterErr := edge.LastEventID(c)
	filter, err := journalFilter(c)
	if err := cmp.Or(limitErr, afterErr, err); err != nil {
		return err
	}
	// The stream resumes from where the journal ended before this list was read, so that nothing falls between them.
	ctx, who := c.Request.Context(), edge.Who(c)
	last, _, err := a.Hub.Journal(ctx, who, hub.JournalFilter{}, "", 1)
	if err != nil {
		return err
	}
	end := int64(0)
	if len(last) > 0 {
		end = last[0].Seq
	}
	newest, _, err := a.Hub.Journal(ctx, who, filter, cursorAfter(end), limit)
	if err != nil {
		return err
	}
	if after < 0 {
		after = end
	} else {
		newest = nil
	}
	return a.Stream(c, edge.Events{
		After: after,
		Start: func(s edge.Stream) {
			for _, e := range slices.Backward(newest) {
				s.Send(e.Seq, e)
			}
		},
		News: func(ctx context.Context, s edge.Stream) error {
			entries, skipped, err := s.Entries(ctx)
			if skipped {
				s.Send(s.Position(), map[string]string{"severity": "warn", "summary": "this stream fell behind and skipped some entries; list the journal to see them"})
			}
			for _, e := range entries {
				if filter.Matches(&e) {
					s.Send(e.Seq, e)
				}
			}
			return err
		},
	})
}
