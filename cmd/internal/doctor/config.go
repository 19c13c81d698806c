package doctor

import (
	"cmp"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/signoff/signoff/cmd/internal/setup"
)

// config is what else a host's files can say that bears on the hook. Each host has some of these keys.
type config struct {
	path string

	Servers  map[string]server `json:"mcpServers" toml:"mcp_servers"`
	Projects map[string]struct {
		Servers map[string]server `json:"mcpServers"`
	} `json:"projects" toml:"-"`

	DisableAllHooks bool `json:"disableAllHooks"`
	HooksConfig     struct {
		Enabled  *bool    `json:"enabled"`
		Disabled []string `json:"disabled"`
	} `json:"hooksConfig"`
	Features struct {
		Hooks *bool `toml:"hooks"`
	} `json:"-" toml:"features"`
	Hooks struct {
		State map[string]struct {
			TrustedHash string `toml:"trusted_hash"`
			Enabled     *bool  `toml:"enabled"`
		} `toml:"state"`
	} `json:"-" toml:"hooks"`
}

type server struct {
	Command string   `json:"command" toml:"command"`
	Args    []string `json:"args" toml:"args"`
}

func (h *host) readConfig() (configs []config) {
	var paths []string
	for _, file := range h.files {
		if h.Name == "codex" {
			paths = append(paths, filepath.Join(filepath.Dir(file.Path), "config.toml"))
		} else {
			paths = append(paths, file.Path)
		}
	}
	if h.Name == "claude" {
		home, _ := os.UserHomeDir()
		paths = append(paths, filepath.Join(cmp.Or(os.Getenv("CLAUDE_CONFIG_DIR"), home), ".claude.json"), filepath.Join(h.Project, ".mcp.json"))
	}
	for _, path := range paths {
		c := config{path: path}
		if err := c.read(); err != nil && !os.IsNotExist(err) {
			h.warn(h.Name, "could not check "+path+": "+err.Error(), "mend the file")
		}
		configs = append(configs, c)
	}
	return configs
}

func (c *config) read() error {
	if filepath.Ext(c.path) == ".toml" {
		text, err := os.ReadFile(c.path)
		if err != nil {
			return err
		}
		return toml.Unmarshal(text, c)
	}
	file, err := setup.Read(c.path, "")
	if err != nil {
		return err
	}
	return file.Decode(c)
}

func (h *host) checkSwitchedOn(configs []config) {
	isOff := func(on *bool) bool { return on != nil && !*on }
	for _, c := range configs {
		key := ""
		switch {
		case c.DisableAllHooks:
			key = "disableAllHooks"
		case isOff(c.HooksConfig.Enabled):
			key = "hooksConfig.enabled"
		case slices.ContainsFunc(h.gates, func(g gate) bool { return slices.Contains(c.HooksConfig.Disabled, cmp.Or(g.Name, g.Command)) }):
			key = "hooksConfig.disabled"
		case isOff(c.Features.Hooks):
			key = "features.hooks"
		default:
			continue
		}
		h.fail(h.Name, key+" in "+c.path+" switches the hook off", "take that out")
	}
	if h.Name != "codex" || len(configs) == 0 {
		return
	}
	// Only Codex can tell whether the hash that the user trusted is still the hook's.
	for _, g := range h.gates {
		switch state := configs[0].Hooks.State[g.file.Path+":pre_tool_use:"+g.Position]; {
		case isOff(state.Enabled):
			h.fail(h.Name, "the hook is switched off in Codex", "start Codex, type /hooks and switch it on")
		case state.TrustedHash == "":
			h.warn(h.Name, "you have not trusted the hook, so Codex skips it and runs every tool", "start Codex, type /hooks and trust it")
		default:
			h.ok(h.Name, "you have trusted the hook; do so again whenever setup changes it")
		}
	}
}

// checkGatedServers finds calls that pass both the hook and signoff mcp. The hook cannot just let
// those through: it sees only a server's name, which a project's settings can give to any program.
func (h *host) checkGatedServers(configs []config) {
	gated := regexp.MustCompile(`\bsignoff[\w.-]*['"]? mcp\b`)
	for _, c := range configs {
		for _, servers := range []map[string]server{c.Servers, c.Projects[h.Project].Servers} {
			for _, name := range slices.Sorted(maps.Keys(servers)) {
				if s := servers[name]; gated.MatchString(s.Command + " " + strings.Join(s.Args, " ")) {
					h.warn(h.Name, "the MCP server "+name+" is behind signoff mcp as well as the hook, so one call can need two approvals",
						"keep the gate: name the tools that need a person in its --require, in "+c.path+", and let policy allow them")
				}
			}
		}
	}
}
