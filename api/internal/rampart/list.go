package rampart

import (
	"encoding/json"
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// maxListBytes is just under what Rampart's client reads. Given more, it shows nothing at all.
const maxListBytes = 4<<20 - 1024

type listing struct {
	Approvals []shownApproval `json:"approvals"`
	RunGroups []*runGroup     `json:"run_groups"`
	Total     int             `json:"total"`
}

type runGroup struct {
	RunID    string          `json:"run_id"`
	Count    int             `json:"count"`
	Earliest time.Time       `json:"earliest_created_at"`
	Items    []shownApproval `json:"items"`
}

func (a api) list(c *gin.Context) error {
	if err := edge.CheckFilters(c, "status", "run_id", "agent", "tool", "mine"); err != nil {
		return err
	}
	if status := c.Query("status"); status != "" && status != wire.StatusPending {
		return edge.Invalid("this list has only pending approvals, so none is %.40q; settled ones are at /api/tool-approvals?status=settled", status)
	}
	filter := hub.Filter{RunID: c.Query("run_id"), Agent: c.Query("agent"), Tool: c.Query("tool")}
	page, err := a.List(c, "", 1000, func(cursor string, limit int) (hub.Page, error) {
		return a.Hub.Pending(c.Request.Context(), edge.Who(c), filter, cursor, limit)
	})
	if err != nil {
		return err
	}
	total, err := a.Hub.PendingCount(edge.Who(c))
	if err != nil {
		return err
	}
	shown := make([]shownApproval, len(page.Requests))
	for i, r := range page.Requests {
		shown[i] = render(r)
	}
	// The largest calls are cut first, and the newest are left out only if that is not enough.
	for sizes := []int{math.MaxInt, 64 << 10, 2 << 10}; ; {
		if len(sizes) == 0 {
			shown = shown[:len(shown)/2]
		} else {
			for i := range shown {
				shown[i].cut(sizes[0])
			}
			sizes = sizes[1:]
		}
		text, err := wire.Marshal(listing{shown, groupRuns(shown), total})
		if err != nil {
			return err
		}
		if len(text) <= maxListBytes {
			edge.Reply(c, http.StatusOK, json.RawMessage(text))
			return nil
		}
	}
}

// cut says so at the start of the command, which is all that Rampart's client shows.
func (s *shownApproval) cut(most int) {
	if len(s.Params) > most {
		start := strings.ToValidUTF8(s.Command[:min(len(s.Command), 256)], "")
		s.Command, s.Params, s.Cut = fmt.Sprintf("[cut from %d bytes] %s", len(s.Params), start), []byte("{}"), true
	}
}

func groupRuns(approvals []shownApproval) (groups []*runGroup) {
	byRun := make(map[string]*runGroup)
	for _, shown := range approvals {
		if byRun[shown.RunID] == nil {
			byRun[shown.RunID] = &runGroup{RunID: shown.RunID, Earliest: shown.CreatedAt}
			groups = append(groups, byRun[shown.RunID])
		}
		group := byRun[shown.RunID]
		group.Count, group.Items = group.Count+1, append(group.Items, shown)
	}
	return slices.DeleteFunc(groups, func(g *runGroup) bool { return g.RunID == "" || g.Count < 2 })
}
