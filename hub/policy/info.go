package policy

import (
	"fmt"
	"slices"
	"strings"
)

// Info describes one policy of a [Set].
type Info struct {
	Name     string
	Priority int
	File     string
	Tools    []string // the patterns of match.tool; none fits every tool
	Rules    int
}

// List describes the enabled policies, by priority.
func (s *Set) List() []Info {
	list := make([]Info, len(s.policies))
	for i, p := range s.policies {
		list[i] = Info{Name: p.name, Priority: p.priority, Rules: len(p.rules)}
		if len(p.rules) > 0 {
			position := p.rules[0].position
			list[i].File = position[:max(strings.LastIndexByte(position, ':'), 0)]
		}
		for _, tool := range p.tools {
			list[i].Tools = append(list[i].Tools, tool.String())
		}
	}
	return list
}

// UnknownWorkspaces describes each pattern in a policy's match.workspace that fits none of those that exist. The workspace default always does.
func (s *Set) UnknownWorkspaces(existing []string) (warnings []string) {
	if !slices.Contains(existing, "default") {
		existing = append(slices.Clip(existing), "default")
	}
	for _, p := range s.policies {
		for _, pattern := range p.workspaces {
			if !slices.ContainsFunc(existing, pattern.Match) {
				warnings = append(warnings, fmt.Sprintf("policy %q is for the workspace %q, and there is none such; %s", p.name, pattern.String(), suggest(pattern.String(), existing)))
			}
		}
	}
	return warnings
}
