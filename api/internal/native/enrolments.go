package native

import (
	"net/http"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

func (a *API) challenge(c *gin.Context, body *wire.NewChallenge) error {
	challenge, err := a.Hub.Keys().Challenge(body.DID, body.Purpose)
	if err == nil {
		edge.Reply(c, http.StatusOK, wire.Challenge{Challenge: challenge})
	}
	return err
}

func (a *API) keyToken(c *gin.Context, body *wire.Proof) error {
	token, lifetime, err := a.Hub.Keys().Token(hub.Proof(*body))
	if err == nil {
		edge.Reply(c, http.StatusOK, wire.KeyToken{Token: token, ExpiresInMs: lifetime.Milliseconds()})
	}
	return err
}

func (a *API) enroll(c *gin.Context, body *wire.Proof) error {
	if err := a.CountEnrolment(c); err != nil {
		return err
	}
	enrolment, ticket, err := a.Hub.Keys().Enroll(c.Request.Context(), hub.Proof(*body), c.ClientIP())
	if err == nil {
		reply := renderEnrolment(enrolment)
		reply.Ticket = ticket
		edge.Reply(c, http.StatusCreated, reply)
	}
	return err
}

func (a *API) enrolmentStatus(c *gin.Context, body *wire.EnrolmentTicket) error {
	enrolment, err := a.Hub.Keys().Enrolment(body.Workspace, body.Ticket)
	return replyEnrolment(c, enrolment, err)
}

func (a *API) enrolments(c *gin.Context) error {
	waiting, enabled, err := a.Hub.Keys().Waiting(edge.Who(c))
	if err != nil {
		return err
	}
	reply := wire.Enrolments{Enabled: enabled}
	for _, enrolment := range waiting {
		reply.Enrolments = append(reply.Enrolments, renderEnrolment(enrolment))
	}
	edge.Reply(c, http.StatusOK, reply)
	return nil
}

// acceptance knows the keys by which a token is limited, so that none is passed over as harmless.
type acceptance struct {
	wire.Acceptance
	ExpiresIn string `json:"expiresIn"`
	Name      string `json:"name"`
	Role      string `json:"role"`
}

func (a *API) acceptEnrolment() edge.Handler {
	return edge.WithDecision(a.Edge, func(*acceptance) bool { return true }, func(c *gin.Context, body *acceptance) error {
		if body.ExpiresIn != "" {
			return edge.Invalid("a key lasts until it is revoked, so expiresIn cannot be kept; leave it out")
		}
		if body.Name != "" || body.Role != "" && body.Role != string(hub.RoleAgent) {
			return edge.Invalid("a key gets the name that it asked for and the role agent; leave name and role out")
		}
		enrolment, err := a.Hub.Keys().Accept(c.Request.Context(), edge.Who(c), c.Param("code"), body.ActsFor)
		return replyEnrolment(c, enrolment, err)
	})
}

type rejection struct {
	Reason string `json:"reason"`
}

func (a *API) rejectEnrolment(c *gin.Context, body *rejection) error {
	enrolment, err := a.Hub.Keys().Reject(edge.Who(c), c.Param("code"), body.Reason)
	return replyEnrolment(c, enrolment, err)
}

func replyEnrolment(c *gin.Context, enrolment hub.Enrolment, err error) error {
	if err == nil {
		edge.Reply(c, http.StatusOK, renderEnrolment(enrolment))
	}
	return err
}

func renderEnrolment(e hub.Enrolment) wire.Enrolment {
	return wire.Enrolment{
		Code: e.Code, Name: e.Name, Workspace: e.Workspace, DID: e.DID, Address: e.Address, Status: e.Status,
		RequestedAt: e.RequestedAt, ExpiresAt: e.ExpiresAt, DecidedBy: e.DecidedBy, Reason: e.Reason, ActsFor: e.ActsFor,
	}
}
