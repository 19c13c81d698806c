package effect

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"
)

// entry is a program or subcommand as the data has it. The README explains each key.
type entry struct {
	Is       string            `yaml:"is"`
	Operands string            `yaml:"operands"`
	Flags    string            `yaml:"flags"`
	Values   string            `yaml:"values"`
	Options  string            `yaml:"options"`
	When     cases             `yaml:"when"`
	Commands map[string]*entry `yaml:"commands"`
	Stdin    string            `yaml:"stdin"`
	Default  string            `yaml:"default"`
	DryRun   string            `yaml:"dry_run"`
	Help     string            `yaml:"help"`
	Style    string            `yaml:"style"`
	Closed   bool              `yaml:"closed"`
	Deep     bool              `yaml:"deep"`
}

var entryKeys = []string{"is", "operands", "flags", "values", "options", "when", "commands", "stdin", "default", "dry_run", "help", "style", "closed", "deep"}

// UnmarshalYAML takes plain text for the key "is".
func (e *entry) UnmarshalYAML(n *yaml.Node) error {
	if n.Kind == yaml.ScalarNode {
		return n.Decode(&e.Is)
	}
	for i := 0; i < len(n.Content); i += 2 {
		if key := n.Content[i]; key.Value != "<<" && !slices.Contains(entryKeys, key.Value) {
			return fmt.Errorf("line %d: unknown key %q", key.Line, key.Value)
		}
	}
	type plain entry
	return n.Decode((*plain)(e))
}

// cases is a map whose order matters.
type cases []struct {
	condition string
	entry     entry
}

func (c *cases) UnmarshalYAML(n *yaml.Node) error {
	if n.Kind != yaml.MappingNode {
		return fmt.Errorf("line %d: when must be a map", n.Line)
	}
	*c = make(cases, len(n.Content)/2)
	for i := range *c {
		(*c)[i].condition = n.Content[2*i].Value
		if err := n.Content[2*i+1].Decode(&(*c)[i].entry); err != nil {
			return err
		}
	}
	return nil
}
