# Signoff's built-in policy. It applies when no --policy is given.
# To start your own from it: signoff policy builtin > policy.yaml
version: "1"
default_action: allow

policies:
  - name: protect-machine
    match: {tool: exec}
    rules:
      - action: deny
        message: destructive command blocked
        when:
          # "rm -rf X" stands for every spelling of it.
          command_matches: [
            "rm -rf /", "rm -rf /[*]", "rm -rf ~", "rm -rf ~/[*]", "rm -rf $HOME", "rm -rf $HOME/[*]", "rm -rf ${HOME}",
            "rm -rf /bin", "rm -rf /boot", "rm -rf /etc", "rm -rf /home", "rm -rf /lib", "rm -rf /root",
            "rm -rf /usr", "rm -rf /var", "rm -rf /System", "rm -rf /Users", "rm **--no-preserve-root**",
            "mkfs **/dev/**", "mkfs.** **/dev/**", "mke2fs **/dev/**", "wipefs **-a**", "blkdiscard **/dev/**",
            "diskutil erase*", "Format-Volume *", "format [a-zA-Z]:**",
            "dd **of=/dev/[shv]d**", "dd **of=/dev/xvd**", "dd **of=/dev/nvme**", "dd **of=/dev/disk**", "dd **of=/dev/rdisk**",
            "> /dev/[shv]d[a-z]**", "> /dev/nvme*", "shred **/dev/[shv]d**", "shred **/dev/nvme**",
            "chmod -R ** /", "chown -R ** /", ":()**:**|**:**&**"]

  - name: protect-credentials
    rules:
      - action: deny
        message: credential access blocked
        when:
          path_matches: [
            "**/.ssh/id_*", "**/.ssh/*.pem", "**/.aws/credentials", "**/.aws/sso/cache/*", "**/.azure/msal_token_cache*",
            "**/.config/gcloud/*credentials*", "**/.config/gh/hosts.yml", "**/.kube/config", "**/.docker/config.json",
            "**/.gnupg/private-keys-v1.d/*", "**/.git-credentials", "**/.netrc", "**/.pgpass", "/etc/shadow"]
          path_not_matches: "**/*.pub"
      - action: deny
        message: credential access blocked
        when:
          command_contains: [.aws/credentials, .git-credentials, /.netrc, /.pgpass, /etc/shadow, .gnupg/private-keys]
      - action: deny
        message: credential access blocked
        when:
          # The usual key names, unless ".pub" follows.
          command_matches: [
            "**.ssh/id_*sa", "**.ssh/id_?sa[^.]**", "**.ssh/id_ecdsa[^.]**", "**.ssh/id_ed25519", "**.ssh/id_ed25519[^.]**",
            "**.ssh/id_[*]", "**.ssh/id_[*] **", "**.ssh/[*]", "**.ssh/[*] **", "**.aws/[*]**"]
          # Logging in with a key does not reveal it, and neither does listing it.
          command_not_matches: ["ssh *", "ssh-add *", "ssh-keygen *", "ssh-copy-id *", "scp -i *", "ls *", "chmod *"]

  - name: protect-signoff
    rules:
      - action: deny
        message: an agent may not use Signoff's tokens, change its policy or decide requests
        when:
          path_matches: ["**/.signoff", "**/.signoff/**", "**/owner.token", "/etc/signoff/**"]
      - action: deny
        message: an agent may not use Signoff's tokens, change its policy or decide requests
        when:
          command_contains: [.signoff/, ~/.signoff, $HOME/.signoff, owner.token, /etc/signoff, SIGNOFF_OWNER_TOKEN]
          command_matches: [
            "signoff approve*", "signoff reject*", "signoff review*", "signoff token*", "signoff open*", "signoff serve*",
            "signoff -** approve**", "signoff -** reject**", "signoff -** token**", "pkill **signoff", "killall **signoff"]

  - name: ask-destructive
    match: {tool: exec}
    rules:
      - action: require_approval
        kind: destructive_op
        message: this deletes files recursively
        when:
          command_matches: [
            "rm -[rR]**", "rm -[dfiIv][rR]**", "rm -[dfiIv][dfiIv][rR]**", "rm ** -[rR]**", "rm **--recursive**",
            "shred *", "rsync **--delete**", "Remove-Item **-Recurse**"]
      - action: require_approval
        kind: destructive_op
        message: this discards Git history or uncommitted work
        when:
          command_matches: [
            "git **push** --force**", "git **push** -f", "git **push** -f **", "git **push** +**",
            "git **push** --delete**", "git **push** --mirror**", "git **reset** --hard**", "git clean -f*", "git clean -[dxX]**f**"]
          command_not_matches: "git commit *"
      - action: require_approval
        kind: destructive_op
        message: this destroys infrastructure or data
        when:
          command_matches: [
            "kubectl delete *", "kubectl -** delete **", "kubectl drain *", "helm uninstall *", "helm delete *",
            "terraform destroy*", "terraform -** destroy**", "terraform **apply** -destroy**", "tofu destroy*", "pulumi destroy*",
            "aws ** delete-**", "aws ** terminate-**", "aws s3 rb *", "aws s3 rm *", "gcloud ** delete**", "az ** delete**",
            "docker system prune*", "docker volume rm *", "docker volume prune*", "dropdb *",
            "psql **DROP **", "psql **drop **", "mysql **DROP **", "mysql **drop **", "redis-cli **FLUSH**", "redis-cli **flush**",
            reboot, "shutdown *"]

  - name: ask-destructive-tools
    match:
      tool: ["*deploy*", "*production*", "*delete_*", "*drop_*", "*terminate_*"]
    rules:
      - action: require_approval
        kind: destructive_op
        message: the tool's name says that it deploys or destroys

  - name: ask-cost
    rules:
      - action: require_approval
        kind: cost_threshold
        message: the estimated cost is 10 USD or more
        when:
          # The first key spares the expression for calls that have no such argument.
          tool_param_matches: {cost_estimate_usd: "*"}
          expr: args.cost_estimate_usd >= 10

  - name: ask-production
    rules:
      - action: require_approval
        kind: target_environment
        message: the call targets production
        when:
          tool_param_matches: {target: "*", host: "*", hostname: "*", environment: "*", env: "*"}
          expr: >
            args.exists(key, key.matches('(?i)^(target|host|hostname|environment|env)$') &&
              (type(args[key]) == list ? args[key] : [args[key]]).exists(value, type(value) == string &&
                value.matches('(?i)(^|[^a-z])(prod|production|live)([^a-z]|$)')))
      - action: require_approval
        kind: target_environment
        message: this changes live infrastructure
        when:
          command_matches: ["kubectl apply*", "kubectl -** apply**", "terraform apply*", "terraform -** apply**"]

  - name: watch-network
    match: {tool: exec}
    rules:
      - action: watch
        message: network request logged
        when:
          command_matches: ["curl *", "wget *", "ssh *", "scp *", "sftp *", "nc *"]
      # A pattern watches only when it fits every part. This catches the rest, such as "curl x | jq".
      - action: watch
        message: network request logged
        when:
          tool_param_matches: {command: ["*curl *", "*wget *", "*ssh *", "*scp *", "*sftp *", "*| nc *"]}

  - name: redact-secrets
    rules:
      - action: deny
        message: the output holds a private key or an API token
        when:
          response_matches:
            - '-----BEGIN [A-Z ]*PRIVATE KEY'
            - 'A[KS]IA[A-Z2-7]{16}\b'             # AWS
            - 'gh[opsur]_[0-9A-Za-z]{36}'         # GitHub
            - 'github_pat_\w{40}'
            - 'glpat-[\w-]{20}'                   # GitLab
            - 'xox[abprs]-\d+-[\w-]{10}'          # Slack
            - 'sk-(ant|proj)-[\w-]{32}'           # Anthropic, OpenAI
            - 'k_live_[0-9A-Za-z]{24}'            # Stripe
            - 'AIza[\w-]{35}'                     # Google

