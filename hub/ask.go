package hub

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/approval"
	"github.com/signoff/signoff/hub/internal/refusal"
	"github.com/signoff/signoff/hub/policy"
)

// Ask is a call that an agent wants to make.
type Ask struct {
	// CallID is the sender's own key. Without one, every Ask is a new request.
	CallID     string
	Tool       string
	Args       json.RawMessage // a JSON object; nil means {}
	WorkingDir string
	// Agent names the agent when an admin asks on its behalf. An agent's own name
	// replaces it, but a deny or ask rule that names it still matches.
	Agent string
	approval.Labels
	Message string
	// AgentHost and Subagent are only shown: which program asks, and which of its helpers.
	AgentHost, Subagent string

	// NeedsPerson asks even if policy would allow the call.
	NeedsPerson bool
	// Editable promises that the sender runs the arguments that were approved, not those it sent.
	Editable bool
	// Incomplete says that Args may lack part of the call, so no other call counts as identical:
	// it is neither remembered nor approved by a remembered approval.
	Incomplete bool
	// Claim has Submit claim an approved request on the spot, for a sender that makes no claim of its own.
	Claim bool
	// HostAsks tells Preflight that the sender's host will put an ask to its own user, and then run the call.
	// A call that needs more than one person's yes, or a particular person's, is therefore denied.
	HostAsks bool
	// Trial tells Preflight that a person is only trying the call out, so Agent is not listed as an agent that has called.
	Trial bool
	// Mode is Sync when empty.
	Mode approval.Mode
	// Timeout is the sender's own; the rule's holds if it is shorter. With neither, Hub.Timeout(FallbackTimeout) does.
	Timeout, FallbackTimeout time.Duration
}

// Answer is what the hub makes of an Ask.
type Answer struct {
	// Verdict is what policy said, and Took how long that took.
	Verdict policy.Verdict
	Took    time.Duration
	// Waived means that the verdict does not count, because the hub only monitors.
	Waived bool
	// Request is nil unless a person or a grant has, or had, the last word.
	Request *approval.Request
	// Created means that Request did not exist before.
	Created bool
	// EvaluationID names the record of this judging. It is empty for a resend that policy does not deny.
	EvaluationID string
	// ClaimErr is why Ask.Claim did not get an approved Request: approval.ErrUsed or ErrLapsed.
	ClaimErr error

	// needsPerson means that the sender asked for a person, so policy cannot allow the call.
	needsPerson bool
	// paused means that the deny is a pause's, and not policy's.
	paused bool
}

// Blocked reports whether policy, or a pause, forbids the call.
func (a Answer) Blocked() bool {
	return !a.Waived && !a.Verdict.Action.Grants() && !a.Verdict.Action.Asks()
}

// Paused reports whether it is a pause that blocks the call, and not policy.
func (a Answer) Paused() bool { return a.paused }

// Allowed reports whether policy alone lets the call run, with nothing to claim.
func (a Answer) Allowed() bool {
	return a.Request == nil && !a.needsPerson && (a.Waived || a.Verdict.Action.Grants())
}

// approvers returns how many people policy asks for.
func (a Answer) approvers() int {
	if a.Waived {
		return 0
	}
	return a.Verdict.Approvers
}

func (a Answer) noRemember() bool { return !a.Waived && a.Verdict.NoRemember }

const maxWorkingDir = 4096

// draft checks an Ask and returns the request that it would become, less what policy decides.
func (h *Hub) draft(who Identity, ask Ask) (*approval.Request, error) {
	if err := who.Check(MayAsk); err != nil {
		return nil, err
	}
	claimed := ""
	if who.Role == RoleAgent && ask.Agent != who.Name {
		claimed = ask.Agent
	}
	if who.Role == RoleAgent || ask.Agent == "" {
		ask.Agent = who.Name
	}
	ask.Mode = cmp.Or(ask.Mode, approval.Sync)
	switch limit := h.config.Limits.Timeout; {
	case strings.TrimSpace(ask.Tool) == "":
		return nil, refusal.New(ErrInvalid, "the call has no tool name")
	case !slices.Contains([]approval.Mode{approval.Sync, approval.Async, approval.Required, approval.Auto}, ask.Mode):
		return nil, refusal.New(ErrInvalid, "the mode %.40q is not sync, async, required or auto", ask.Mode)
	case ask.Timeout < 0 || ask.Timeout > limit:
		return nil, refusal.New(ErrInvalid, "the timeout must be between 0 and %s (--max-timeout)", limit)
	case len(ask.WorkingDir) > maxWorkingDir || !utf8.ValidString(ask.WorkingDir):
		return nil, refusal.New(ErrInvalid, "the working directory must be UTF-8 of at most %d bytes", maxWorkingDir)
	}
	if err := cmp.Or(
		h.checkLabel("the tool name", ask.Tool), h.checkLabel("the request id", ask.CallID), h.checkLabel("the agent", cmp.Or(claimed, ask.Agent)),
		h.checkLabel("the session", ask.Session), h.checkLabel("the run id", ask.RunID), h.checkLabel("the crew id", ask.CrewID),
		h.checkLabel("the mission id", ask.MissionID), h.checkReason("the message", ask.Message),
		h.checkLabel("the agent's host", ask.AgentHost), h.checkLabel("the subagent", ask.Subagent),
	); err != nil {
		return nil, err
	}
	args, digest, err := h.readArgs(ask.Tool, ask.WorkingDir, ask.Args)
	return &approval.Request{
		Workspace: who.Workspace, Requester: who.Name, RequestedBy: who.ActsFor, Agent: ask.Agent, AgentDID: who.DID, CallID: ask.CallID,
		Tool: ask.Tool, Args: args, WorkingDir: ask.WorkingDir, Digest: digest, Editable: ask.Editable, Shell: policy.IsShell(ask.Tool), ClaimedAgent: claimed,
		Labels: ask.Labels, AgentMessage: ask.Message, Mode: ask.Mode, Status: approval.Pending, Revision: 1,
		AgentHost: ask.AgentHost, Subagent: ask.Subagent, Incomplete: ask.Incomplete,
	}, err
}

// readArgs returns arguments without their spacing, but with every string and number as it was written.
func (h *Hub) readArgs(tool, workingDir string, text json.RawMessage) (args json.RawMessage, digest string, err error) {
	limits := h.config.Limits
	switch {
	case len(text) == 0 || string(text) == "null":
		text = json.RawMessage("{}")
	case len(text) > limits.ArgsBytes:
		return nil, "", refusal.New(ErrTooLarge, "the arguments are %d bytes, over the limit of %d (--max-args-bytes); pass a path or a reference instead",
			len(text), limits.ArgsBytes)
	}
	if err := approval.CheckObject(text, limits.ArgsDepth); err != nil {
		return nil, "", refusal.New(ErrInvalid, "the value of the arguments %v", err)
	}
	compact := jsontext.Value(slices.Clone(text))
	if err = compact.Compact(); err == nil {
		digest, err = approval.Digest(tool, workingDir, compact)
	}
	return json.RawMessage(compact), digest, err
}

func (h *Hub) checkLabel(what, text string) error {
	return refusal.CheckText(what, text, h.config.Limits.LabelBytes, "--max-label-bytes")
}

func (h *Hub) checkReason(what, text string) error {
	return refusal.CheckText(what, text, h.config.Limits.ReasonBytes, "--max-reason-bytes")
}
