// Package document reads a YAML file, as people save it, into a tree that
// knows its lines. Aliases and merge keys are resolved.
package document

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"go.yaml.in/yaml/v3"
)

// MaxSize bounds a file, and what its aliases expand to.
const MaxSize = 1 << 20

// Error is a fault at a line of the file.
type Error struct {
	Line    int
	Message string
}

func (e *Error) Error() string { return fmt.Sprintf("%d: %s", e.Line, e.Message) }

// Kind is the shape of a [Node].
type Kind int

// The kinds of node. All but List and Map have a Text.
const (
	Null Kind = iota
	String
	Number
	Bool
	List
	Map
)

// Node is a value in the file.
type Node struct {
	Kind  Kind
	Line  int
	Text  string
	Key   string  // set for a value in a map
	Items []*Node // the values of a list or map
}

// Get returns a map's value, or nil. The node may be nil.
func (n *Node) Get(key string) *Node {
	if n != nil && n.Kind == Map {
		for _, item := range n.Items {
			if item.Key == key {
				return item
			}
		}
	}
	return nil
}

// Parse reads the one document in a file.
func Parse(text []byte) (*Node, *Error) {
	if len(text) > MaxSize {
		return nil, &Error{1, "the file is larger than 1 MiB; split it into several"}
	}
	text, fault := decode(text)
	if fault != nil {
		return nil, fault
	}
	documents, err := parseAll(text)
	switch {
	case err != nil:
		return nil, syntaxError(text, err)
	case len(documents) == 0:
		return nil, &Error{1, `the file is empty; start it with "extends: builtin"`}
	case len(documents) > 1:
		return nil, &Error{documents[1].Line, `a second YAML document starts here; remove the "---", or use a file for each`}
	}
	b := builder{budget: MaxSize}
	return b.build(documents[0], 0)
}

func parseAll(text []byte) (documents []*yaml.Node, err error) {
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	for {
		var document yaml.Node
		if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
			return documents, nil
		} else if err != nil {
			return nil, err
		}
		if root := document.Content[0]; root.ShortTag() != "!!null" {
			documents = append(documents, root)
		}
	}
}
