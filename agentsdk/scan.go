package agentsdk

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
)

const (
	scanPatience = 5 * time.Second
	scanTimeout  = time.Minute
	// scanOverlap is the longest match that is still found where an output had to be cut.
	scanOverlap = 64 << 10
)

// Scan applies policy's output rules to what a tool returned. Pass the output on
// only if the error is nil: it is ErrBlocked if policy withholds the output, and
// another error if the output could not be judged.
//
// Scan reads the Call in ctx, and waits out an outage for Config.Patience, or 5 seconds.
// It needs a real hub, which agenttest is not.
func (a *Agent) Scan(ctx context.Context, request Request, output string) error {
	if output == "" {
		return nil // the hub would take it for a call that has yet to run
	}
	s := scan{Params: request.Args, Session: callOf(ctx).Session, Response: strings.ToValidUTF8(output, "\ufffd")}
	if len(s.Params) == 0 {
		s.Params = json.RawMessage("{}")
	}
	err := a.scanInPieces(ctx, request.Tool, s)
	if errors.Is(err, errCallDenied) && s.addDir(request.WorkingDir) {
		err = a.scanInPieces(ctx, request.Tool, s)
	}
	return err
}

// errCallDenied is about the call and not its output: the hub judges the call again first.
var errCallDenied = fmt.Errorf("%w now", ErrBlocked)

// scan is a body of POST /v1/tool.
type scan struct {
	Params   json.RawMessage `json:"params"`
	Session  string          `json:"session,omitzero"`
	Response string          `json:"response"`
}

// addDir names the working directory in the only way that /v1 has. A call with a relative path may be allowed only there.
func (s *scan) addDir(dir string) bool {
	var params map[string]json.RawMessage
	if dir == "" || wire.Unmarshal(s.Params, &params) != nil || params == nil || params["cwd"] != nil {
		return false
	}
	// A string and what was just decoded can be encoded.
	params["cwd"], _ = wire.Marshal(dir)
	s.Params, _ = wire.Marshal(params)
	return true
}

func (a *Agent) scanInPieces(ctx context.Context, tool string, s scan) error {
	if len(s.Response) <= wire.MaxFrame {
		body, err := wire.Marshal(s)
		if err != nil {
			return err
		}
		if len(body) <= wire.MaxFrame || len(s.Response) <= 4*scanOverlap {
			return a.scanPatiently(ctx, tool, body)
		}
	}
	middle := len(s.Response) / 2
	for _, piece := range []string{s.Response[:middle+scanOverlap], s.Response[middle:]} {
		s.Response = strings.ToValidUTF8(piece, "")
		if err := a.scanInPieces(ctx, tool, s); err != nil {
			return err
		}
	}
	return nil
}

func (a *Agent) scanPatiently(ctx context.Context, tool string, body []byte) error {
	giveUp := time.Now().Add(cmp.Or(a.config.Patience, scanPatience))
	for failures := 0; ; failures++ {
		err := a.scanOnce(ctx, tool, body)
		if !errors.Is(err, ErrUnreachable) || time.Now().After(giveUp) {
			return err
		}
		select {
		case <-ctx.Done():
			return err
		case <-time.After(min(backoff(failures), time.Until(giveUp))):
		}
	}
}

func (a *Agent) scanOnce(ctx context.Context, tool string, body []byte) error {
	ctx, cancel := context.WithTimeout(ctx, scanTimeout)
	defer cancel()
	// A key's token costs a challenge, so the last one serves until the hub refuses it.
	if token := a.keyToken.Load(); token != nil {
		if err := a.scanAs(ctx, *token, tool, body); !errors.Is(err, ErrUnauthorized) {
			return err
		}
	}
	token, err := a.nextToken(ctx)
	if _, isLocal := errors.AsType[noTokenError](err); isLocal {
		return err
	} else if err != nil {
		return cmp.Or(tokenRefusal(err), fmt.Errorf("%w at %s (%w)", ErrUnreachable, a.config.URL, err))
	}
	return a.scanAs(ctx, token, tool, body)
}

func (a *Agent) scanAs(ctx context.Context, token, tool string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, a.config.URL+"/v1/tool/"+url.PathEscape(tool), bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	request.Header.Set("Content-Type", "application/json")
	reply, err := cmp.Or(a.config.HTTPClient, http.DefaultClient).Do(request)
	if err != nil {
		return fmt.Errorf("%w at %s (%w)", ErrUnreachable, a.config.URL, errors.Unwrap(err))
	}
	defer reply.Body.Close()
	text, err := io.ReadAll(io.LimitReader(reply.Body, 2*wire.MaxFrame))
	if err != nil || reply.StatusCode >= 500 {
		return fmt.Errorf("%w at %s (%w)", ErrUnreachable, a.config.URL, cmp.Or(err, errors.New(reply.Status)))
	}
	var verdict struct {
		Allowed *bool  `json:"allowed"`
		Message string `json:"message"`
		Error   string `json:"error"`
	}
	switch err := wire.Unmarshal(text, &verdict); {
	case reply.StatusCode == http.StatusUnauthorized:
		return ErrUnauthorized
	case err != nil || verdict.Allowed == nil:
		return fmt.Errorf("the approval hub gave no verdict: %s", cmp.Or(verdict.Error, reply.Status))
	case reply.StatusCode != http.StatusOK:
		return fmt.Errorf("%w: %s", errCallDenied, verdict.Message)
	case !*verdict.Allowed:
		return outputError(verdict.Message)
	}
	return nil
}

// outputError does not say that the call is blocked, since it has run.
type outputError string

func (e outputError) Error() string {
	return "policy redacts it: " + cmp.Or(string(e), "no reason is given")
}
func (e outputError) Unwrap() error { return ErrBlocked }
