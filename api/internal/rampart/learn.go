package rampart

import (
	"net/http"
	"strings"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

// lesson is an "always allow" that a person chose in a host's own prompt.
type lesson struct {
	Tool string `json:"tool"`
	// Args is the command or the path.
	Args     string `json:"args"`
	Decision string `json:"decision"`
	Source   string `json:"source"`
	Agent    string `json:"agent"`
}

func (a api) learn(c *gin.Context, body *lesson) error {
	key := map[string]string{"exec": "command", "read": "path"}[body.Tool]
	switch {
	case body.Decision != "allow":
		return edge.Invalid("decision must be allow, not %.40q; a deny belongs in the policy file", body.Decision)
	case strings.TrimSpace(body.Args) == "":
		return edge.Invalid("args is required: the command or the path")
	case key == "":
		return edge.Invalid("only exec and read can be remembered, because args is not the whole of a call to %.40q; add an allow rule to the policy file", body.Tool)
	}
	forms := []map[string]string{{key: body.Args}}
	if strings.HasPrefix(body.Source, "openclaw") {
		// The plugin adds this to every call, and leaves it out here.
		forms = append(forms, map[string]string{key: body.Args, "rampart_integration": "openclaw"})
	}
	var id string
	for _, form := range forms {
		args, err := wire.Marshal(form)
		if err == nil {
			id, err = a.Hub.GrantCall(c.Request.Context(), edge.Who(c), hub.Ask{Tool: body.Tool, Args: args, Agent: body.Agent})
		}
		if err != nil {
			return err
		}
	}
	edge.Reply(c, http.StatusCreated, map[string]string{"rule_name": id, "tool": body.Tool, "pattern": body.Args, "decision": body.Decision, "source": body.Source})
	return nil
}
