package native

import (
	"cmp"
	"context"
	"net/http"
	"slices"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

func (a *API) agents(c *gin.Context) error {
	agents, err := a.Hub.Agents(c.Request.Context(), edge.Who(c))
	if err != nil {
		return err
	}
	pauses, err := a.Hub.Pauses(c.Request.Context(), edge.Who(c))
	if err != nil {
		return err
	}
	byAgent := make(map[string]wire.Pause, len(pauses))
	for _, p := range pauses {
		byAgent[p.Agent] = wire.Pause{By: p.By, Reason: p.Reason, At: p.At}
		// A token can be paused before its first call.
		if p.Agent != "" && !slices.ContainsFunc(agents, func(agent hub.Agent) bool { return agent.Name == p.Agent }) {
			agents = append(agents, hub.Agent{Name: p.Agent})
		}
	}
	slices.SortFunc(agents, func(a, b hub.Agent) int { return cmp.Compare(a.Name, b.Name) })
	reply := wire.Agents{Pause: byAgent[""]}
	for _, agent := range agents {
		pause := cmp.Or(byAgent[agent.Name], reply.Pause)
		reply.Agents = append(reply.Agents, wire.Agent{
			DID: agent.DID, Name: agent.Name, Connected: agent.Connected, LastSeen: agent.LastSeen,
			Pending: agent.Pending, Paused: pause.By != "", Pause: pause,
		})
	}
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

type pauseChange struct {
	Reason string `json:"reason"`
	// Agent belongs in the path. Sent to the workspace's route, it must not be ignored.
	Agent string `json:"agent"`
	// Nor must these, which a pause cannot honour.
	Workspace string `json:"workspace"`
	ExpiresIn any    `json:"expiresIn"`
	For       any    `json:"for"`
}

// checkOwnWorkspace refuses a stop that is meant for another workspace, since it would hit the caller's.
func checkOwnWorkspace(c *gin.Context, inBody string) error {
	for _, named := range []string{inBody, c.Query("workspace")} {
		if own := edge.Who(c).Workspace; named != "" && named != own {
			return edge.Invalid("this route acts on your own workspace, %s; for %.80q, use a token of that workspace", own, named)
		}
	}
	return nil
}

// changePause serves Pause or Resume, for the agent in the path or else for the workspace.
func (a *API) changePause(change func(ctx context.Context, who hub.Identity, agent, reason string) error) edge.Handler {
	return edge.WithBody(a.Edge, func(c *gin.Context, body *pauseChange) error {
		name, named := c.Params.Get("name")
		if named && name == "" || cmp.Or(body.Agent, name) != name || cmp.Or(c.Query("agent"), name) != name {
			return edge.Invalid("name one agent in the path, as in /api/agents/NAME/pause; /api/pause and /api/resume are for the whole workspace")
		}
		if body.ExpiresIn != nil || body.For != nil {
			return edge.Invalid("a pause has no time limit: it lasts until it is resumed")
		}
		if err := checkOwnWorkspace(c, body.Workspace); err != nil {
			return err
		}
		return succeed(c, change(c.Request.Context(), edge.Who(c), name, body.Reason))
	})
}

// bulkRejection also knows the keys that would narrow it, so that it never rejects more than was meant.
type bulkRejection struct {
	wire.RejectAll
	IDs       any    `json:"ids"`
	Tool      string `json:"tool"`
	Session   string `json:"session"`
	Workspace string `json:"workspace"`
}

func (a *API) rejectAll(c *gin.Context, body *bulkRejection) (err error) {
	if err := checkOwnWorkspace(c, body.Workspace); err != nil {
		return err
	}
	var reply wire.Rejected
	switch ctx, who := c.Request.Context(), edge.Who(c); {
	case body.IDs != nil || body.Tool != "" || body.Session != "":
		return edge.Invalid("this rejects all that an agent or a run has pending; to reject only some, reject each by its id")
	case (body.Agent == "") == (body.RunID == ""):
		return edge.Invalid("give either agent or runId: whose pending requests to reject")
	case body.Agent != "":
		reply.IDs, err = a.Hub.RejectAgent(ctx, who, body.Agent, body.Reason)
	default:
		reply.IDs, err = a.Hub.DecideRun(ctx, who, hub.RunDecision{RunID: body.RunID, Reason: body.Reason})
	}
	if err == nil {
		edge.Reply(c, http.StatusOK, reply)
	}
	return err
}
