package agentsdk

import (
	"context"
	"errors"
	"fmt"
)

// Skill is a tool written as a Go function.
//
// In travels as encoding/json writes it. A struct or map is the call's
// arguments; any other value is shown as {"value": …}. When the hub was asked,
// Run gets a fresh In decoded from what the reviewer saw, so fields that JSON
// leaves out arrive empty and numbers in an `any` arrive as json.Number.
type Skill[In, Out any] struct {
	Name string
	// Description is shown to the reviewer, unless the Call has a Message.
	Description string
	// WorkingDir is where Run does its work, if that matters. It is shown, and policy reads paths against it.
	WorkingDir string
	// RequiresApproval makes every call wait for a person.
	RequiresApproval bool
	// RequiresApprovalIf makes the calls for which it returns true wait for a person.
	RequiresApprovalIf func(In) bool
	// Validate refuses arguments that Run could not use, before anyone is asked and again after an edit.
	Validate func(In) error
	Run      func(context.Context, In) (Out, error)
}

// Wrap returns skill.Run behind the hub. A call that needs no approval runs at
// once and never touches the hub, unless Config.CheckPolicy is set. Run's own
// results are returned as they are. Wrap panics if the skill has no Name or no Run.
func Wrap[In, Out any](agent *Agent, skill Skill[In, Out]) func(context.Context, In) (Out, error) {
	if skill.Name == "" || skill.Run == nil {
		panic("agentsdk: a Skill needs a Name and a Run")
	}
	if skill.Validate == nil {
		skill.Validate = func(In) error { return nil }
	}
	return func(ctx context.Context, in In) (out Out, err error) {
		if err := skill.Validate(in); err != nil {
			return out, notRun(skill.Name, err)
		}
		needsPerson := skill.RequiresApproval || skill.RequiresApprovalIf != nil && skill.RequiresApprovalIf(in)
		if !needsPerson && !agent.config.CheckPolicy {
			return skill.Run(nested(ctx), in)
		}
		args, err := snapshot(in)
		if err != nil {
			return out, notRun(skill.Name, fmt.Errorf("its arguments do not survive JSON: %w", err))
		}
		if call := callOf(ctx); call.Message == "" && skill.Description != "" {
			call.Message = skill.Description
			ctx = WithCall(ctx, call)
		}
		permit, err := agent.Ask(ctx, Request{Tool: skill.Name, Args: args.text, WorkingDir: skill.WorkingDir, PolicyDecides: !needsPerson})
		if err != nil {
			return out, err
		}
		if permit.Edited {
			if err = args.edit(permit.Args); err == nil {
				err = skill.Validate(args.value)
			}
			if err != nil {
				err = notRun(skill.Name, fmt.Errorf("the reviewer's edit does not fit its arguments: %w", err))
				permit.Report(err)
				return out, err
			}
		}
		err = errPanicked // stands unless Run returns
		defer func() { permit.Report(err) }()
		return skill.Run(nested(ctx), args.value)
	}
}

var errPanicked = errors.New("the skill panicked")
