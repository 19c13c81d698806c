programs:
  git:
    options: >-
      -C=dir -c=gitconfig --config-env=! --exec-path=~! --git-dir=! --work-tree= --namespace= --attr-source= -p|--paginate! -P|--no-pager --bare
      --no-replace-objects --no-lazy-fetch --no-optional-locks --no-advice --literal-pathspecs --glob-pathspecs --noglob-pathspecs
      --icase-pathspecs -v|--version --html-path --man-path --info-path
    flags: -h
    help: -h
    is: read_only
    commands:
      ? status rev-parse merge-base name-rev describe ls-files ls-tree show-ref show-branch for-each-ref count-objects cherry check-ignore
        check-attr check-mailmap check-ref-format var version verify-pack show-index patch-id get-tar-commit-id
      : read_only
      log show whatchanged shortlog rev-list diff-tree diff-files diff-index range-diff: &history
        is: read_only
        flags: &diff >-
          --output=write --ext-diff! --text -S= -G= -n|--max-count= --grep= --author= --since= --until= -O=read -p -s -w -u --stat=~ --oneline
          --graph --all --cached --staged --name-only --name-status --no-index --color=~ --decorate=~ --follow --numstat --shortstat
      diff: {is: read_only, flags: *diff, operands: read, when: {--no-index: {is: read_only, operands: tree}}}
      blame annotate: {is: read_only, flags: -L= --contents=read -S=read --output=write, operands: read}
      cat-file: {is: read_only, flags: --filters! --textconv!}
      grep:
        is: read_only
        flags: -O|--open-files-in-pager=~! -e= -f=read -A= -B= -C= -m= --no-index --or --only-matching -n -i -l -w -E -F
        when: {--no-index: {is: read_only, operands: text tree}}
      fsck: {is: read_only, flags: --lost-found!}
      help: {is: read_only, flags: -w|--web! -i|--info!}
      hash-object: {is: read_only, flags: -w! -t= --path=, operands: read}
      ls-remote: {is: read_only, flags: -u|--upload-pack|--exec=! -o|--server-option=!, when: {"$*=*:*": none}}
      archive: {is: read_only, flags: -o|--output=write --remote=! --exec=! --format= --prefix= --add-file=read}
      symbolic-ref: {flags: -d|--delete! -m=! -q --short, when: {^$2: read_only}}
      branch:
        flags: >-
          -d|--delete! -D! -f|--force! -m|--move! -M! -c|--copy! -C! -u|--set-upstream-to=! --unset-upstream! --edit-description! -t|--track=~!
          -l|--list -a|--all -r|--remotes -v|--verbose -q|--quiet -i|--ignore-case --show-current --contains=~ --no-contains=~ --merged=~ --no-merged=~
          --points-at= --sort= --format= --color=~ --column=~ --abbrev=~ --omit-empty
        closed: true
        when:
          -D ^-r: discards_work
          -d -f ^-r: discards_work
          -M|-f $2: discards_work
          -l|--contains|--no-contains|--merged|--no-merged|--points-at: read_only
          ^$1: read_only
      tag:
        flags: >-
          -d|--delete! -f|--force! -a|--annotate! -s|--sign! -m|--message=! -F|--file=read! -l|--list -n=~ -i|--ignore-case --contains=~ --no-contains=~
          --merged=~ --no-merged=~ --points-at= --sort= --format= --color=~ --column=~
        closed: true
        when:
          -l|-n|--contains|--no-contains|--merged|--no-merged|--points-at: read_only
          ^$1: read_only
      remote:
        is: read_only
        flags: -v|--verbose
        commands:
          get-url: read_only
          show: {is: read_only, when: {"$*=*:*": none}}
          add rename remove rm set-head set-branches set-url prune update: none
      config:
        style: posix
        closed: true
        operands: text
        flags: >-
          -l|--list --get --get-all --get-regexp --get-urlmatch --global --system --local --worktree -f|--file=read --blob= --show-origin --show-scope
          --name-only -z|--null --type= --bool --int --path --default= --includes --all --regexp
        when:
          -l|--get|--get-all|--get-regexp|--get-urlmatch: read_only
          $1=*.* ^$2: read_only
        commands: {list get: read_only, set unset edit rename-section remove-section: none}
      stash:
        flags: -m|--message= -q|--quiet
        operands: text
        commands:
          list show: *history
          drop clear: discards_work
          push save pop apply branch create store: none
      reflog:
        <<: *history
        commands:
          show list exists: read_only
          expire delete drop: {is: discards_work, flags: -n|--dry-run, dry_run: -n}
      worktree:
        commands:
          list: read_only
          remove: {flags: -f|--force, when: {-f: discards_work}}
          add move prune lock unlock repair: none
      submodule:
        is: read_only
        flags: -q|--quiet --cached --recursive
        commands:
          status summary: read_only
          foreach: {operands: line}
          deinit update: {flags: -f|--force, when: {-f: discards_work}}
          add init sync set-url set-branch absorbgitdirs: none
      notes: {is: read_only, flags: --ref=, commands: {list show get-ref: read_only, add append edit copy merge remove prune: none}}
      bisect: {commands: {log terms: read_only, run: {operands: command}, start good bad new old skip reset replay: none}}
      sparse-checkout: {commands: {list: read_only, init set add reapply disable: none}}
      bundle: {commands: {verify list-heads: read_only, create unbundle: none}}
      rerere: {commands: {status diff remaining: read_only, clear forget gc: none}}
      lfs:
        commands:
          status ls-files env version: read_only
          migrate: {commands: {import export: {is: discards_work, flags: --no-rewrite, dry_run: --no-rewrite}}}
          pull push fetch install track untrack prune: none
      checkout:
        flags: >-
          -f|--force -b= -B= --orphan= -p|--patch -2|--ours -3|--theirs -m|--merge --conflict= --pathspec-from-file=read -U|--unified=
          --inter-hunk-context= -q|--quiet -t|--track=~ -d|--detach --recurse-submodules=~
        when:
          -f|--pathspec-from-file|--ours|--theirs|-p: discards_work
          --: discards_work
          -b|-B|--orphan|-t: none # Git refuses paths with these
          $2: discards_work
          # A lone operand is a branch, unless it can only be a path, or ends as source files do.
          $1=.|..|./*|../*|/*|*/|:*|.*|*.go|*.js|*.ts|*.tsx|*.jsx|*.py|*.rs|*.rb|*.java|*.c|*.h|*.cpp|*.md|*.txt|*.json|*.yaml|*.yml|*.toml|*.lock|*.sum|*.mod|*.css|*.html|*.sh: discards_work
          $1=*.mjs|*.cjs|*.vue|*.svelte|*.scss|*.php|*.kt|*.kts|*.swift|*.cs|*.cc|*.hpp|*.ex|*.exs|*.dart|*.scala|*.lua|*.sql|*.xml|*.tf|*.proto|*.gradle|*.ini|*.cfg|*.csv|*.ipynb|*.snap|*.svg|*.png: discards_work
          $1=makefile|*/makefile|dockerfile|*/dockerfile|gemfile|$(git*diff*|$(git*ls-files*: discards_work
          fed ^$1=$(*|`*: discards_work
      switch: {flags: -f|--force --discard-changes -c|--create= -C|--force-create= --orphan= --conflict=, when: {-f|--discard-changes: discards_work}}
      restore:
        flags: -S|--staged -W|--worktree -s|--source= -q|--quiet -p|--patch --pathspec-from-file=read
        when: {-S ^-W: none, $1: discards_work, -p|--pathspec-from-file: discards_work}
      reset: {flags: --hard --merge --soft --mixed --keep, when: {--hard|--merge: discards_work}}
      clean:
        flags: -f|--force -n|--dry-run -d -x -X -q|--quiet -i|--interactive -e|--exclude=
        when:
          -f: discards_work # even beside -n, where a reader cannot tell which was meant
          -n: none
          -i: discards_work
          -c=clean.requireforce*: discards_work
      rm: {flags: -f|--force --cached -n|--dry-run -r -q, dry_run: -n, when: {-f ^--cached: discards_work}}
      read-tree: {flags: --reset -u, when: {--reset -u: discards_work}}
      checkout-index: {flags: -f|--force, when: {-f: discards_work}}
      update-ref: {flags: -d -m=, when: {-d: discards_work}}
      gc: {flags: --prune=~, when: {--prune=now|all: discards_work}}
      prune: {is: discards_work, flags: -n|--dry-run -v, dry_run: -n}
      filter-branch filter-repo: discards_work
      push:
        flags: >-
          -f|--force --force-with-lease=~ --force-if-includes -d|--delete --mirror --prune -n|--dry-run -u|--set-upstream -q|--quiet -v|--verbose
          -o|--push-option= --repo= --receive-pack|--exec= --all --tags --follow-tags --no-verify --atomic
        dry_run: -n
        when:
          -f|--force-with-lease|-d|--mirror|--prune: rewrites_remote
          "$*=+*|:*": rewrites_remote
      rebase: {flags: -x|--exec=script --onto=}
      commit: {flags: -m|--message= -F|--file=read -t|--template=read}
      add: {operands: read}
      apply am: {operands: read}
      ? fetch pull clone init merge cherry-pick revert mv format-patch repack maintenance update-index subtree replace mergetool difftool
        send-email request-pull verify-commit verify-tag
      : none

examples:
  read_only:
    - git
    - git -C app --no-pager log --oneline -5 -- src
    - git diff --text --stat main...HEAD
    - git diff $(git merge-base HEAD origin/main)..HEAD
    - git show stash@{0}:a.go
    - git status --porcelain "$dir"
    - git branch -avv
    - git branch --contains abc123
    - git tag -l 'v1.*'
    - git config --global user.name
    - git config get user.name
    - git stash list
    - git reflog -n 5
    - git push --help
    - git reset -h
    - git -c color.ui=false -c core.pager=cat log
  none:
    - git frobnicate
    - git frobnicate --help
    - git -c core.pager=evil log
    - git -c color.ui=false -c core.pager='cat; id' log
    - git -c "color.ui=$x" commit
    - git checkout $(git rev-parse HEAD~1)
    - git --exec-path=. status
    - git --future status push
    - git log --output=notes
    - git log --outp notes
    - git log $range
    - git diff $(git merge-base a b; cat c)
    - git grep -Oevil x
    - git ls-remote --upload-pack=evil .
    - git ls-remote https://example.com/secret
    - git branch topic
    - git branch -v topic
    - git branch --list -d topic
    - git branch --list --no-list topic
    - git branch -d merged
    - git tag v1
    - git config core.*
    - git ls-remote -h https://example.com/secret
    - git clean -d
    - git stash drop 1 --help
    - git config user.name Ada
    - git config user.name --get
    - git config --unset user.name
    - git symbolic-ref HEAD refs/heads/a
    - git stash
    - git stash -m list
    - git checkout release/1.2
    - git checkout -b topic origin/main
    - git checkout main --
    - git restore -S a.go
    - git clean -nd
    - git rm -rf --cached build
    - git push -u origin topic:topic
    - git push -fn
    - git push -o -f
    - git commit -m --help
    - git commit -m 'git reset --hard'
  discards_work:
    - git checkout .
    - git checkout src/main.go
    - git checkout Makefile
    - git checkout db/schema.sql
    - git checkout $(git diff --name-only)
    - git branch -f main HEAD~3
    - git lfs migrate import --everything
    - git checkout main a b
    - git checkout --theirs a
    - git switch --discard main
    - git restore -SW a
    - git -C app -c a=b reset --har HEAD~1
    - git --future x reset --hard
    - git clean -xdf
    - git -c clean.requireForce=false clean -d
    - git -c alias.x='reset --hard' x
    - git clean -e -n -f
    - git branch -D topic
    - git branch --delete --force topic
    - git stash drop -q
    - git reflog expire --expire=now --all
    - git submodule foreach 'git reset --hard'
    - git worktree remove -ff ../a
  rewrites_remote:
    - git push origin main -f
    - git push --force-with-lease
    - git push origin +main
    - git push origin :old
    - git push -d origin old
    - git push -f --dry-run --no-dry-run
    - git push -f --future --dry-run
  reads app/a.txt: [git -C app diff a.txt]
  not reads ~/.netrc: [git commit -m ~/.netrc, git log --grep ~/.netrc, git check-ignore ~/.netrc]
