package harbormaster

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// row goes out under its Go field names, as Harbormaster's does.
type row struct {
	ID, WorkspaceID, CrewID, AgentID, MissionID, RequestedBy, Kind, Reason string

	Payload           payload
	Status, DecidedBy string
	DecidedAt         *time.Time
	DecisionComment   string
	TimeoutAt         time.Time
	CreatedAt         time.Time
	TimeoutSecs       int

	snakeCase
}

// snakeCase repeats a row's fields under the names that Crewship's command line reads.
type snakeCase struct {
	LowerID     string     `json:"id"`
	Crew        string     `json:"crew_id"`
	Agent       string     `json:"agent_id"`
	Mission     string     `json:"mission_id"`
	Requester   string     `json:"requested_by"`
	LowerKind   string     `json:"kind"`
	LowerReason string     `json:"reason"`
	LowerStatus string     `json:"status"`
	Decider     string     `json:"decided_by"`
	Decided     *time.Time `json:"decided_at"`
	Comment     string     `json:"comment"`
	Created     time.Time  `json:"created_at"`
}

type payload struct {
	Tool       string          `json:"tool"`
	Args       json.RawMessage `json:"args"`
	WorkingDir string          `json:"workingDir,omitzero"`
	// Digest is shown after an edit, when an approval has to name it.
	Digest string `json:"digest,omitzero"`
}

var statusWords = map[approval.Status]string{
	approval.Pending: "pending", approval.Approved: "approved", approval.Rejected: "denied",
	approval.Expired: "timeout", approval.Cancelled: "cancelled", "": "all",
}

func parseStatus(word string) (approval.Status, bool) {
	for status, theirs := range statusWords {
		if theirs == word {
			return status, true
		}
	}
	return "", false
}

func render(r *approval.Request) row {
	r = edge.WithdrawnAsRejected(r)
	shown := row{
		ID: r.ID, WorkspaceID: r.Workspace, CrewID: r.CrewID, AgentID: r.Agent, MissionID: r.MissionID, RequestedBy: r.Agent,
		Kind: r.Kind, Reason: r.Message(), Payload: payload{Tool: r.Tool, Args: r.CurrentArgs(), WorkingDir: r.WorkingDir},
		Status: statusWords[r.Status], DecidedBy: r.DecidedBy, DecisionComment: r.Reason, TimeoutAt: r.ExpiresAt, CreatedAt: r.RequestedAt,
	}
	if r.Status != approval.Pending {
		shown.DecidedAt = &r.DecidedAt
	}
	if r.Edit != nil {
		shown.Payload.Digest = r.Edit.Digest
	}
	shown.snakeCase = snakeCase{
		shown.ID, shown.CrewID, shown.AgentID, shown.MissionID, shown.RequestedBy, shown.Kind, shown.Reason,
		shown.Status, shown.DecidedBy, shown.DecidedAt, shown.DecisionComment, shown.CreatedAt,
	}
	return shown
}

func (a api) list(c *gin.Context) error {
	word := cmp.Or(c.Query("status"), "pending")
	status, known := parseStatus(word)
	if !known {
		return edge.Invalid("status must be pending, approved, denied, timeout, cancelled or all, not %.40q", word)
	}
	limit, err := edge.Limit(c, 50, 200)
	if err = cmp.Or(err, edge.CheckFilters(c, "status", "mine")); err != nil {
		return err
	}
	requests, err := a.newest(c, status, limit)
	if err != nil {
		return err
	}
	rows := make([]row, len(requests))
	for i, r := range requests {
		rows[i] = render(r)
	}
	edge.Reply(c, http.StatusOK, struct {
		Rows   []row  `json:"rows"`
		Status string `json:"status"`
		Count  int    `json:"count"`
	}{rows, strings.TrimPrefix(word, "all"), len(rows)})
	return nil
}

// newest leaves withdrawn approvals out of the approved, and others' requests out of mine, and reads on to make up for them.
func (a api) newest(c *gin.Context, status approval.Status, limit int) ([]*approval.Request, error) {
	const mostRead = 5000
	for n := limit; ; n *= 4 {
		var more bool
		page, err := a.List(c, "", n, func(string, int) (hub.Page, error) {
			requests, err := a.Hub.Newest(c.Request.Context(), edge.Who(c), status, n)
			more = len(requests) == n && 4*n <= mostRead
			return hub.Page{Requests: requests}, err
		})
		if err != nil {
			return nil, err
		}
		requests := slices.DeleteFunc(page.Requests, func(r *approval.Request) bool { return status == approval.Approved && !r.WithdrawnAt.IsZero() })
		if len(requests) >= limit || !more {
			return requests[:min(limit, len(requests))], nil
		}
	}
}

func (a api) get(c *gin.Context) error {
	r, err := a.Hub.Request(edge.Who(c), c.Param("id"))
	if err == nil {
		edge.Reply(c, http.StatusOK, render(r))
	}
	return err
}

type decision struct {
	Status    string          `json:"status"`
	Comment   string          `json:"comment"`
	Digest    string          `json:"digest"`
	Args      json.RawMessage `json:"args"`
	edge.Rest `json:"-"`
}

func (d *decision) approves() bool { return d.Status == statusWords[approval.Approved] }

func (a api) decide(c *gin.Context, body *decision) error {
	status, _ := parseStatus(body.Status)
	if status != approval.Approved && status != approval.Rejected {
		return edge.Invalid("status must be approved or denied, not %.40q", body.Status)
	}
	r, err := a.Decide(c.Request.Context(), edge.Who(c), c.Param("id"), hub.Decision{Status: status, Reason: body.Comment, Digest: body.Digest, Args: body.Args}, &body.Rest)
	if err == nil {
		edge.Reply(c, http.StatusOK, map[string]string{"status": statusWords[r.Status], "decided_by": edge.Who(c).Name})
	}
	return err
}

type cancellation struct {
	Reason    string `json:"reason"`
	edge.Rest `json:"-"`
}

func (a api) cancel(c *gin.Context, body *cancellation) error {
	r, err := a.Decide(c.Request.Context(), edge.Who(c), c.Param("id"), hub.Decision{Status: approval.Cancelled, Reason: body.Reason}, &body.Rest)
	if err == nil {
		edge.Reply(c, http.StatusOK, map[string]string{"status": statusWords[r.Status], "cancelled_by": r.DecidedBy})
	}
	return err
}

type tuningReset struct {
	Tool        string `json:"tool"`
	RowsDeleted int    `json:"rows_deleted"`
	Workspace   string `json:"workspace_id"`
}

func (a api) reset(c *gin.Context, body *tuningReset) error {
	if strings.TrimSpace(body.Tool) == "" {
		return edge.Invalid("tool required")
	}
	rows, err := a.Hub.ResetTrackRecords(c.Request.Context(), edge.Who(c), body.Tool)
	if err == nil {
		edge.Reply(c, http.StatusOK, tuningReset{body.Tool, rows, edge.Who(c).Workspace})
	}
	return err
}
