package api

import (
	_ "embed"
	"net/http"
	"sync"

	"github.com/gin-gonic/gin"
	"github.com/goccy/go-yaml"
)

//go:embed openapi.yaml
var openAPISource []byte

var openAPI = sync.OnceValues(func() ([]byte, error) { return yaml.YAMLToJSON(openAPISource) })

func describe(c *gin.Context) error {
	text, err := openAPI()
	if err == nil {
		c.Data(http.StatusOK, "application/json", text)
	}
	return err
}
