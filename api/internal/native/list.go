package native

import (
	"cmp"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// readable admits whoever may read a request: those who read the queue, and agents, which see only their own.
func (a *API) readable(handler edge.Handler) edge.Handler {
	return func(c *gin.Context) error {
		err := a.Admit(c, hub.MayAsk)
		if errors.Is(err, hub.ErrForbidden) {
			err = a.Admit(c, hub.MayAudit)
		}
		if err != nil {
			return err
		}
		return handler(c)
	}
}

// list pages through both lists at once. Its cursor is theirs with a dot
// between, and a list that has ended has an empty one.
func (a *API) list(c *gin.Context) error {
	limit, limitErr := edge.Limit(c, 200, 1000)
	since, until, err := edge.Period(c, time.UTC)
	if err = cmp.Or(limitErr, err, edge.CheckFilters(c, "status", "agent", "tool", "runId", "idSuffix", "q", "mine", "since", "until")); err != nil {
		return err
	}
	wantPending, wantHistory, status := true, true, approval.Status(c.Query("status"))
	withdrawn := status == "withdrawn"
	if withdrawn {
		status = approval.Approved
	}
	switch status {
	case "":
	case approval.Pending:
		wantHistory = false
	case "settled":
		wantPending, status = false, ""
	case approval.Approved, approval.Rejected, approval.Expired, approval.Cancelled:
		wantPending = false
	default:
		return edge.Invalid("status must be pending, settled, approved, rejected, expired, cancelled or withdrawn, not %.40q", status)
	}
	pendingCursor, historyCursor, isCursor := strings.Cut(c.Query("cursor"), ".")
	if isCursor {
		wantPending, wantHistory = wantPending && pendingCursor != "", wantHistory && historyCursor != ""
	} else if pendingCursor != "" {
		return edge.Invalid("the cursor %.80q did not come from this list", pendingCursor)
	}

	ctx, who := c.Request.Context(), edge.Who(c)
	filter := hub.Filter{
		Agent: c.Query("agent"), Tool: c.Query("tool"), RunID: c.Query("runId"), IDSuffix: strings.ToLower(c.Query("idSuffix")),
		Text: c.Query("q"), Since: since, Until: until,
	}
	var pending, history hub.Page
	var list wire.List
	if list.PendingTotal, err = a.Hub.PendingCount(who); err == nil && wantPending {
		pending, err = a.List(c, pendingCursor, limit, func(cursor string, limit int) (hub.Page, error) {
			return a.Hub.Pending(ctx, who, filter, cursor, limit)
		})
	}
	if err == nil && wantHistory {
		history, err = a.List(c, historyCursor, limit, func(cursor string, limit int) (hub.Page, error) {
			return a.Hub.History(ctx, who, status, filter, cursor, limit)
		})
		// What waits can be found and decided while the archive is down. The next page says what is wrong.
		if errors.Is(err, hub.ErrUnavailable) && wantPending && !isCursor {
			if history, err = (hub.Page{}), nil; filter.IDSuffix == "" || len(pending.Requests) == 0 {
				history.Next = "0"
			}
		}
	}
	if err != nil {
		return err
	}
	settled := make(map[string]bool, len(history.Requests))
	for _, r := range history.Requests {
		if settled[r.ID] = true; !withdrawn || !r.WithdrawnAt.IsZero() {
			list.History = append(list.History, edge.Render(r))
		}
	}
	// One may have been settled between the two reads.
	waiting := slices.DeleteFunc(pending.Requests, func(r *approval.Request) bool { return settled[r.ID] })
	if list.Pending, err = a.RenderFor(ctx, who, waiting...); err != nil {
		return err
	}
	if pending.Next != "" || history.Next != "" {
		list.NextCursor = pending.Next + "." + history.Next
	}
	edge.Reply(c, http.StatusOK, list)
	return nil
}
