package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/printable"
	"github.com/signoff/signoff/hub/policy"
)

type policyExplainCmd struct {
	Tool string `arg:"" help:"The tool's name, such as exec, read or fetch."`
	Args string `arg:"" optional:"" help:"Its arguments as a JSON object, or a bare command, path or URL."`

	Policy    []string `placeholder:"PATH" sep:"none" help:"A policy file or directory, or builtin:careful; repeatable. The default is the built-in policy."`
	Agent     string   `default:"test" help:"The agent's name."`
	Session   string   `help:"The agent's session."`
	Workspace string   `default:"default" help:"The agent's workspace."`
	Dir       string   `placeholder:"DIR" help:"The agent's working directory."`

	Hub bool `group:"Hub" help:"Ask the running hub, in the token's workspace, instead of loading a policy."`
	hubFlags
}

func (c policyExplainCmd) Run(ctx context.Context) error {
	if c.Hub && (len(c.Policy) > 0 || c.Dir != "" || c.Workspace != "default") {
		return errors.New("--hub judges by the hub's own policy, in the token's workspace and with no working directory; leave out --policy, --workspace and --dir")
	}
	set, err := loadPolicy(c.Policy)
	if err != nil {
		return err
	}
	params, err := c.params()
	if err != nil {
		return err
	}
	e, err := set.Explain(policy.Call{Workspace: c.Workspace, Tool: c.Tool, Agent: c.Agent, Session: c.Session, WorkingDir: c.Dir, Params: params})
	if err != nil {
		return err
	}
	if c.Hub {
		return c.askHub(ctx, params, e.Reading)
	}
	used := strings.Join(c.Policy, ", ")
	switch extends := set.Summary().Extends; {
	case used == "":
		used = "builtin; use --policy for your own, or --hub for the running hub's"
	case extends != "" && !slices.Contains(c.Policy, extends):
		used += ", which extends " + extends
	}
	return printExplanation(e, used)
}

// askHub prints the hub's verdict and effects, beside this program's reading of the call.
func (c policyExplainCmd) askHub(ctx context.Context, params json.RawMessage, reading []policy.Fact) error {
	if params == nil {
		params = json.RawMessage("{}")
	}
	var reply struct {
		Decision policy.Action `json:"decision"`
		Message  string        `json:"message"`
		Matched  []string      `json:"matched_policies"`
		Effects  []string      `json:"effects"`
		Needs    hubNeeds      `json:"needs"`
	}
	body := map[string]any{"explain": true, "agent": c.Agent, "session": c.Session, "params": params}
	if err := c.call(ctx, http.MethodPost, "/v1/preflight/"+url.PathEscape(c.Tool), body, &reply); err != nil {
		return err
	}
	reading = slices.DeleteFunc(reading, func(fact policy.Fact) bool { return fact.Label == "effect" })
	for _, effect := range reply.Effects {
		reading = append(reading, policy.Fact{Label: "effect", Text: effect})
	}
	verdict := reply.Needs.verdict()
	verdict.Action, verdict.Message, verdict.Matched = reply.Decision, reply.Message, reply.Matched
	return printExplanation(policy.Explanation{Verdict: verdict, Reading: reading}, "that of the hub at "+c.URL)
}

// hubNeeds is what a hub says it would take to approve a call.
type hubNeeds struct {
	Kind           string `json:"kind"`
	Approvers      int    `json:"approvers"`
	TimeoutMs      int64  `json:"timeout_ms"`
	NoSelfApproval bool   `json:"no_self_approval"`
	Demands        []struct {
		Policy          string   `json:"policy"`
		Rule            string   `json:"rule"`
		Reviewers       []string `json:"reviewers"`
		Approvers       int      `json:"approvers"`
		EscalateTo      []string `json:"escalate_to"`
		EscalateAfterMs int64    `json:"escalate_after_ms"`
	} `json:"demands"`
}

func (n hubNeeds) verdict() policy.Verdict {
	v := policy.Verdict{Kind: n.Kind, Approvers: n.Approvers, Timeout: time.Duration(n.TimeoutMs) * time.Millisecond, NoSelfApproval: n.NoSelfApproval}
	for _, d := range n.Demands {
		v.Demands = append(v.Demands, policy.Demand{
			Policy: d.Policy, Rule: d.Rule, Reviewers: d.Reviewers, Approvers: d.Approvers,
			EscalateTo: d.EscalateTo, EscalateAfter: time.Duration(d.EscalateAfterMs) * time.Millisecond,
		})
	}
	return v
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

func printExplanation(e policy.Explanation, used string) error {
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	v := e.Verdict
	fmt.Fprintf(out, "%s: %s\n", printable.Line(string(v.Action)), printable.Line(v.Message))
	fmt.Fprintf(out, "  policy\t%s\n", printable.Line(used))
	if len(e.Rules) == 0 && len(v.Matched) > 0 {
		fmt.Fprintf(out, "  matched\t%s\n", printable.Line(strings.Join(v.Matched, ", ")))
	}
	if v.Kind != "" {
		fmt.Fprintf(out, "  kind\t%s\n  approvers\t%d\n", printable.Line(v.Kind), v.Approvers)
		for _, d := range v.Demands {
			fmt.Fprintf(out, "  reviewers\t%d from %s (%s)\n", d.Approvers, printable.Line(whose(d.Reviewers)), printable.Line(strings.TrimSuffix(d.Policy+"/"+d.Rule, "/")))
			if len(d.EscalateTo) > 0 {
				fmt.Fprintf(out, "  escalates\tafter %s, to %s\n", d.EscalateAfter, printable.Line(whose(d.EscalateTo)))
			}
		}
		if v.NoSelfApproval {
			fmt.Fprintln(out, "  self-approval\tnot allowed")
		}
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
		if rule.Rule != "" {
			rule.Policy += "/" + rule.Rule
		}
		fmt.Fprintf(out, "  %s: %s in %s %s\n", printable.Line(rule.Position), rule.Action, printable.Line(rule.Policy), outcome)
		for _, reason := range rule.Reasons {
			fmt.Fprintf(out, "    %s\n", printable.Line(reason))
		}
	}
	return out.Flush()
}
