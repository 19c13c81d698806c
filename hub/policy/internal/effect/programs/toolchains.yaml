# Go, Rust, Ruby, Java, .NET and others. A build or a test runs the project's code, so it is not read-only.
variables: GOOS GOARCH CGO_ENABLED CARGO_TERM_COLOR RUST_BACKTRACE

programs:
  go:
    style: single
    flags: -C=dir -toolexec=! -mod=! -modfile=! -overlay=! -debug-trace=! -debug-actiongraph=! -debug-runtime-trace=!
    commands:
      version help: read_only
      doc: {is: read_only, flags: -http!}
      env: {is: read_only, flags: -w! -u! -json}
      list: {is: read_only, flags: -f= -tags= -m -json=~ -deps -export! -compiled!}
      mod: {commands: {graph why verify: read_only}}
      run test tool: {operands: rest}
      build install get generate vet fmt clean work: none
  gofmt: {is: read_only, style: single, flags: -w! -cpuprofile=write -r= -l -d -s -e, operands: read, when: {-w: {is: edits, operands: edit}}}

  cargo:
    style: exact
    flags: -C=dir -q|--quiet -v|--verbose --color= --offline --locked --frozen --manifest-path= -p|--package= -V --list -h --config=! -Z=!
    help: -h
    when: {-V|--list: read_only}
    commands:
      <<: &subcommands
        version help search locate-project pkgid read-manifest verify-project: read_only
        # Without these flags they may write Cargo.lock.
        tree metadata info: {flags: --no-deps, when: {--locked|--frozen|--no-deps: read_only}}
        fmt: {flags: --check --all, when: {--check ^--: read_only, $1=--check ^$2: read_only}}
        publish: {is: publishes, flags: -n|--dry-run --allow-dirty --no-verify --workspace, dry_run: -n}
        yank: publishes
        release: {flags: -x|--execute, when: {-x: publishes}}
        run r: {operands: rest}
        build b check c test t bench clippy doc add remove update install clean: none
      +*: {commands: *subcommands}
  rustc: {flags: -V --version -v, closed: true, when: {-V ^$1: read_only}}
  rustup: {style: exact, commands: {show which check: read_only, toolchain target component: {commands: {list: read_only}}, run: {operands: text command}}}

  gem: {commands: {list search info contents which dependency outdated help: read_only, push: publishes, yank: destroys_data, exec: {operands: command}}}
  bundle bundler: {commands: {exec e: {operands: command}}} # even "list" runs the Gemfile

  pod: {commands: {trunk: {commands: {push: publishes, delete: destroys_data}}}}

  java: {style: single, closed: true, flags: -version -jar -cp|-classpath=, operands: source, when: {-version ^$1: read_only}}
  mvn mvnw:
    style: single
    flags: -f|-file= -pl|-projects= -P= -s|-settings= -T= -D= -rf=
    when: {"$*=deploy|deploy:*|*:deploy|*:deploy-file|release:perform": publishes, "$*=flyway:clean|liquibase:dropall": destroys_data}
  gradle gradlew:
    style: exact
    flags: -m|--dry-run -x|--exclude-task= -p|--project-dir= --tests= -q -i -s --no-daemon
    dry_run: -m
    when:
      $*=flywayclean|*:flywayclean: destroys_data
      $*=publish|*:publish|*publish*repository|*publishplugins|*publishto*central*|*publishtosonatype|uploadarchives|jib|*:jib: publishes
  dotnet:
    style: exact
    flags: --info --list-sdks --list-runtimes
    when: {--info|--list-sdks|--list-runtimes: read_only}
    commands:
      nuget: {commands: {push: publishes, delete: destroys_data}}
      ef:
        flags: -p|--project= -s|--startup-project= -c|--context=
        commands: {database: {commands: {drop: {is: destroys_data, flags: --dry-run -f, dry_run: --dry-run}, update: {when: {$1=0: destroys_data}}}}}
      build restore publish pack add: none # "publish" only fills a folder
  nuget: {commands: {push: publishes, delete: destroys_data}}
  composer: {commands: {exec: {operands: command}}}
  dart flutter: {commands: {pub: {commands: {publish: {is: publishes, flags: -n|--dry-run, dry_run: -n}}}}}
  goreleaser: {flags: --snapshot --clean --skip=, dry_run: --snapshot, commands: {release publish: publishes}}

examples:
  read_only: [go env GOPATH, go list -m all, go doc fmt, gofmt -l ., cargo +nightly fmt --check, cargo fmt --all -- --check, cargo tree --locked, cargo -V, gem list, java -version, dotnet --info]
  none:
    - go build ./... && go test -run X ./... -help
    - go env -w GOFLAGS=-x
    - go list -toolexec ./a -export
    - cargo build --release; cargo clean
    - cargo tree
    - cargo release patch
    - java -javaagent:a.jar -version
    - cargo fmt
    - cargo fmt -- --check --print-config default out
    - cargo publish -p a --dry-run
    - mvn -pl deploy clean install
    - ./gradlew build publishToMavenLocal -x publish
    - dotnet publish -c Release
    - goreleaser release --clean --snapshot
  publishes: [cargo release patch -x, pod trunk push, cargo +stable publish, gem push a.gem, ./mvnw -B clean deploy, "gradle :lib:publish", dotnet nuget push a.nupkg, goreleaser release]
  destroys_data: [gem yank a -v 1, dotnet ef database drop -f, "mvn flyway:clean"]
  deletes_files: [bundle exec rm -r b]
  writes a.go: [gofmt -w a.go]
