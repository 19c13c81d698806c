package policy

import (
	"slices"
	"strconv"
	"strings"
)

// paramPattern is an entry of tool_param_matches.
type paramPattern struct {
	key, name string // as written, and folded
	values    globs

	// What the patterns are written for. Any that is not true or false is for text too.
	texts, numbers, booleans bool
	anything                 bool
}

func newParamPattern(key string, values globs) paramPattern {
	p := paramPattern{key: key, name: folded(key), values: values}
	for _, value := range values {
		text := value.String()
		boolean := text == "true" || text == "false"
		p.booleans, p.texts = p.booleans || boolean, p.texts || !boolean
		p.numbers = p.numbers || strings.Trim(text, "0123456789.e+-*?[]^") == ""
		p.anything = p.anything || text == "*" || text == "**"
	}
	return p
}

// expects reports whether the patterns can speak for a value of the argument's type.
func (p *paramPattern) expects(a argument) bool {
	switch a.value.Kind() {
	case '"':
		return p.texts
	case '0':
		return p.numbers
	case 't', 'f':
		return p.booleans || p.anything
	}
	return p.anything
}

// notText marks, for the index, the name of an argument that is not a string.
const notText = "\x00"

func paramLiterals(params []paramPattern) (literals []string) {
	for _, param := range params {
		literals = append(literals, notText+param.name)
		for _, pattern := range param.values {
			if text := pattern.Literal(); text != "" && param.texts {
				literals = append(literals, text)
			} else {
				literals = append(literals, param.name)
			}
		}
	}
	return literals
}

func (j *judgement) paramsHold(r *rule) bool {
	return slices.ContainsFunc(r.when.params, func(param paramPattern) bool { return j.paramHolds(&param, r.action.Grants()) })
}

// paramHolds takes a name that is there several times against the call: any
// value may restrict. To allow, all must fit, and one must be under the very key.
func (j *judgement) paramHolds(param *paramPattern, grants bool) bool {
	exact := false
	for _, argument := range j.arguments {
		if folded(argument.name) != param.name || argument.value.Kind() == 'n' && (!grants || argument.name == param.key) {
			continue
		}
		if !param.expects(argument) {
			j.note("the argument %q is of another type than its patterns, which counts against the call", argument.name)
			return !grants
		}
		pattern := param.values.find(strings.ToLower(composed(argument.text())))
		if argument.value.Kind() == '0' {
			// 22.0 is 22 to the tool, and 1e9 is no number of three digits.
			switch number := plainNumber(argument.text()); {
			case !grants && pattern == nil:
				if pattern = param.values.find(number); pattern == nil && param.names(number) {
					j.note("the argument %q is the number %s", argument.name, number)
					return true
				}
			case grants && strings.ContainsAny(argument.text(), "eE") && param.values.find(number) == nil && !param.names(number):
				pattern = nil
			}
		}
		if pattern != nil {
			j.note("the argument %q fits %q", argument.name, pattern.String())
		}
		if fits := pattern != nil; fits != grants {
			return fits
		}
		exact = exact || argument.name == param.key
	}
	return grants && exact
}

// names reports whether a pattern is the number in some spelling.
func (p *paramPattern) names(number string) bool {
	for _, pattern := range p.values {
		if plainNumber(pattern.String()) == number {
			return true
		}
	}
	return false
}

// plainNumber spells a number without an exponent or needless zeros. Whole numbers keep every digit.
func plainNumber(text string) string {
	number, err := strconv.ParseFloat(text, 64)
	switch {
	case err == nil && number == 0:
		return "0"
	case err != nil || !strings.ContainsAny(text, ".eE"):
		return text
	}
	return strconv.FormatFloat(number, 'f', -1, 64)
}
