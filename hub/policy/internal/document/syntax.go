package document

import (
	"bytes"
	"sort"
	"strings"
)

// syntaxError finds the line itself, as the first that brings on the same
// error. The parser names where the enclosing block starts, or no line at all.
func syntaxError(text []byte, err error) *Error {
	var ends []int
	end := 0
	for line := range bytes.Lines(text) {
		end += len(line)
		ends = append(ends, end)
	}
	line := 1 + sort.Search(len(ends)-1, func(i int) bool {
		_, early := parseAll(text[:ends[i]])
		return early != nil && early.Error() == err.Error()
	})

	cause := strings.TrimPrefix(err.Error(), "yaml: ")
	if strings.HasPrefix(cause, "line ") {
		_, cause, _ = strings.Cut(cause, ": ")
	}
	return &Error{line, "not valid YAML: " + cause + "; " + advice(cause, string(bytes.Split(text, []byte("\n"))[line-1]))}
}

func advice(cause, line string) string {
	value := strings.TrimLeft(line, " \t\u00a0")
	indent := line[:len(line)-len(value)]
	switch {
	case strings.HasPrefix(value, "```"):
		return "remove the Markdown fence lines"
	case strings.Contains(indent, "\t"):
		return "indent with spaces, not tabs"
	case strings.Contains(line, "\u00a0"):
		return "replace the no-break spaces with plain ones"
	case strings.ContainsAny(line, "“”‘’"):
		return "replace the curly quotes with straight ones"
	case strings.Contains(line, ": !"):
		return "put a value that starts with ! in quotes"
	case strings.Contains(cause, "escape") || strings.Contains(cause, "hexdecimal"):
		return "put text with backslashes in single quotes"
	case strings.Contains(cause, "anchor") || strings.Contains(cause, "alphabetic"):
		return "put a pattern that starts with * in quotes"
	}
	return "check the indentation, quotes and brackets"
}
