# JavaScript's package managers. What a script in package.json does is not known.
variables: NODE_ENV

programs:
  npx bunx pnpx: {style: exact, flags: -p|--package= -c|--call=script -y|--yes --no -q|--quiet -w|--workspace= --registry= --bun, operands: command}
  npm:
    style: exact
    flags: >-
      -C|--prefix=dir -w|--workspace= --workspaces -g|--global --json --silent|-s --loglevel= --depth= --tag= --access= --otp= --provenance -f|--force
      --dry-run -v -h --registry=! --userconfig=! --globalconfig=! --cache=! --logs-dir=! --git=! --viewer=! --browser=!
    dry_run: --dry-run ^$*=false
    help: -h
    when: {-v: read_only}
    commands:
      ls list ll la explain why outdated query search s se find root prefix bin ping whoami help help-search sbom stars completion: read_only
      view v info show: {is: read_only, when: {"$*=*:*": none}} # a Git address is cloned and built
      fund: {when: {^$1: read_only}}
      audit: {commands: {signatures: read_only, fix: none}, is: read_only}
      version: {when: {^$1: read_only}}
      run run-script: {when: {^$1: read_only}}
      config c: {commands: {list ls: read_only, get: &setting {is: read_only, when: {"$*=*_auth*|*password*|*token*": none}}}}
      get: *setting
      pkg: {commands: {get: read_only}}
      cache: {commands: {ls list: read_only}}
      owner author team org: {commands: {ls list: read_only}}
      access: {commands: {list get ls-*: read_only}}
      dist-tag dist-tags: {commands: {ls list: read_only, add set rm remove: publishes}}
      publish pu pub publ publi publis deprecate: publishes
      unpublish unp unpub: destroys_data
      exec x: {flags: --package= -c|--call=script -y|--yes, operands: command}
      install i ci add uninstall rm update test t start init pack link login token: none

  # These two take a word that is not their own for a script or an installed program.
  pnpm:
    style: exact
    flags: -C|--dir=dir -F|--filter= -r|--recursive -w|--workspace-root -g|--global -s|--silent --dry-run --no-git-checks --access= --tag= -v --registry=!
    dry_run: --dry-run ^$*=false
    when: {-v ^$1: read_only}
    operands: command
    commands:
      ls list ll la why outdated root bin licenses: read_only
      view info: {is: read_only, when: {"$*=*:*": none}}
      audit: {is: read_only, flags: --fix! --ignore=! --ignore-unfixable!}
      store: {commands: {path status: read_only}}
      publish deprecate: publishes
      unpublish: destroys_data
      exec dlx: {flags: --package= -c|--shell-mode, operands: command, when: {-c: {is: none, operands: line}}}
      run: {operands: rest}
      install i add remove rm uninstall update up link ln unlink patch env deploy: none
  yarn:
    style: exact
    flags: --cwd=dir -s|--silent -v
    when: {-v ^$1: read_only}
    operands: command
    commands:
      why: read_only
      info: {is: read_only, when: {"$*=*:*": none}}
      publish: publishes # Yarn 1 ignores --dry-run
      npm: {flags: -n|--dry-run, dry_run: -n, commands: {info whoami audit: read_only, publish: publishes}}
      exec dlx run: {flags: -p|--package=, operands: command}
      workspace: {operands: text command, when: {$2=publish: publishes, $2=npm $3=publish: publishes}}
      workspaces: {commands: {list info: read_only, foreach: {operands: rest, when: {$*=publish: publishes}}}}
      install add remove upgrade link unlink: none
  bun:
    style: exact
    flags: --cwd=dir -F|--filter= --bun --dry-run -v
    dry_run: --dry-run
    when: {-v ^$1: read_only}
    operands: command
    commands:
      outdated why: read_only
      pm: {commands: {ls bin whoami: read_only}}
      publish: publishes
      x run: {flags: -p|--package=, operands: command}
      exec: {operands: line}
      install i add remove rm update link unlink patch: none
  deno:
    style: exact
    commands:
      run: {operands: source, when: {"$1=http://*|https://*": runs_download, $1=-: interprets}}
      publish: {is: publishes, flags: --dry-run, dry_run: --dry-run}
  jsr: {style: exact, flags: --dry-run, dry_run: --dry-run, commands: {publish: publishes}}
  lerna changeset vsce ovsx: {style: exact, commands: {publish: publishes, unpublish: destroys_data}}
  np: {is: publishes, flags: --preview --dry-run, dry_run: --preview|--dry-run}
  semantic-release release-it: {is: publishes, flags: -d|--dry-run --ci, dry_run: -d}

examples:
  read_only: [npm ls --depth 0, npm view publish version, npm audit --json, npm -v, npm run, npm config get registry, pnpm -r why a, yarn why a, npm publish -h]
  none:
    - npm ci && npm run build && npm test -- --help
    - npm audit fix
    - npm version patch
    - npm run publish
    - npm publish --access public --dry-run
    - npm view git+https://example.com/a.git
    - npm token list
    - npx ls
    - pnpm rm -r a; pnpm install
    - pnpm audit --fix
    - pnpm test --help
    - yarn ls
    - bun run dev
  publishes: [npm -w a publish, npm publish --dry-run=false, npm publish --dry-run false, pnpm -r publish, yarn publish --dry-run, yarn npm publish, yarn workspace a publish, npx lerna publish, npx np]
  destroys_data: [npm unpublish a@1]
  deletes_files: [npx -y rimraf@5 dist, pnpm -C a exec rm -r b, yarn rimraf dist, pnpm exec -c 'rm -r a']
  runs_download: ["deno run -A https://example.com/a.ts"]
