package main

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/signoff/signoff/cmd/internal/mcp"
)

func (c *mcpCmd) requiredGlobs() (all []string, err error) {
	for _, value := range c.Require {
		globs, err := mcp.ParseRequire(c.Name, value)
		if err != nil {
			return nil, fmt.Errorf("--require %q: %w", value, err)
		}
		all = append(all, globs...)
	}
	return all, nil
}

var (
	// guardFlag is those without which the gate protects less.
	guardFlag = regexp.MustCompile(`(?s)^(--require|--no-roots|--hide-env)(?:$|[=\s](.*))`)
	// preloader is the programs whose own --require loads a module.
	preloader  = regexp.MustCompile(`^(node|nodejs|tsx|ts-node|bun|deno|ruby)(\.exe|\.cmd)?$`)
	modulePath = regexp.MustCompile(`[/\\]|\.([cm]?[jt]s|rb)$`)
)

// checkGuardFlags refuses a flag of the gate's in the server's command line, as many servers ignore what they do not know.
func checkGuardFlags(server []string) error {
	for i, word := range server {
		flag := guardFlag.FindStringSubmatch(word)
		if flag == nil {
			continue
		}
		value, rest := flag[2], server[i+1:]
		if value == "" && len(rest) > 0 {
			value, rest = rest[0], rest[1:]
		}
		if flag[1] != "--require" || !loadsModule(server[:i], value, rest) {
			return fmt.Errorf("%s is in the server's command line, where the gate would not apply it; put it before --. If it is the server's own flag, start the server from a script", flag[1])
		}
	}
	return nil
}

// loadsModule reports whether a --require between these words is that of a program such as node.
func loadsModule(before []string, value string, after []string) bool {
	if strings.ContainsAny(value, "*?[{,") {
		return false
	}
	if modulePath.MatchString(value) {
		return true
	}
	// A bare name could be a tool's, unless it stands between such a program and its script.
	for i, word := range slices.Backward(before) {
		if preloader.MatchString(filepath.Base(word)) {
			return len(after) > 0
		}
		if !strings.HasPrefix(word, "-") && (i == 0 || !slices.Contains([]string{"--require", "-r", "--import", "--loader"}, before[i-1])) {
			break
		}
	}
	return false
}
