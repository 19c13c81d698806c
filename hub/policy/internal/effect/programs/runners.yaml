# Programs that set up tools or secrets, and then run a command. None is read-only, because each reads settings that can run code.
programs:
  corepack: {style: exact, operands: command}
  xvfb-run: {flags: -a|--auto-servernum -n|--server-num= -s|--server-args= -e|--error-file=write, operands: command}
  cross-env: {operands: line}
  asdf rbenv pyenv nodenv: {commands: {exec: {operands: command}}}
  devbox pixi volta: {style: exact, commands: {run: {flags: -e|--environment= --node=, operands: command}}}
  mise:
    style: exact
    commands: {exec x: {flags: -c|--command=script, operands: command}}
  op doppler infisical:
    style: exact
    commands: {run: {flags: --env-file= -p|--project= -c|--config= -e|--env= --command=script, operands: command}}
  aws-vault: {style: exact, commands: {exec: {flags: -d|--duration= --region=, operands: text command}}}
  nix-shell: {style: exact, flags: --run|--command=script}

examples:
  none: [corepack enable, mise exec -- ls, op run -- ls, npx cross-env A=b jest, nix-shell -p jq]
  publishes: [corepack pnpm publish]
  changes_infra:
    - mise exec -- terraform apply
    - asdf exec terraform apply
    - aws-vault exec prod -- terraform apply
    - op run --env-file a -- terraform apply
    - devbox run terraform apply
  destroys_data: [doppler run -c dev -- npx prisma migrate reset, npx cross-env A=b prisma migrate reset]
  deletes_files: [xvfb-run -a rm -r a, nix-shell --run 'rm -r a']
