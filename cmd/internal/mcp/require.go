package mcp

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/signoff/signoff/cmd/internal/mcp/rpc"
)

// maxGlobs bounds what the braces of one value expand to.
const maxGlobs = 1000

var (
	innermostBraces = regexp.MustCompile(`\{([^{}]*)\}`)
	// listItem ends at a separator that is neither escaped nor in a character class.
	listItem = regexp.MustCompile(`(\\.|\[[^\]]*\]|[^,;|\s\p{Z}])+`)
	// literal is the parts of a glob in which any character may stand.
	literal = regexp.MustCompile(`\\.|\[[^\]]*\]`)
	// foreign is the signs of another syntax, such as a regular expression's. As a glob, it would match no tool.
	foreign = regexp.MustCompile("[\\^$%()+!=<>{}\\]\"'`\\pC]|(^|[_-])\\.\\*")
)

// ParseRequire turns one value of --require into globs for the tools' own names. A glob
// that matches nothing lets a tool run unasked, so it refuses a value whose meaning is in doubt.
func ParseRequire(server, value string) (globs []string, err error) {
	lists, err := expandBraces(value)
	if err != nil {
		return nil, err
	}
	for _, list := range lists {
		for _, item := range listItem.FindAllString(list, -1) {
			glob, err := parseGlob(server, item)
			if err != nil {
				return nil, err
			}
			if !slices.Contains(globs, glob) {
				globs = append(globs, glob)
			}
		}
	}
	if len(globs) == 0 {
		return nil, errNoGlob
	}
	return globs, nil
}

var errNoGlob = errors.New("it names no tool; give a name, a pattern such as write_*, or * for all")

func expandBraces(value string) (expanded []string, err error) {
	for todo := []string{value}; len(todo) > 0; todo = todo[1:] {
		text := todo[0]
		at := innermostBraces.FindStringSubmatchIndex(text)
		if at == nil {
			expanded = append(expanded, text)
			continue
		}
		for choice := range strings.SplitSeq(strings.ReplaceAll(text[at[2]:at[3]], "|", ","), ",") {
			todo = append(todo, text[:at[0]]+strings.TrimSpace(choice)+text[at[1]:])
		}
		if len(todo)+len(expanded) > maxGlobs {
			return nil, fmt.Errorf("its braces make over %d patterns", maxGlobs)
		}
	}
	return expanded, nil
}

func parseGlob(server, item string) (string, error) {
	// No shell takes the quotes off an argument in a client's configuration.
	glob := strings.ReplaceAll(strings.Trim(item, "\"'`‘’“”"), "[!", "[^")
	if _, err := path.Match(glob, ""); err != nil {
		return "", err
	}
	if foreign.MatchString(literal.ReplaceAllString(glob, "x")) || strings.ContainsAny(literal.FindString(glob), `"'`) {
		return "", errors.New("it is not a glob such as write_* or {write,edit}_*; regular expressions, negation and variables are not read")
	}
	if prefix := "mcp__"; strings.HasPrefix(strings.ToLower(glob), prefix) {
		named, tool, hasTool := strings.Cut(glob[len(prefix):], "__")
		switch {
		case !matches(named, server):
			return "", fmt.Errorf("this gate's tools are named mcp__%s__TOOL; correct the pattern, or set --name", server)
		case hasTool:
			glob = tool
		default:
			glob = "*"
		}
	}
	if glob == "" {
		return "", errNoGlob
	}
	return glob, nil
}

// matches ignores case, and lets * stand for a slash too. A broken glob matches everything.
func matches(glob, name string) bool {
	glob, name = strings.ReplaceAll(glob, "/", "\x00"), strings.ReplaceAll(name, "/", "\x00")
	// As written too, since [^a-z] matches less in lower case.
	exact, err := path.Match(glob, name)
	folded, _ := path.Match(strings.ToLower(glob), strings.ToLower(name))
	return exact || folded || err != nil
}

func (g *Gate) requires(tool string) bool {
	return slices.ContainsFunc(g.Require, func(glob string) bool { return g.covers(glob, tool) })
}

// covers also tries the full name, for a glob such as *__write_*. One that names no such
// joint is kept from it, or *file* would cover every tool of a server called files.
func (g *Gate) covers(glob, tool string) bool {
	return matches(glob, tool) || strings.Contains(glob, "__") && (matches(glob, g.fullName(tool)) || matches(glob, g.Server+"__"+tool))
}

func (g *Gate) fullName(tool string) string { return "mcp__" + g.Server + "__" + tool }

// warnOfUnusedGlobs reads one page of the server's tools, and warns after the last.
func (g *Gate) warnOfUnusedGlobs(page rpc.Object) {
	if !page.Has("tools") || len(g.Require) == 0 {
		return
	}
	var tools []string
	for _, tool := range page.List("tools") {
		tools = append(tools, rpc.Decode(tool).Text("name"))
	}
	for _, glob := range g.Require {
		used := slices.ContainsFunc(tools, func(tool string) bool { return g.covers(glob, tool) })
		if !used && page.Text("nextCursor") != "" {
			continue
		}
		if _, checked := g.checkedGlobs.LoadOrStore(glob, true); !checked && !used {
			g.Log.Warn("--require matches none of the server's tools, so it makes no call wait for a person", "pattern", glob)
		}
	}
}
