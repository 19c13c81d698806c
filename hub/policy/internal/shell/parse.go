package shell

import (
	"errors"
	"runtime"
	"strings"
	"sync"

	"mvdan.cc/sh/v3/syntax"
)

// maxFrames is far more stack than MaxDepth levels need.
const maxFrames = 4000

// parser feeds text to the shell parser, which recurses without a limit of its
// own. It asks for 1 KiB at a time, so each request is a chance to stop it
// before the stack overflows.
type parser struct {
	shell *syntax.Parser
	text  strings.Reader
}

var parsers = sync.Pool{New: func() any { return &parser{shell: syntax.NewParser()} }}

func (p *parser) Read(buffer []byte) (int, error) {
	if unread := p.text.Len(); unread > 0 && int64(unread) < p.text.Size() {
		var frame [1]uintptr
		if runtime.Callers(maxFrames, frame[:]) > 0 {
			return 0, TooDeepError{}
		}
	}
	return p.text.Read(buffer)
}

// statements returns those before the first error, since a shell would run them.
func statements(text string) (list []*syntax.Stmt, err error) {
	p := parsers.Get().(*parser)
	p.text.Reset(text)
	for statement, cause := range p.shell.StmtsSeq(p) {
		if err == nil {
			err = cause
		}
		if err == nil {
			list = append(list, statement)
		}
	}
	p.text.Reset("")
	parsers.Put(p)
	return list, err
}

// parse reads text into parts, and returns it without its comment lines.
func (r *reader) parse(text string, s scope) string {
	s.source = text
	if s.dialect != Bash {
		// A backslash escapes nothing on Windows.
		s.source = strings.ReplaceAll(text, `\`, "/")
	}
	if s.rough {
		r.split(s.source, s)
		return text
	}
	if !r.mayParse(s.source) {
		return ""
	}
	list, err := r.parseAsBash(&s)
	if errors.Is(err, TooDeepError{}) {
		r.stop(TooDeepError{})
		return ""
	}
	r.list(list, s)
	switch {
	case err != nil:
		r.doubt("it does not parse: " + err.Error())
	case strings.ContainsAny(text, foreignSyntax(s.dialect)):
		r.doubt("it uses syntax of cmd or PowerShell that Bash does not share")
	default:
		return withoutCommentLines(text, list)
	}
	r.split(s.source, s)
	return text
}

func (s *scope) between(from, to syntax.Pos) string {
	end := min(int(to.Offset()), len(s.source))
	return s.source[min(int(from.Offset()), end):end]
}

func (s *scope) text(node syntax.Node) string { return s.between(node.Pos(), node.End()) }
