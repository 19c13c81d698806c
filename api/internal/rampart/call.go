package rampart

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/approval"
)

// arguments are the keys under which a body gives a tool's arguments.
type arguments struct {
	Params  json.RawMessage `json:"params"`
	Input   json.RawMessage `json:"input"`
	Command string          `json:"command"`
	Path    string          `json:"path"`
	URL     string          `json:"url"`

	// The first two are Rampart's, and the others are how this hub shows the directory.
	CWD             string `json:"cwd"`
	Workdir         string `json:"workdir"`
	WorkingDirSnake string `json:"working_dir"`
	WorkingDirCamel string `json:"workingDir"`

	edge.Rest `json:"-"`
}

func (body *arguments) workingDir() (dir string, err error) {
	for _, given := range [...]string{body.CWD, body.Workdir, body.WorkingDirSnake, body.WorkingDirCamel} {
		if dir = cmp.Or(dir, given); given != "" && given != dir {
			return "", edge.Invalid("the body names two working directories; send one, as workdir")
		}
	}
	return dir, nil
}

// call is the body of tool and preflight.
type call struct {
	arguments
	Agent      string `json:"agent"`
	Session    string `json:"session"`
	RunID      string `json:"run_id"`
	ToolCallID string `json:"tool_call_id"`
	// Response counts as absent when empty, or a client that always sends the field would never be asked to wait.
	Response string `json:"response"`
	Enforce  bool   `json:"enforce"`
	// Explain is ours: a person tries a preflight, and wants to know who would have to approve.
	Explain bool `json:"explain"`

	// Any of these says that the host has a prompt of its own, and will not wait for ours.
	OpenClawHosted bool            `json:"openclaw_hosted"`
	SkipPending    bool            `json:"skip_pending_approval"`
	ApprovalOwner  json.RawMessage `json:"approval_owner"`
}

func (body *call) hosted() bool {
	var owner struct {
		Mode string `json:"mode"`
	}
	return body.OpenClawHosted || body.SkipPending || !absent(body.ApprovalOwner) && json.Unmarshal(body.ApprovalOwner, &owner) == nil && owner.Mode == "hosted"
}

func absent(value json.RawMessage) bool { return len(value) == 0 || string(value) == "null" }

func (body *call) ask(tool string) (hub.Ask, error) {
	args, err := body.args()
	if err == nil && args == nil {
		err = edge.Invalid("params is required: the tool's arguments, as an object")
	}
	dir, dirErr := body.workingDir()
	return hub.Ask{
		CallID: cmp.Or(body.ToolCallID, body.CallID()), Tool: tool, Args: args, WorkingDir: dir, Incomplete: body.Incomplete(),
		Agent: body.Agent, HostAsks: body.hosted(),
		Labels: approval.Labels{Session: body.Session, RunID: body.RunID}, FallbackTimeout: fallbackTimeout,
	}, cmp.Or(err, dirErr)
}

type member struct {
	name  string
	value json.RawMessage
}

// args returns params with the shortcuts and input added, as text, so that no value is respelled.
// They are nil if the body gives none.
func (body *arguments) args() (json.RawMessage, error) {
	var extra []member
	for _, shortcut := range [...][2]string{{"command", body.Command}, {"path", body.Path}, {"url", body.URL}} {
		if shortcut[1] != "" {
			value, _ := wire.Marshal(shortcut[1])
			extra = append(extra, member{shortcut[0], value})
		}
	}
	if !absent(body.Input) {
		if err := approval.CheckObject(body.Input, math.MaxInt); err != nil {
			return nil, edge.Invalid("input %v", err)
		}
		extra = append(extra, member{"input", body.Input})
	}
	switch {
	case len(extra) == 0 && absent(body.Params):
		return nil, nil
	case len(extra) == 0:
		return body.Params, nil
	}

	var params map[string]json.RawMessage
	args := []byte("{")
	if !absent(body.Params) {
		if err := edge.Decode("params", body.Params, &params); err != nil {
			return nil, err
		}
		args = bytes.Clone(bytes.TrimSpace(body.Params[:len(body.Params)-1]))
	}
	for _, m := range extra {
		if given, twice := params[m.name]; twice {
			if !sameJSON(given, m.value) {
				return nil, edge.Invalid("%s and params.%[1]s differ; send one", m.name)
			}
			continue
		}
		if len(args) > 1 {
			args = append(args, ',')
		}
		args = append(append(args, `"`+m.name+`":`...), m.value...)
	}
	return append(args, '}'), nil
}

func sameJSON(a, b json.RawMessage) bool {
	first, _ := approval.Digest("", "", a)
	second, _ := approval.Digest("", "", b)
	return first == second
}
