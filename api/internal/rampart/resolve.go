package rampart

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/web"
)

type resolution struct {
	Approved   *bool           `json:"approved"`
	ResolvedBy string          `json:"resolved_by"`
	Persist    bool            `json:"persist"`
	Reason     string          `json:"reason"`
	Digest     string          `json:"digest"`
	Args       json.RawMessage `json:"args"`
	edge.Rest  `json:"-"`
}

func (r *resolution) approves() bool { return r.Approved != nil && *r.Approved }

func (a api) linkIdentity(c *gin.Context) (hub.Identity, error) {
	return a.Hub.AuthenticateLink(hub.Link{
		Workspace: cmp.Or(c.Query("ws"), hub.DefaultWorkspace), ID: c.Param("id"), Expiry: c.Query("exp"), Signature: c.Query("sig"),
	})
}

// guardResolve admits a signed link or a token.
func (a api) guardResolve(c *gin.Context) error {
	if _, signed := c.GetQuery("sig"); signed {
		who, err := a.linkIdentity(c)
		if err != nil {
			return err
		}
		edge.AdmitAs(c, who)
	} else if err := a.Admit(c, hub.MayReview); err != nil {
		return err
	}
	return edge.WithDecision(a.Edge, (*resolution).approves, a.resolve)(c)
}

func (a api) resolve(c *gin.Context, body *resolution) error {
	if body.Approved == nil {
		return edge.Invalid("approved is required: true or false")
	}
	d := hub.Decision{Status: approval.Rejected, As: cmp.Or(body.ResolvedBy, "api"), Reason: body.Reason, Digest: body.Digest, Args: body.Args}
	if *body.Approved {
		if d.Status = approval.Approved; body.Persist {
			d.Remember = &hub.Remember{Scope: approval.ScopeAgent}
		}
	}
	r, err := a.Decide(c.Request.Context(), edge.Who(c), c.Param("id"), d, &body.Rest)
	if _, lost := errors.AsType[*approval.SettledError](err); lost {
		edge.Reply(c, http.StatusGone, wire.Error{Message: err.Error(), Status: statusOf(edge.WithdrawnAsRejected(r).Status)})
		return nil
	} else if err != nil {
		return err
	}
	approved := r.Status == approval.Approved
	edge.Reply(c, http.StatusOK, struct {
		ID        string `json:"id"`
		Status    string `json:"status"`
		Approved  bool   `json:"approved"`
		Persisted bool   `json:"persisted"`
	}{r.ID, statusOf(r.Status), approved, approved && body.Persist && r.Rememberable()})
	return nil
}

// linkPage decides nothing, because mail scanners follow links.
func (a api) linkPage(c *gin.Context) error {
	who, err := a.linkIdentity(c)
	var r *approval.Request
	if err == nil {
		r, err = a.Hub.Request(who, c.Param("id"))
	}
	status, shown := http.StatusOK, any(nil)
	if err == nil {
		shown = edge.Render(r)
	} else {
		status, shown = a.Describe(err)
	}
	body, err := wire.Marshal(shown)
	if err == nil {
		web.ServeLink(c.Writer, status, body)
	}
	return err
}

type bulkResolution struct {
	RunID      string `json:"run_id"`
	Action     string `json:"action"`
	ResolvedBy string `json:"resolved_by"`
	// IDs is raw because null may be a choice of none as well as no choice.
	IDs       json.RawMessage `json:"ids"`
	Scope     string          `json:"scope"`
	edge.Rest `json:"-"`
}

func (r *bulkResolution) approves() bool { return r.Action == "approve" }

func (a api) bulkResolve(c *gin.Context, body *bulkResolution) error {
	if body.Action != "approve" && body.Action != "deny" {
		return edge.Invalid("action must be approve or deny, not %.40q", body.Action)
	}
	d := hub.RunDecision{RunID: body.RunID, Approve: body.approves(), As: cmp.Or(body.ResolvedBy, "api")}
	if body.IDs != nil && json.Unmarshal(body.IDs, &d.IDs) != nil {
		return edge.Invalid("in the body, ids must be an array of strings")
	}
	if (body.Scope == "run" || body.Scope == "" && body.IDs == nil) && !body.DeclinesGrant() {
		d.GrantFor = a.Hub.Timeout(fallbackTimeout)
	}
	ids, err := a.Hub.DecideRun(c.Request.Context(), edge.Who(c), d)
	if err == nil {
		edge.Reply(c, http.StatusOK, struct {
			Resolved int      `json:"resolved"`
			IDs      []string `json:"ids"`
		}{len(ids), ids})
	}
	return err
}
