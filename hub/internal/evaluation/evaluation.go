// Package evaluation defines the record of a judged call, and which records a
// filter picks. The live log and the archive share it, so they cannot disagree.
package evaluation

import (
	"encoding/json"
	"strconv"
	"strings"
	"time"

	jsonv2 "github.com/go-json-experiment/json"

	"github.com/signoff/signoff/hub/internal/mask"
	"github.com/signoff/signoff/hub/internal/store"
	"github.com/signoff/signoff/hub/policy"
)

// These bound one evaluation, and with it the whole log.
const (
	maxArgsBytes    = 2048
	maxMessageBytes = 1024
)

// The kinds of evaluation. Stats count only KindCall.
const (
	KindCall    = "call"
	KindPreview = "preview" // the agent only asked what policy would say
	KindScan    = "scan"    // the call had run, and its output was judged
)

// Evaluation is the record of one call being judged. Its JSON names are the stored format.
type Evaluation struct {
	ID           string    `json:"id,omitzero"`
	Time         time.Time `json:"at"`
	Kind         string    `json:"kind,omitzero"`
	Agent        string    `json:"agent"`
	ClaimedAgent string    `json:"claimedAgent,omitzero"`
	Session      string    `json:"session,omitzero"`
	RunID        string    `json:"runId,omitzero"`
	WorkingDir   string    `json:"dir,omitzero"`
	Tool         string    `json:"tool"`
	// Args have their secrets masked and their long values cut.
	Args json.RawMessage `json:"args"`
	// Masked and Cut say that the call is not stored as it was judged.
	Masked bool `json:"masked,omitzero"`
	Cut    bool `json:"cut,omitzero"`
	// Partial marks an evaluation of format 1, which had no kind, run or directory.
	Partial bool `json:"-"`

	Action   policy.Action `json:"action"`
	Matched  []string      `json:"matched,omitempty"`
	Rule     string        `json:"rule,omitzero"` // the policy that decided
	RuleName string        `json:"ruleName,omitzero"`
	Effects  []string      `json:"effects,omitempty"`
	Message  string        `json:"message,omitzero"`
	// Waived means that the verdict did not count, because the hub only monitors.
	Waived bool `json:"waived,omitzero"`
	// Paused means that a pause denied the call.
	Paused bool `json:"paused,omitzero"`
	// NeedsPerson means that the agent asked for approval even if policy would allow the call.
	NeedsPerson bool `json:"needsPerson,omitzero"`
	// RequestID is set if the call became a request, and GrantID if a grant approved that.
	RequestID string `json:"requestId,omitzero"`
	GrantID   string `json:"grantId,omitzero"`
}

// Conceal masks and cuts what the agent sent, and notes that it did.
func Conceal(e *Evaluation, masker mask.Masker) {
	args := masker.JSON(e.Args, maxArgsBytes)
	e.Masked, e.Cut = mask.Changes(e.Args, args)
	e.Args, e.Message = args, withoutNUL(mask.Cut(masker.Text(e.Message), maxMessageBytes))
	for _, label := range []*string{&e.Tool, &e.Session, &e.RunID, &e.WorkingDir, &e.ClaimedAgent} {
		if shown := withoutNUL(masker.Text(*label)); shown != *label {
			*label, e.Masked = shown, true
		}
	}
}

// withoutNUL replaces the one character that PostgreSQL cannot store.
func withoutNUL(text string) string { return strings.ReplaceAll(text, "\x00", "\uFFFD") }

// Decode reports false for a damaged evaluation.
func Decode(item store.Item) (e Evaluation, readable bool) {
	readable = jsonv2.Unmarshal([]byte(item.Text), &e) == nil
	if e.ID == "" {
		e.ID = "evl_" + strconv.FormatInt(item.Position, 10) // Format 1 stored none.
	}
	if e.Kind == "" {
		e.Kind, e.Partial = KindCall, true
		e.Masked, e.Cut = mask.Changes(nil, []byte(item.Text))
		if len(e.Matched) == 1 {
			e.Rule = e.Matched[0]
		}
	}
	return e, readable
}

// Encode returns e as the live log stores it.
func Encode(e *Evaluation) string {
	if e.Partial {
		old := *e
		old.Kind = ""
		return store.Encode(&old)
	}
	return store.Encode(e)
}
