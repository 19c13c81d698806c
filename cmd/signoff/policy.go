package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/signoff/signoff/cmd/internal/printable"
	"github.com/signoff/signoff/hub/policy"
)

type policyCmd struct {
	Check   policyCheckCmd   `cmd:"" help:"Load policy files as the hub would, and report faults and warnings."`
	Test    policyTestCmd    `cmd:"" help:"Run the tests in policy files."`
	Explain policyExplainCmd `cmd:"" help:"Show how a call is read, which rule decides it, and why."`
	Replay  policyReplayCmd  `cmd:"" help:"Judge a hub's past calls under a draft policy, and show what would change."`
	Suggest policySuggestCmd `cmd:"" help:"Print narrow allow rules for what people keep approving and have never rejected."`
	Builtin policyBuiltinCmd `cmd:"" help:"Print a built-in policy."`
}

type policyPaths struct {
	Paths []string `arg:"" name:"path" placeholder:"PATH" help:"Policy files or directories, loaded together."`
}

// loadPolicy makes the error safe to print, since it quotes the file.
func loadPolicy(paths []string) (*policy.Set, error) {
	set, err := policy.Load(paths...)
	if err != nil {
		return nil, errors.New(printable.Line(err.Error()))
	}
	return set, nil
}

type policyCheckCmd struct{ policyPaths }

func (c policyCheckCmd) Run() error {
	set, err := loadPolicy(c.Paths)
	if err != nil {
		return err
	}
	summary := set.Summary()
	for _, warning := range summary.Warnings {
		fmt.Println("warning:", printable.Line(warning))
	}
	if summary.Unprotected != "" {
		fmt.Println("note:", summary.Unprotected)
	}
	fmt.Printf("ok: policies %d, rules %d, warnings %d, default action %s\n",
		summary.Policies, summary.Rules, len(summary.Warnings), summary.DefaultAction)
	return nil
}

type policyTestCmd struct{ policyPaths }

func (c policyTestCmd) Run() error {
	set, err := loadPolicy(c.Paths)
	if err != nil {
		return err
	}
	results, failed := set.Test(), 0
	if len(results) == 0 {
		return errors.New(`the policy has no tests; add some under the key "tests"`)
	}
	for _, result := range results {
		if result.Failure == "" {
			fmt.Println("pass ", printable.Line(result.Name))
			continue
		}
		failed++
		fmt.Println("FAIL ", printable.Line(fmt.Sprintf("%s (%s): %s", result.Name, result.Position, result.Failure)))
	}
	fmt.Printf("%d passed, %d failed\n", len(results)-failed, failed)
	if failed > 0 {
		return exitCode(1)
	}
	return nil
}

type policyBuiltinCmd struct {
	Name string `arg:"" optional:"" enum:"builtin,careful,builtin:careful" default:"builtin" help:"careful prints what builtin:careful adds."`
}

func (c policyBuiltinCmd) Run() error {
	source := policy.CarefulSource()
	if c.Name == "builtin" {
		source = policy.BuiltinSource()
	}
	_, err := os.Stdout.Write(source)
	return err
}
