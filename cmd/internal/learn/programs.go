package learn

import (
	"regexp"
	"strings"
	"sync"
)

// tool is a command whose arguments only pick what to build, check or test. Only these get a wildcard.
type tool struct {
	// flags run another program, or do more than the tool's job. Each counts wherever it
	// stands in the command, so it is cut to the shortest spelling that the tool accepts.
	flags string
	// prose says that its arguments are names and messages, and not files to run or write.
	prose bool
}

// tools lists them by the words that start the command.
var tools = func() map[string]tool {
	const (
		pytest = "--base --pdb --trace --pastebin --pyargs --rootdir --override-ini --tx -p -o -c"
		goTool = "-exec -toolexec -vettool -fixtool -ldflags -gcflags -gccgoflags -asmflags -compiler -overlay -modfile"
		cargo  = "--config --allow- -Z"
		node   = "--config --require --import --loader --plugin --reporter --inspect --exec -c -r"
		script = node + " shell --dir --prefix --node-options -C"
	)
	all := map[string]tool{
		"git add":    {prose: true},
		"git commit": {prose: true, flags: "--am --no-v --fil --te --pa -n -F -t"},
	}
	for flags, commands := range map[string]string{
		pytest: "pytest, py.test",
		goTool: "go test, go build, go vet",
		cargo:  "cargo test, cargo build, cargo check, cargo clippy, cargo fmt, cargo nextest run",
		node:   "jest, vitest run, mocha, tsc, eslint, prettier",
		script: "npm test --, pnpm test, yarn test",

		"--python-e --install --config": "mypy",
		"--init --load --eval --rc":     "pylint",
		"--config":                      "ruff check, ruff format, black, isort, flake8, golangci-lint run",
		"--req -r -I":                   "rspec, rubocop",
		"":                              "gofmt, unittest",
	} {
		for command := range strings.SplitSeq(commands, ", ") {
			all[command] = tool{flags: flags}
		}
	}
	for _, name := range []string{"test", "lint", "build", "check", "typecheck", "format"} {
		for _, command := range []string{"npm run NAME --", "pnpm run NAME", "pnpm NAME", "yarn run NAME", "yarn NAME"} {
			all[strings.Replace(command, "NAME", name, 1)] = tool{flags: script}
		}
	}
	return all
}()

// testScript is a project's own way to run its tests.
var testScript = tool{flags: "--pdb --exec --command --shell --runner --testrunner"}

// runners start what follows them, which decides whether the command is suggested.
var runners = []string{"npx", "bunx", "pnpm exec", "uv run", "poetry run", "pipenv run", "bundle exec"}

var (
	// plainWord has no wildcard, quote, expansion or operator, so it means the same as a pattern and to a shell.
	plainWord  = pattern(`^[\w@%+=:,./-]+$`)
	assignment = pattern(`^[A-Za-z_]\w*\+?=`)
	// hijacking variables choose the program, or load code into it.
	hijacking = pattern(`(?i)^(PATH|ENV|BASH_ENV|SHELL|(LD|DYLD|GIT|NPM_CONFIG)_\w+|\w*(OPTIONS|OPTS?|FLAGS|STARTUP|INSPECT|WRAPPER|RUNNER))\+?=`)

	python         = pattern(`^(python|pypy)[\d.]*$`)
	interpreter    = pattern(`^(python|pypy|node|nodejs|tsx|ts-node|ruby|perl|php|lua|luajit|julia|rscript)[\d.]*$`)
	scriptFile     = pattern(`^[^-].*\.(py|[cm]?[jt]s|rb|pl|php|lua|jl|[rR])$`)
	testScriptName = pattern(`^(run[_-]?)?tests?(\.\w+)?$`)

	// takesCode is the shells, and other programs that run their input or change the shell for what follows.
	takesCode = pattern(`^((a|ba|c|da|fi|k|mk|tc|z|tcl|wi|xon|elvi|pw|j)?sh|nu|cmd|powershell|wsl|osascript|expect|script|tmux|screen|` +
		`i?python|pypy|node|nodejs|deno|bun|tsx|ts-node|ruby|irb|pry|perl|php|lua|luajit|julia|r|rscript|ghci|runghc|erl|iex|elixir|groovy|scala|guile|racket|sbcl|` +
		`gdb|lldb|ed|ex|vi|vim|nvim|emacs|at|batch|crontab|nc|ncat|socat|telnet|su|pkexec|runuser|nsenter|unshare|systemd-run|` +
		`eval|source|alias|hash|enable|trap|export|declare|typeset|readonly|local|set|shopt|unset|read|mapfile|readarray|printf|popd)[\d.]*$`)
	// builders take their work from the project's files, so they may stand alone.
	builders = pattern(`^(make|ninja|just|rake|tox|nox|ctest|mvn|gradle)$`)

	// alarming words say what policy cannot see in a script, a target or a tool that it does not know.
	alarming = pattern(`(?i)deploy|publish|destroy|delete|purge|terminate|` +
		`(^|[^a-z])(release|prod|production|live|drop|wipe|nuke|reset|force|shutdown|reboot|(db)?shell|repl|console|exec|eval|stdin)([^a-z]|$)`)
)

// pattern compiles at first use, so that commands which never need it start no later.
func pattern(text string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(text) })
}
