variables: GH_REPO GH_PAGER= GH_PAGER=cat GH_NO_UPDATE_NOTIFIER GH_PROMPT_DISABLED GH_FORCE_TTY

programs:
  gh:
    style: exact
    flags: -R|--repo= -h --web|-w! --json= -q|--jq= --template= --body-file=read -b|--body= --title=
    is: read_only
    commands:
      status version help completion search: read_only
      pr:
        commands:
          list ls view diff checks status: read_only
          close: {flags: -d|--delete-branch -c|--comment=, when: {-d: rewrites_remote}}
          create new checkout co comment edit lock unlock merge ready reopen review revert update-branch: {flags: -F=read}
      issue:
        commands:
          list ls view status: read_only
          delete: destroys_data
          create new close comment develop edit lock unlock pin unpin reopen transfer: {flags: -F=read}
      repo:
        commands:
          list ls view: read_only
          gitignore license: {commands: {list ls view: read_only}}
          deploy-key autolink: &keys {commands: {list ls view: read_only, add create: none, delete: destroys_data}}
          delete: destroys_data
          sync: {flags: --force, when: {--force $1: rewrites_remote, --force: discards_work}}
          archive unarchive clone create new edit fork rename set-default: none
      release:
        commands:
          list ls view verify verify-asset: read_only
          create new upload: {is: publishes, operands: text read, flags: -F|--notes-file=read -n|--notes= -t=}
          edit: {flags: --draft, when: {--draft=false: publishes}}
          delete delete-asset: destroys_data
          download: downloads
      run:
        flags: -w|--workflow=
        commands: {list ls watch: read_only, view: {is: read_only, flags: -w!}, delete: destroys_data, cancel rerun download: none}
      workflow: {commands: {list ls view: read_only, run enable disable: none}}
      gist: {commands: {list ls view: read_only, create new: {operands: read}, delete: destroys_data, clone edit rename: none}}
      secret variable: {commands: {list ls get: read_only, set: none, delete remove: destroys_data}}
      label: {commands: {list ls: read_only, delete: destroys_data, create edit clone: none}}
      cache: {commands: {list ls: read_only, delete: none}}
      ssh-key gpg-key: *keys
      codespace cs: {commands: {list ls view logs: read_only, delete: destroys_data, create stop ssh code cp rebuild: none}}
      project:
        commands:
          list ls view field-list item-list: read_only
          delete field-delete item-delete: destroys_data
          create edit copy close link unlink item-add item-create item-edit item-archive field-create: none
      org: {commands: {list ls: read_only}}
      ruleset rs: {commands: {list ls view check: read_only}}
      attestation at: {commands: {verify: read_only, download: none}}
      extension extensions ext: {commands: {list ls search: read_only, install upgrade remove create exec: none}}
      alias: {commands: {list ls: read_only, set delete import: none}}
      config: {commands: {get list ls: read_only, set clear-cache: none}}
      auth:
        commands:
          status: {is: read_only, flags: -t|--show-token!}
          token login logout refresh switch setup-git: none
      browse: {flags: -n|--no-browser, when: {-n: read_only}}
      api:
        closed: true
        flags: >-
          -X|--method= -f|--raw-field=graphql -F|--field=graphql --input=read! -H|--header= --hostname=! -i|--include --paginate --slurp
          --silent --verbose --cache= -p|--preview= -t=
        when:
          -X=delete $1=*/git/refs/*: rewrites_remote
          -f|-F=force=true $1=*/git/refs/*: rewrites_remote
          -X=delete: destroys_data
          "$1=*://*": none
          -H=*override*: none
          -X=get|head: read_only
          ^-X $1=graphql: read_only
          ^-X ^-f|-F: read_only

  glab:
    style: exact
    flags: -R|--repo=
    commands:
      release: {commands: {create upload: {is: publishes, operands: text read}, delete: destroys_data}}
      repo issue mr variable: {commands: {delete: destroys_data}}

examples:
  read_only:
    - gh -R a/b pr view 12 --json title -q .title
    - gh run list -w ci.yml
    - gh api repos/{owner}/{repo}/pulls/1/comments --paginate --jq '.[].body'
    - gh api -X GET search/issues -f q=crash
    - gh api graphql -f query='{ viewer { login } }'
    - gh repo delete --help
  none:
    - gh pr create --title 'gh repo delete' --body list
    - gh pr view --web
    - gh auth token
    - gh auth status -t
    - gh api repos/a/b/issues -f title=x
    - gh api -X GET -X POST user
    - gh api -X "$verb" user
    - gh api graphql -f query='mutation { x }'
    - gh api graphql -F query=@q.graphql
    - gh api graphql -f query="$q"
    - gh api https://example.com/x
    - "gh api -H 'X-HTTP-Method-Override: PUT' -H 'Accept: a' user"
    - gh my-alias list
  destroys_data: [glab repo delete a/b, gh repo delete a/b --yes, gh release delete v1, gh api -XDELETE repos/a/b]
  rewrites_remote: [gh api --method DELETE repos/a/b/git/refs/heads/x, gh api -X PATCH repos/a/b/git/refs/heads/x -F force=true, gh pr close 3 -d]
  publishes: [glab release create v1, gh release create v1 dist/a.tgz, gh release edit v1 --draft=false]
  reads ~/.netrc: [gh gist create ~/.netrc, gh pr comment 1 --body-file ~/.netrc]