tests:
  - {name: everyday work runs, tool: exec, params: {command: "npm test && git push origin main"}, expect: allow}
  - {name: removing one file runs, tool: exec, params: {command: "rm -f report.txt"}, expect: allow}
  - {name: quoted text does not run, tool: exec, params: {command: "echo 'rm -rf /'"}, expect: allow}
  - {name: wiping the disk is denied, tool: exec, params: {command: "sudo rm -r --force /"}, expect: deny}
  - {name: formatting is denied, tool: exec, params: {command: "mkfs.ext4 /dev/sdb1"}, expect: deny}
  - {name: credentials are denied, tool: read, params: {path: /home/user/.aws/credentials}, expect: deny}
  - {name: a private key is denied, tool: exec, params: {command: "cat ~/.ssh/id_ed25519"}, expect: deny}
  - {name: a public key is not, tool: read, params: {path: ~/.ssh/id_ed25519.pub}, expect: allow}
  - {name: an agent cannot approve, tool: exec, params: {command: "signoff approve tap_1"}, expect: deny}
  - {name: a recursive delete asks, tool: exec, params: {command: "rm -rf /tmp/scratch/*"}, expect: ask}
  - {name: a force push asks, tool: exec, params: {command: "git push origin main --force"}, expect: ask}
  - {name: deleting a pod asks, tool: exec, params: {command: "kubectl -n shop delete pod web"}, expect: ask}
  - {name: a deploying tool asks, tool: deploy_service, expect: ask}
  - {name: a costly call asks, tool: train, params: {cost_estimate_usd: 10}, expect: ask}
  - {name: a cheap call runs, tool: train, params: {cost_estimate_usd: 9.5}, expect: allow}
  - {name: production asks, tool: migrate, params: {host: db.prod}, expect: ask}
  - {name: nonprod runs, tool: migrate, params: {env: nonprod, target: delivery}, expect: allow}
  - {name: the network is watched, tool: exec, params: {command: "curl -s https://example.com | jq ."}, expect: watch}
