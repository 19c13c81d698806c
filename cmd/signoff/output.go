package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"text/tabwriter"
	"time"
	"unicode/utf16"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/internal/printable"
)

type jsonFlag struct {
	JSON bool `help:"Print JSON."`
}

// printList prints items as JSON, or as a table with a row for each.
func printList[T any](asJSON bool, items []T, empty, heading string, row func(T) []string) error {
	if asJSON {
		return printJSON(items, true)
	}
	rows := make([][]string, len(items))
	for i, item := range items {
		rows[i] = row(item)
	}
	return writeTable(os.Stdout, rows, empty, heading)
}

func writeTable(w io.Writer, rows [][]string, empty, heading string) error {
	if len(rows) == 0 {
		_, err := fmt.Fprintln(w, empty)
		return err
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, heading)
	for _, cells := range rows {
		for i, cell := range cells {
			cells[i] = printable.Line(cell)
		}
		fmt.Fprintln(table, strings.Join(cells, "\t"))
	}
	return table.Flush()
}

func printJSON(v any, indent bool) error {
	text, err := wire.Marshal(v)
	if err == nil {
		_, err = fmt.Println(visibleJSON(text, indent))
	}
	return err
}

// visibleJSON escapes what JSON allows in a string but a terminal would hide or obey. The value stays the same.
func visibleJSON(text []byte, indent bool) string {
	options := []jsontext.Options{jsontext.PreserveRawStrings(false)}
	if indent {
		options = append(options, jsontext.WithIndent("  "))
	}
	if formatted, err := jsontext.AppendFormat(nil, text, options...); err == nil {
		text = formatted
	}
	var out strings.Builder
	for _, r := range string(text) {
		if r == '\n' || r >= ' ' && r <= '~' || printable.Line(string(r)) == string(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.Encode([]rune{r}) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return out.String()
}

func localTime(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.Local().Format(time.DateTime)
}

// briefArgs is the start of what would run.
func briefArgs(r *wire.Request) string {
	if r.ApprovedContext != nil {
		return "(edited) " + cli.Shorten(visibleJSON(r.ApprovedContext, false), 70)
	}
	return cli.Shorten(visibleJSON(r.Context, false), 70)
}
