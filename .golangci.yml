version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    depguard:
      rules:
        websocket:
          list-mode: lax
          files: ["$all", "!**/api/wire/*.go"]
          deny:
            - {pkg: nhooyr.io/websocket, desc: "only api/wire imports the WebSocket library"}
        redis:
          list-mode: lax
          files: ["$all", "!$test", "!**/hub/internal/store/*.go", "!**/testdata/**", "!**/cmd/signoff-bench/floor.go"]
          deny:
            - {pkg: github.com/redis/go-redis, desc: "all Redis code is in hub/internal/store"}
        sql:
          list-mode: lax
          files: ["$all", "!$test", "!**/hub/internal/archive/*.go", "!**/testdata/**"]
          deny:
            - {pkg: database/sql, desc: "all SQL is in hub/internal/archive"}
        miniredis:
          list-mode: lax
          files: ["$all", "!**/hub/internal/embedded/*.go"]
          deny:
            - {pkg: github.com/alicebob/miniredis, desc: "only hub/internal/embedded runs miniredis"}
        gin:
          list-mode: lax
          files: ["$all", "!${base-path}/api/**"]
          deny:
            - {pkg: github.com/gin-gonic/gin, desc: "only api serves HTTP"}
        hub:
          list-mode: lax
          files: ["${base-path}/hub/**", "!$test"]
          allow:
            - github.com/signoff/signoff/hub
          deny:
            - {pkg: github.com/signoff/signoff, desc: "imports point from cmd to api to hub"}
        hub-basics:
          list-mode: lax
          files: ["${base-path}/hub/internal/counter/**", "${base-path}/hub/internal/embedded/**", "${base-path}/hub/internal/mask/**", "${base-path}/hub/internal/multimap/**", "${base-path}/hub/internal/recent/**", "${base-path}/hub/internal/refusal/**", "${base-path}/hub/internal/role/**", "!$test"]
          deny:
            - {pkg: github.com/signoff/signoff, desc: "these import nothing of this module"}
        hub-ground:
          list-mode: lax
          files: ["${base-path}/hub/internal/store/**", "${base-path}/hub/internal/background/**", "${base-path}/hub/internal/words/**", "!$test"]
          allow:
            - github.com/signoff/signoff/hub/approval
            - github.com/signoff/signoff/hub/internal/embedded
            - github.com/signoff/signoff/hub/internal/multimap
            - github.com/signoff/signoff/hub/internal/recent
            - github.com/signoff/signoff/hub/internal/refusal
          deny:
            - {pkg: github.com/signoff/signoff, desc: "the store and the runner know no room"}
        hub-rooms:
          list-mode: lax
          files: ["${base-path}/hub/internal/activity/**", "${base-path}/hub/internal/archive/**", "${base-path}/hub/internal/evaluation/**", "${base-path}/hub/internal/tally/**", "${base-path}/hub/internal/history/**", "${base-path}/hub/internal/journal/**", "${base-path}/hub/internal/judge/**", "${base-path}/hub/internal/presence/**", "!$test"]
          allow:
            - github.com/signoff/signoff/hub/approval
            - github.com/signoff/signoff/hub/policy
            - github.com/signoff/signoff/hub/internal/background
            - github.com/signoff/signoff/hub/internal/counter
            - github.com/signoff/signoff/hub/internal/mask
            - github.com/signoff/signoff/hub/internal/multimap
            - github.com/signoff/signoff/hub/internal/recent
            - github.com/signoff/signoff/hub/internal/refusal
            - github.com/signoff/signoff/hub/internal/role
            - github.com/signoff/signoff/hub/internal/store
            - github.com/signoff/signoff/hub/internal/words
            - github.com/signoff/signoff/hub/internal/archive
            - github.com/signoff/signoff/hub/internal/evaluation
            - github.com/signoff/signoff/hub/internal/tally
          deny:
            - {pkg: github.com/signoff/signoff, desc: "these rooms know no room but the archive, and no room knows Hub"}
        hub-upper-rooms:
          list-mode: lax
          files: ["${base-path}/hub/internal/access/**", "${base-path}/hub/internal/cards/**", "${base-path}/hub/internal/feed/**", "${base-path}/hub/internal/outbox/**", "!$test"]
          allow:
            - github.com/signoff/signoff/hub/approval
            - github.com/signoff/signoff/hub/policy
            - github.com/signoff/signoff/hub/internal/background
            - github.com/signoff/signoff/hub/internal/counter
            - github.com/signoff/signoff/hub/internal/mask
            - github.com/signoff/signoff/hub/internal/multimap
            - github.com/signoff/signoff/hub/internal/refusal
            - github.com/signoff/signoff/hub/internal/role
            - github.com/signoff/signoff/hub/internal/store
            - github.com/signoff/signoff/hub/internal/words
            - github.com/signoff/signoff/hub/internal/archive
            - github.com/signoff/signoff/hub/internal/activity
            - github.com/signoff/signoff/hub/internal/journal
          deny:
            - {pkg: github.com/signoff/signoff, desc: "of the rooms, these know only activity, archive and journal, and no room knows Hub"}
        hub-enroll:
          list-mode: lax
          files: ["${base-path}/hub/internal/enroll/**", "!$test"]
          allow:
            - github.com/signoff/signoff/hub/internal/access
            - github.com/signoff/signoff/hub/internal/background
            - github.com/signoff/signoff/hub/internal/journal
            - github.com/signoff/signoff/hub/internal/refusal
            - github.com/signoff/signoff/hub/internal/role
            - github.com/signoff/signoff/hub/internal/store
          deny:
            - {pkg: github.com/signoff/signoff, desc: "of the rooms, enroll knows only access and journal, and no room knows Hub"}
        hub-routing:
          list-mode: lax
          files: ["${base-path}/hub/internal/routing/**", "!$test"]
          allow:
            - github.com/signoff/signoff/hub/approval
          deny:
            - {pkg: github.com/signoff/signoff, desc: "routing knows only hub/approval"}
        approval:
          list-mode: lax
          files: ["${base-path}/hub/approval/**", "!$test"]
          deny:
            - {pkg: github.com/signoff/signoff, desc: "hub/approval stands alone"}
            - {pkg: os, desc: "hub/approval does no I/O"}
            - {pkg: net, desc: "hub/approval does no I/O"}
        api:
          list-mode: lax
          files: ["${base-path}/api/**", "!$test"]
          deny:
            - {pkg: github.com/signoff/signoff/cmd, desc: "imports point from cmd to api to hub"}
            - {pkg: github.com/signoff/signoff/agentsdk, desc: "the hub does not use its own SDK"}
        api-packages:
          list-mode: lax
          files: ["${base-path}/api/internal/**"]
          allow:
            - github.com/signoff/signoff/api/internal/edge
            - github.com/signoff/signoff/api/internal/chat
            - github.com/signoff/signoff/api/internal/plain
          deny:
            - {pkg: github.com/signoff/signoff/api/internal, desc: "no API package imports another; what they share is in edge, chat and plain"}
        leaves:
          list-mode: lax
          files: ["${base-path}/api/wire/**", "${base-path}/web/**", "!$test"]
          deny:
            - {pkg: github.com/signoff/signoff, desc: "api/wire and web import nothing of this module"}
        sdk:
          list-mode: lax
          files: ["${base-path}/agentsdk/**", "!$test"]
          allow:
            - github.com/signoff/signoff/api/wire
            - github.com/signoff/signoff/agentsdk
          deny:
            - {pkg: github.com/signoff/signoff, desc: "of this module the SDK imports only api/wire"}
        rigs:
          list-mode: lax
          files: ["$all", "!$test", "!**/testdata/**"]
          deny:
            - {pkg: github.com/signoff/signoff/hub/testdata, desc: "a test rig"}
            - {pkg: github.com/signoff/signoff/cmd/signoff/testdata, desc: "a test rig"}
    nolintlint:
      require-explanation: true
      require-specific: true
    usestdlibvars:
      http-method: false
      http-status-code: false
  exclusions:
    presets:
      - std-error-handling
    rules:
      # The library lives on under another import path with the same API. Only this file would change.
      - {path: api/wire/conn.go, linters: [staticcheck], text: "SA1019: .*nhooyr.io/websocket"}

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable:
    - gofmt
