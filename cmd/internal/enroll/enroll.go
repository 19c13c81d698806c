// Package enroll is the agent's side of an enrolment: it makes a key, shows its code, and waits for an owner.
//
// Until it is accepted the key is in a file that no client reads, so that it
// displaces nothing that works, and an interrupted run can be taken up again.
package enroll

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/signoff/signoff/agentsdk/agentkey"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/client"
	"github.com/signoff/signoff/cmd/internal/printable"
)

const (
	pollEvery = 500 * time.Millisecond
	patience  = 15 * time.Second
)

// Job is one run of signoff enroll.
type Job struct {
	URL, Workspace, Name string
	// Path is where the key goes.
	Path string
	// Replace lets the new key take the place of another.
	Replace bool
	Out     io.Writer
}

// Run returns nil once the hub takes the key at Path.
func (j *Job) Run(ctx context.Context) error {
	if _, err := client.ParseURL(j.URL); err != nil {
		return err
	}
	if !j.Replace && exists(j.Path) {
		return j.checkExisting(ctx)
	}
	key, resumed, err := j.waitingKey()
	if err != nil {
		return err
	}
	if resumed {
		// An owner may have accepted it while nothing waited.
		if enrolled, err := j.isEnrolled(ctx, key); err != nil {
			return err
		} else if enrolled {
			return j.install(key)
		}
	}
	attempt, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	enrolment, err := key.Enroll(attempt)
	if err != nil {
		if !resumed { // Nobody has seen its code.
			j.discard()
		}
		return j.explain(err)
	}
	if enrolment.Status == wire.EnrolmentWaiting {
		fmt.Fprintf(j.Out, "Code: %s\n\nAn owner of the hub can accept it on the page, or with:\n\n  signoff agents accept %[1]s\n\nWaiting until %s.\n",
			key.Code(), enrolment.ExpiresAt.Local().Format(time.TimeOnly))
	}
	return j.await(ctx, key, enrolment)
}

func (j *Job) await(ctx context.Context, key *agentkey.Key, enrolment wire.Enrolment) error {
	hub, ticket := client.WithToken(j.URL, ""), wire.EnrolmentTicket{Workspace: j.Workspace, Ticket: enrolment.Ticket}
	deadline := time.Now().Add(enrolment.ExpiresAt.Sub(enrolment.RequestedAt) + patience)
	for enrolment.Status == wire.EnrolmentWaiting {
		select {
		case <-ctx.Done():
			return errors.New("stopped waiting; the same command takes it up again, with the same code")
		case <-time.After(pollEvery):
		}
		// A hub that restarts still has the enrolment, so an outage is waited out.
		err := hub.Do(ctx, http.MethodPost, "/api/enrolments/status", ticket, &enrolment)
		if codeOf(err) == wire.CodeNotFound {
			break
		} else if err != nil && time.Now().After(deadline) {
			return err
		}
	}
	if enrolment.Status == wire.EnrolmentRejected {
		j.discard()
		return errors.New(printable.Line(strings.TrimSuffix(enrolment.DecidedBy+" rejected the enrolment: "+enrolment.Reason, ": ")))
	}
	// The hub forgets an accepted enrolment too, so only the key itself can tell.
	if enrolled, err := j.isEnrolled(ctx, key); err != nil {
		return err
	} else if enrolled {
		return j.install(key)
	}
	j.discard()
	if enrolment.Status == wire.EnrolmentAccepted {
		return errors.New("the key was accepted, but has already been revoked")
	}
	return errors.New("the enrolment expired before an owner decided; run this again for a new code")
}

func (j *Job) checkExisting(ctx context.Context) error {
	key, err := agentkey.Read(j.Path)
	if err != nil {
		return fmt.Errorf("%w; --replace makes a new key in its place", err)
	}
	if !j.wants(key) {
		return fmt.Errorf("%s already holds the key of %s; give --replace to lose that key, or another --data-dir to keep both", j.Path, describe(key))
	}
	enrolled, err := j.isEnrolled(ctx, key)
	if err == nil && !enrolled {
		return fmt.Errorf("the hub no longer takes the key in %s; --replace makes a new key in its place", j.Path)
	} else if err == nil {
		fmt.Fprintf(j.Out, "%s is already enrolled, with the key in %s.\n", printable.Line(j.Name), j.Path)
	}
	return err
}

func (j *Job) wants(key *agentkey.Key) bool {
	return key.Name == j.Name && key.Workspace == j.Workspace && key.CheckHub(j.URL) == nil
}

func describe(key *agentkey.Key) string {
	return printable.Line(key.Name + " in the workspace " + key.Workspace + " at " + key.URL)
}

func (j *Job) isEnrolled(ctx context.Context, key *agentkey.Key) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	_, err := key.Token(ctx)
	if err == nil || codeOf(err) == wire.CodeUnauthorized {
		return err == nil, nil
	}
	return false, j.explain(err)
}

func (j *Job) explain(err error) error {
	switch {
	case codeOf(err) == "":
		return fmt.Errorf("cannot reach the hub at %s (%s); check --url", j.URL, printable.Line(err.Error()))
	case strings.HasPrefix(err.Error(), "there is no route"):
		return fmt.Errorf("the hub at %s takes no keys; check --url, or upgrade the hub", j.URL)
	}
	return errors.New(printable.Line(err.Error()))
}

// codeOf returns the code of the hub's refusal, if err is one.
func codeOf(err error) string {
	if refusal, ok := errors.AsType[*wire.Error](err); ok {
		return refusal.Code
	}
	return ""
}
