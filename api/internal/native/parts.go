package native

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
)

type part struct {
	Text    string   `json:"text"`
	Asks    bool     `json:"asks"`
	Effects []string `json:"effects,omitempty"`
}

func (a *API) parts(c *gin.Context) error {
	digest, found, err := a.Hub.Parts(c.Request.Context(), edge.Who(c), c.Param("id"))
	if err != nil {
		return err
	}
	parts := make([]part, len(found))
	for i, p := range found {
		parts[i] = part(p)
	}
	edge.Reply(c, http.StatusOK, map[string]any{"digest": digest, "parts": parts})
	return nil
}
