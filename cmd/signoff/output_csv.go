package main

import (
	"regexp"
	"strings"
	"time"

	"github.com/signoff/signoff/cmd/internal/printable"
)

// formulaStart finds where a spreadsheet could start a formula: at the start of a line, or after
// a semicolon, which parts cells in much of Europe. Some skip spaces and quotes first, or take full-width signs.
var formulaStart = regexp.MustCompile(`(^|;)([\s\p{Z}"]*[-=+@－＝＋＠])`)

// csvText returns text that neither a spreadsheet nor a terminal will obey.
func csvText(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if line = printable.Line(line); mayStartFormula(line) {
			line = formulaStart.ReplaceAllString(line, "${1}'${2}")
		}
		lines[i] = line
	}
	return strings.Join(lines, "\n")
}

// mayStartFormula spares most cells the slower expression.
func mayStartFormula(line string) bool { return strings.ContainsAny(line, "-=+@－＝＋＠") }

func csvTime(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format("2006-01-02T15:04:05.000Z")
}
