package mcp

import (
	"errors"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

var errNoRoots = errors.New("this gate does not pass a client's roots to the server")

// namesRoots reports whether m answers a roots/list, as a reply or in a retry. It goes by
// the shape, since a client could guess the id and answer before it has seen the question.
func (m *message) namesRoots() bool {
	answers := alike(m.fields, "result")
	for _, params := range alike(m.fields, "params") {
		for _, responses := range alike(params, "inputResponses") {
			for name := range responses {
				answers = append(answers, responses.Object(name))
			}
		}
	}
	for _, answer := range answers {
		if len(alike(answer, "roots")) > 0 {
			return true
		}
	}
	return false
}

// alike returns the members that a lenient decoder could take for name, with nil for one that is not an object.
func alike(o rpc.Object, name string) (members []rpc.Object) {
	for other := range o {
		if skeleton(other) == skeleton(name) {
			members = append(members, o.Object(other))
		}
	}
	return members
}
