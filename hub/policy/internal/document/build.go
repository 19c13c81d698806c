package document

import (
	"fmt"
	"strconv"

	"go.yaml.in/yaml/v3"
)

// maxDepth also ends an alias that contains itself.
const maxDepth = 80

// builder copies the parser's tree, paying for each node so that aliases cannot blow it up.
type builder struct{ budget int }

func (b *builder) build(from *yaml.Node, depth int) (*Node, *Error) {
	if depth > maxDepth {
		return nil, &Error{from.Line, fmt.Sprintf("values are nested more than %d deep; check for an alias inside its own anchor", maxDepth)}
	}
	if from.Kind == yaml.AliasNode {
		return b.build(from.Alias, depth+1)
	}
	if b.budget -= 1 + len(from.Value); b.budget < 0 {
		return nil, &Error{from.Line, "aliases expand the file beyond 1 MiB; use fewer of them"}
	}
	switch from.Kind {
	case yaml.MappingNode:
		return b.mapping(from, depth)
	case yaml.SequenceNode:
		list := &Node{Kind: List, Line: from.Line}
		for _, child := range from.Content {
			item, err := b.build(child, depth+1)
			if err != nil {
				return nil, err
			}
			list.Items = append(list.Items, item)
		}
		return list, nil
	}
	return scalar(from)
}

func scalar(from *yaml.Node) (*Node, *Error) {
	n := &Node{Kind: String, Line: from.Line, Text: from.Value}
	switch tag := from.ShortTag(); tag {
	case "!!null":
		n.Kind = Null
	case "!!bool":
		n.Kind = Bool
	case "!!int", "!!float":
		n.Kind = Number
	case "!!str", "!!timestamp", "!!merge":
	default:
		// YAML would silently drop the first word of "!has(args.x) || …".
		return nil, &Error{from.Line, fmt.Sprintf("YAML reads %s as a tag; put a value that starts with ! in quotes", strconv.Quote(tag))}
	}
	return n, nil
}

func (b *builder) mapping(from *yaml.Node, depth int) (*Node, *Error) {
	n := &Node{Kind: Map, Line: from.Line}
	lines := map[string]int{}
	var merged []*Node
	for i := 0; i+1 < len(from.Content); i += 2 {
		key, err := b.build(from.Content[i], depth+1)
		if err != nil {
			return nil, err
		}
		value, err := b.build(from.Content[i+1], depth+1)
		switch {
		case err != nil:
			return nil, err
		case key.Kind == List || key.Kind == Map:
			return nil, &Error{key.Line, "a key must be a word; put text with brackets in quotes"}
		case lines[key.Text] != 0:
			return nil, &Error{key.Line, fmt.Sprintf("key %q is already set on line %d; remove one", key.Text, lines[key.Text])}
		case from.Content[i].ShortTag() != "!!merge":
			value.Key, value.Line, lines[key.Text] = key.Text, key.Line, key.Line
			n.Items = append(n.Items, value)
		case value.Kind == List:
			merged = append(merged, value.Items...)
		default:
			merged = append(merged, value)
		}
	}
	for _, source := range merged {
		if source.Kind != Map {
			return nil, &Error{source.Line, `"<<" merges only maps; point it at an anchor of keys and values`}
		}
		for _, value := range source.Items {
			if lines[value.Key] == 0 {
				lines[value.Key] = value.Line
				n.Items = append(n.Items, value)
			}
		}
	}
	return n, nil
}
