package hub

import (
	"context"
	"encoding/json"
	"strconv"
	"time"

	jsonv2 "github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// evaluationArgsBytes bounds the arguments in one evaluation, and with them the whole log.
const evaluationArgsBytes = 2048

// Evaluation is the record of one call being judged. Its JSON names are the stored format.
type Evaluation struct {
	ID      string    `json:"-"`
	Time    time.Time `json:"at"`
	Agent   string    `json:"agent"`
	Session string    `json:"session,omitzero"`
	Tool    string    `json:"tool"`
	// Args have their secrets masked and their long values cut.
	Args    json.RawMessage `json:"args"`
	Action  policy.Action   `json:"action"`
	Matched []string        `json:"matched,omitempty"`
	Message string          `json:"message,omitzero"`
	// Waived is as in Answer.
	Waived bool `json:"waived,omitzero"`
	// RequestID is set if the call became a request.
	RequestID string `json:"requestId,omitzero"`
}

func (h *Hub) logEvaluation(tx *store.Tx, call *approval.Request, answer Answer, p purpose) {
	v := answer.Verdict
	e := Evaluation{
		Time: now(), Agent: call.Agent, Session: h.mask.Text(call.Session), Tool: h.mask.Text(call.Tool), Args: h.mask.JSON(call.Args, evaluationArgsBytes),
		Action: v.Action, Matched: v.Matched, Message: mask.Cut(h.mask.Text(v.Message), 1024), Waived: answer.Waived,
	}
	if answer.Created {
		e.RequestID = answer.Request.ID
	}
	text := store.Encode(&e)
	store.Evaluations.Append(tx, string(text))
	h.tally.verdicts.add(string(v.Action))
	if p != purposePreview {
		h.notifyEvaluation(tx, call.Workspace, v.Action, text)
	}
}

// EvaluationFilter picks evaluations. An empty field picks all.
type EvaluationFilter struct {
	Tool, Agent, Session string
	Action               policy.Action
}

// Evaluations lists the workspace's evaluations, newest first.
func (h *Hub) Evaluations(ctx context.Context, who Identity, f EvaluationFilter, limit int) ([]Evaluation, error) {
	if err := who.Check(MayReview); err != nil {
		return nil, err
	}
	var found []Evaluation
	left := h.config.Limits.Evaluations
	for item, err := range store.Evaluations.Backward(ctx, h.store.Space(who.Workspace), 0, limit) {
		if err != nil {
			return nil, err
		}
		e, readable := decodeEvaluation(item)
		if readable && (f.Tool == "" || f.Tool == e.Tool) && (f.Agent == "" || f.Agent == e.Agent) &&
			(f.Session == "" || f.Session == e.Session) && (f.Action == "" || f.Action == e.Action || f.Action.Asks() && e.Action.Asks()) {
			found = append(found, e)
		}
		if left--; left == 0 || len(found) == limit {
			break
		}
	}
	return found, nil
}

func decodeEvaluation(item store.Item) (e Evaluation, readable bool) {
	e.ID = "evl_" + strconv.FormatInt(item.Position, 10)
	readable = jsonv2.Unmarshal([]byte(item.Text), &e) == nil
	return e, readable
}

func (h *Hub) trimEvaluations(ctx context.Context, workspace string) error {
	space := h.store.Space(workspace)
	span, err := store.Evaluations.Span(ctx, space)
	if err != nil {
		return err
	}
	tx := space.Begin()
	if extra := span.Last - span.First + 1 - int64(h.config.Limits.Evaluations); extra > 0 {
		span.Trim(tx, extra)
	}
	return tx.Commit()
}
