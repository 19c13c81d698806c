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
}

// changePause serves Pause or Resume, for the agent in the path or else for the workspace.
func (a *API) changePause(change func(ctx context.Context, who hub.Identity, agent, reason string) error) edge.Handler {
	return edge.WithBody(a.Edge, func(c *gin.Context, body *pauseChange) error {
		name, named := c.Params.Get("name")
		if named && name == "" || body.Agent != "" && body.Agent != name {
			return edge.Invalid("name one agent in the path, as in /api/agents/NAME/pause; /api/pause and /api/resume are for the whole workspace")
		}
		return succeed(c, change(c.Request.Context(), edge.Who(c), name, body.Reason))
	})
}

func (a *API) rejectAll(c *gin.Context, body *wire.RejectAll) (err error) {
	var reply wire.Rejected
	switch ctx, who := c.Request.Context(), edge.Who(c); {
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
