package main

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/signoff/signoff/api/wire"
)

// exportFlags say how much of a list to write, where and how.
type exportFlags struct {
	periodFlags
	Limit  count  `xor:"limit" placeholder:"N" help:"Only the latest N. By default a file, CSV, or JSON of a period has all, and anything else 50."`
	All    bool   `xor:"limit" help:"List all."`
	Format string `xor:"format" placeholder:"FORMAT" help:"table, csv, json or jsonl. By default it follows the ending of --output."`
	JSON   bool   `xor:"format" help:"Print JSON."`
	CSV    bool   `xor:"format" help:"Print CSV."`
	Output string `short:"o" placeholder:"FILE" help:"Write to this file, whole or not at all."`
}

func (f *exportFlags) format() (string, error) {
	switch format := strings.ToLower(f.Format); {
	case f.JSON:
		return "json", nil
	case f.CSV:
		return "csv", nil
	case format == "table" || format == "csv" || format == "json" || format == "jsonl":
		return format, nil
	case format != "":
		return "", fmt.Errorf("--format must be table, csv, json or jsonl, not %.40q", f.Format)
	case f.Output == "" || f.Output == "-":
		return "table", nil
	}
	byEnding := map[string]string{".csv": "csv", ".json": "json", ".txt": "table"}
	return cmp.Or(byEnding[strings.ToLower(filepath.Ext(f.Output))], "jsonl"), nil
}

// limit is 0 for all.
func (f *exportFlags) limit(format string) int {
	if f.Limit > 0 || f.All || f.Output != "" || format == "csv" || format == "jsonl" || format == "json" && f.periodFlags != (periodFlags{}) {
		return int(f.Limit)
	}
	return 50
}

// listing is a list, and how its items look in a table and in CSV.
type listing[T any] struct {
	each           func(limit int, visit func(T) error) error
	empty, heading string
	row            func(T) []string
	columns        []string
	record         func(T) []string
}

// write holds only a table in memory, to line up its columns.
func (l listing[T]) write(f *exportFlags) error {
	format, err := f.format()
	if err != nil {
		return err
	}
	limit, written := f.limit(format), 0
	each := func(visit func(T) error) error {
		return l.each(limit, func(item T) error { written++; return visit(item) })
	}
	err = writeWhole(f.Output, func(w io.Writer) error {
		switch format {
		case "table":
			return l.writeTable(w, each)
		case "csv":
			return l.writeCSV(w, each)
		}
		return writeJSON(w, each, format == "jsonl")
	})
	if err == nil && format == "table" && f.Limit == 0 && limit > 0 && written == limit {
		fmt.Fprintf(os.Stderr, "These are the latest %d. For more, use --limit or --all.\n", limit)
	}
	return err
}

func (l listing[T]) writeTable(w io.Writer, each func(func(T) error) error) error {
	var rows [][]string
	if err := each(func(item T) error { rows = append(rows, l.row(item)); return nil }); err != nil {
		return err
	}
	return writeTable(w, rows, l.empty, l.heading)
}

func (l listing[T]) writeCSV(w io.Writer, each func(func(T) error) error) error {
	out := csv.NewWriter(w)
	if err := out.Write(l.columns); err != nil {
		return err
	}
	if err := each(func(item T) error {
		cells := l.record(item)
		for i, cell := range cells {
			cells[i] = csvText(cell)
		}
		return out.Write(cells)
	}); err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

// writeJSON writes one indented array, or with lines one item a line.
func writeJSON[T any](w io.Writer, each func(func(T) error) error, lines bool) error {
	before, end := "[", "[]\n"
	err := each(func(item T) error {
		text, err := wire.Marshal(item)
		if err != nil {
			return err
		}
		if lines {
			_, err = fmt.Fprintln(w, visibleJSON(text, false))
		} else {
			_, err = io.WriteString(w, before+strings.ReplaceAll("\n"+visibleJSON(text, true), "\n", "\n  "))
		}
		before, end = ",", "\n]\n"
		return err
	})
	if err == nil && !lines {
		_, err = io.WriteString(w, end)
	}
	return err
}
