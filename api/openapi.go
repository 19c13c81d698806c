package api

import (
	_ "embed"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/gin-gonic/gin"
	"github.com/goccy/go-yaml"

	"github.com/signoff/signoff/api/internal/edge"
)

//go:embed openapi.yaml
var openAPISource []byte

// describe serves the description. Under a path it names that, or a generated client would call the root of the host.
func describe(publicPath string) edge.Handler {
	document := sync.OnceValues(func() ([]byte, error) {
		if publicPath == "" {
			return yaml.YAMLToJSON(openAPISource)
		}
		return yaml.YAMLToJSON(fmt.Appendf(slices.Clone(openAPISource), "\nservers: [{url: %q}]\n", publicPath))
	})
	return func(c *gin.Context) error {
		text, err := document()
		if err == nil {
			c.Data(http.StatusOK, "application/json", text)
		}
		return err
	}
}
