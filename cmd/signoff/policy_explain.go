package main

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
	"github.com/signoff/signoff/hub/policy"
)

type policyExplainCmd struct {
	Tool string `arg:"" help:"The tool's name, such as exec, read or fetch."`
	Args string `arg:"" optional:"" help:"Its arguments as a JSON object, or a bare command, path or URL."`

	Policy    []string `placeholder:"PATH" sep:"none" help:"A policy file or directory; repeatable. The default is the built-in policy."`
	Agent     string   `default:"test" help:"The agent's name."`
	Session   string   `help:"The agent's session."`
	Workspace string   `default:"default" help:"The agent's workspace."`
}

func (c policyExplainCmd) Run() error {
	set, err := loadPolicy(c.Policy)
	if err != nil {
		return err
	}
	params, err := c.params()
	if err != nil {
		return err
	}
	explanation, err := set.Explain(policy.Call{Workspace: c.Workspace, Tool: c.Tool, Agent: c.Agent, Session: c.Session, Params: params})
	if err != nil {
		return err
	}
	return printExplanation(explanation)
}

func (c policyExplainCmd) params() ([]byte, error) {
	c.Args = strings.TrimPrefix(c.Args, byteOrderMark)
	// "{ ls; }" is a command.
	inside, braced := strings.CutPrefix(strings.TrimSpace(c.Args), "{")
	if braced && (!strings.HasPrefix(inside, " ") || strings.HasPrefix(strings.TrimSpace(inside), `"`) || json.Valid([]byte(c.Args))) {
		if err := wire.Unmarshal([]byte(c.Args), new(map[string]json.RawMessage)); err != nil {
			return nil, fmt.Errorf("the arguments are not a JSON object: %w", err)
		}
		return []byte(c.Args), nil
	}
	if c.Args == "" {
		return nil, nil
	}
	// Each of these keys means something only to its own class of tool.
	for _, key := range [][2]string{{"cmd", "command"}, {"file", "path"}, {"uri", "url"}} {
		if policy.Subject(policy.Call{Tool: c.Tool, Params: fmt.Appendf(nil, `{%q:"x"}`, key[0])}) != "" {
			return wire.Marshal(map[string]string{key[1]: c.Args})
		}
	}
	return nil, fmt.Errorf(`%q is not a command, file or web tool; give its arguments as JSON, such as '{"path":"a.txt"}'`, c.Tool)
}

func printExplanation(e policy.Explanation) error {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	v := e.Verdict
	fmt.Fprintf(out, "%s: %s\n", v.Action, printable.Line(v.Message))
	if v.Action.Asks() {
		fmt.Fprintf(out, "  kind\t%s\n  approvers\t%d\n", v.Kind, v.Approvers)
	}
	if v.Timeout > 0 {
		fmt.Fprintf(out, "  timeout\t%s\n", v.Timeout)
	}

	fmt.Fprintln(out, "\nRead as")
	for _, fact := range e.Reading {
		fmt.Fprintf(out, "  %s\t%s\n", fact.Label, printable.Line(fact.Text))
	}

	if len(e.Rules) > 0 {
		fmt.Fprintln(out, "\nRules")
	}
	for _, rule := range e.Rules {
		outcome := "does not hold"
		if rule.Holds && rule.Policy == v.Policy {
			outcome = "decides"
		} else if rule.Holds {
			outcome = "also holds"
		}
		fmt.Fprintf(out, "  %s: %s in %s %s\n", printable.Line(rule.Position), rule.Action, printable.Line(rule.Policy), outcome)
		for _, reason := range rule.Reasons {
			fmt.Fprintf(out, "    %s\n", printable.Line(reason))
		}
	}
	return out.Flush()
}
