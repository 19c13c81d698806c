package native

import (
	"cmp"
	"net/http"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

func renderPerson(p hub.Person) wire.Person {
	return wire.Person{
		Name: p.Name, Role: string(p.Role), Workspace: p.Workspace, Groups: p.Groups, Aliases: p.Aliases, Active: p.Active, Until: p.Until, SignOn: p.SignOn,
	}
}

func replyPerson(c *gin.Context, p hub.Person, err error) error {
	if err == nil {
		edge.Reply(c, http.StatusOK, renderPerson(p))
	}
	return err
}

// workspaceOf returns the workspace that the query or the body names, if either does.
func workspaceOf(c *gin.Context, inBody string) (string, error) {
	inQuery := c.Query("workspace")
	if inQuery != "" && inBody != "" && inQuery != inBody {
		return "", edge.Invalid("the query names the workspace %.80q, and the body %.80q; name one", inQuery, inBody)
	}
	return cmp.Or(inQuery, inBody), cmp.Or(edge.CheckFilters(c, "workspace"), edge.CheckNoLimits(c))
}

func (a *API) people(c *gin.Context) error {
	workspace, err := workspaceOf(c, "")
	if err != nil {
		return err
	}
	people, err := a.Hub.People().List(c.Request.Context(), edge.Who(c), workspace)
	if err != nil {
		return err
	}
	var reply wire.People
	for _, p := range people {
		reply.People = append(reply.People, renderPerson(p))
	}
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

// personChange also knows the name, which a caller may send back from a list, but cannot change.
type personChange struct {
	wire.PersonChange
	Name string `json:"name"`
}

func (a *API) putPerson(c *gin.Context, body *personChange) error {
	if body.Name != "" && body.Name != c.Param("name") {
		return edge.Invalid("the path names %.80q, and the body %.80q; a person cannot be renamed", c.Param("name"), body.Name)
	}
	workspace, err := workspaceOf(c, body.Workspace)
	if err != nil {
		return err
	}
	if body.Role == "" && body.Groups == nil {
		return edge.Invalid(`the body must have a role or groups, such as {"role":"admin","groups":["dba"]}`)
	}
	p, err := a.Hub.People().Put(c.Request.Context(), edge.Who(c), hub.Person{Name: c.Param("name"), Workspace: workspace, Role: hub.Role(body.Role), Groups: body.Groups})
	return replyPerson(c, p, err)
}

func (a *API) removePerson(c *gin.Context) error {
	workspace, err := workspaceOf(c, "")
	if err != nil {
		return err
	}
	return succeed(c, a.Hub.People().Remove(c.Request.Context(), edge.Who(c), workspace, c.Param("name")))
}

func (a *API) invite(c *gin.Context, body *wire.Invite) error {
	workspace, err := workspaceOf(c, body.Workspace)
	if err != nil {
		return err
	}
	var lasts time.Duration
	if body.ExpiresIn != "" {
		if lasts, err = parseLifetime(body.ExpiresIn); err != nil {
			return edge.Invalid("expiresIn: %v", err)
		}
	}
	p := hub.Person{Name: c.Param("name"), Workspace: workspace, Role: hub.Role(body.Role), Groups: body.Groups}
	code, err := a.Hub.People().Invite(c.Request.Context(), edge.Who(c), p, lasts)
	if err == nil {
		edge.Reply(c, http.StatusCreated, a.linkTo(code))
	}
	return err
}

func (a *API) join(c *gin.Context, body *wire.Join) error {
	ctx, who, name := c.Request.Context(), edge.Who(c), c.Param("name")
	workspace, err := workspaceOf(c, body.Workspace)
	var p hub.Person
	switch {
	case err != nil:
	case (body.From == "") == (body.Subject == ""):
		err = edge.Invalid("give either from, the name that a sign-on made, or subject, the provider's id for the person")
	case body.From != "":
		p, err = a.Hub.People().Join(ctx, who, workspace, name, body.From)
	case a.Issuer == "":
		err = edge.Invalid("this hub has no single sign-on; start it with --oidc-issuer")
	default:
		p, err = a.Hub.People().JoinSubject(ctx, who, workspace, name, hub.Subject{Issuer: a.Issuer, ID: body.Subject})
	}
	return replyPerson(c, p, err)
}
