package effect

import (
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// Tool is a call of anything but a shell.
type Tool struct {
	Name      string // in full
	Short     string // without the MCP server's name
	Directory string

	Paths, Sources, Destinations []string
	Globs                        []string // of the files to read, from Directory
	Patch, Query                 string
	HasURL                       bool
}

// fileTool is what a tool of an agent host, or of the MCP filesystem server, does with its paths.
func fileTool(name string) (is Set, access Access, ok bool) {
	switch strings.ToLower(name) {
	case "read", "notebookread", "read_file", "read_text_file", "read_media_file", "read_multiple_files", "view_image":
		return ReadOnly, Read, true
	case "grep", "grep_search", "search_file_content", "read_many_files":
		return ReadOnly, Read | Whole, true
	case "glob", "ls", "list", "list_dir", "list_directory", "list_directory_with_sizes", "directory_tree", "search_files", "get_file_info", "lsp":
		return ReadOnly, 0, true
	case "write", "write_file", "create_directory", "apply_patch", "move_file":
		return edits, Write, true
	case "edit", "multiedit", "notebookedit", "edit_file", "replace":
		return edits, Read | Write, true // it shows what is around the change
	}
	return 0, 0, false
}

// OfTool works out what a tool does from its name and its arguments.
func OfTool(t Tool) (Result, error) {
	a := newAnalysis(t.Directory)
	is, access, known := fileTool(t.Short)
	if !known {
		is, access = ofName(t.Name, t.Short)
	}
	if access&Whole != 0 && known && len(t.Paths)+len(t.Globs) == 0 {
		t.Paths = []string{"."}
	}
	a.toolFiles(t, t.Paths, access)
	if is&ReadOnly == 0 {
		extent := Unsure
		if known {
			extent = Whole
		}
		a.toolFiles(t, t.Sources, Read|Write|extent)
		a.toolFiles(t, t.Destinations, Write|extent)
	}
	if known && access&Read != 0 {
		a.toolFiles(t, t.Globs, access|Pattern)
	}
	if t.Patch != "" && patch(a, t.Patch) == 0 || t.HasURL {
		is &^= proofs
	}
	if sql := languageKind("sql"); sql != nil && t.Query != "" && slices.ContainsFunc(nameWords(t.Short), isSQLWord) {
		is = both(is, sql.language(a, t.Query))
	}
	return Result{Effects: is & reported, Files: a.files, Complete: is&proofs != 0}, a.err
}

func isSQLWord(word string) bool { return word == "sql" || word == "query" }

func (a *analysis) toolFiles(t Tool, paths []string, access Access) {
	for _, file := range paths {
		file, use := withKnownPlace(strings.TrimPrefix(file, "file://")), access
		if t.Name != t.Short && Root(Resolve("", file)) == "" {
			use |= Unsure // an MCP server has a directory of its own
		}
		if use&Whole != 0 && strings.ContainsAny(file, "*?") {
			use |= Pattern
		}
		if access != 0 {
			a.addFile(file, use)
		}
	}
}

// PatchPaths lists the files of a patch in the format of Codex.
func PatchPaths(text string) (paths []string) {
	for line := range strings.Lines(text) {
		header, ok := strings.CutPrefix(strings.TrimSpace(line), "*** ")
		if !ok {
			continue
		}
		switch action, file, _ := strings.Cut(header, ":"); action {
		case "Add File", "Update File", "Delete File", "Move to":
			paths = append(paths, strings.TrimSpace(file))
		}
	}
	return paths
}

func patch(a *analysis, text string) Set {
	paths := PatchPaths(text)
	for _, file := range paths {
		a.file(shell.Literal(file), Write)
	}
	if len(paths) == 0 {
		return 0
	}
	return edits
}
