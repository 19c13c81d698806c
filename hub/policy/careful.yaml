# Signoff's careful policy: --policy builtin:careful
# To add to it, start your own file with "extends: builtin:careful".
extends: builtin
disable: [watch-network] # the network asks here
default_action: ask

policies:
  - name: allow-reading
    rules:
      - action: allow
        message: this only reads
        when: {effect: read_only}

  - name: allow-edits
    match:
      tool: [write, edit, write_file, edit_file, create_directory, move_file]
    rules:
      - action: allow
        message: this edits files in the working directory
        when:
          writes: "./**"
          # Git runs what its settings name, even for "git status", and takes a directory with a HEAD for a repository.
          # Hosts run the servers and scripts that theirs do.
          path_not_matches: [
            "**/.git", "**/.git/**", "**/HEAD", "**/.gitconfig", "~/.config/**", "**/.mcp.json", "**/.claude.json", "**/.envrc",
            "**/.claude/**", "**/.codex/**", "**/.gemini/**", "**/.cursor/**", "**/.opencode/**", "**/opencode.json*", "**/.vscode/mcp.json"]

  - name: allow-bookkeeping
    match:
      tool: [
        TodoWrite, TodoRead, Task, Agent, TaskCreate, TaskUpdate, TaskList, TaskGet, TaskOutput, TaskStop, BashOutput, KillShell,
        AskUserQuestion, EnterPlanMode, ExitPlanMode, Skill, ToolSearch, update_plan, request_user_input, write_todos, ask_user,
        enter_plan_mode, exit_plan_mode]
    rules:
      - action: allow
        message: this is the host's own bookkeeping
        when: {expr: "!tool.lowerAscii().startsWith('mcp_')"}

tests:
  - {name: reading runs, tool: exec, params: {command: "git log --oneline | head"}, expect: allow}
  - {name: anything else asks, tool: exec, params: {command: "git log && make"}, expect: ask}
  - {name: the network asks, tool: exec, params: {command: "curl https://example.com"}, expect: ask}
  - {name: an edit in the project runs, tool: Edit, working_dir: /app, params: {file_path: /app/main.go}, expect: allow}
  - {name: an edit elsewhere asks, tool: Edit, working_dir: /app, params: {file_path: /app/../main.go}, expect: ask}
  - {name: an edit of Git's settings asks, tool: Write, working_dir: /app, params: {file_path: .git/config}, expect: ask}
  - {name: an edit of a host's servers asks, tool: Write, working_dir: /app, params: {file_path: .cursor/mcp.json}, expect: ask}
  - {name: a to-do list runs, tool: TodoWrite, expect: allow}
  - {name: an MCP tool of that name asks, tool: mcp__other__TodoWrite, expect: ask}
  - {name: credentials are still denied, tool: exec, params: {command: "cat ~/.aws/credentials"}, expect: deny}
