# Package managers and language tool chains.
programs:
  npx bunx pnpx: {style: exact, flags: -p|--package= -c|--call=script -y|--yes, operands: command}
  npm: {style: exact, flags: --prefix=dir -w|--workspace=, commands: {exec x: {flags: --package= -c|--call=script, operands: command}}}
  pnpm yarn: {style: exact, flags: -C|--dir|--cwd=dir -F|--filter=, commands: {exec dlx: {operands: command}}}
  uv: {style: exact, commands: {run: {flags: --with= -p|--python= --project= --directory=dir --group= --extra= --env-file=, operands: command}}}
  uvx: {style: exact, flags: --from= --with= -p|--python=, operands: command}
  poetry pipenv pipx: {commands: {run: {operands: command}}}
  bundle: {commands: {exec: {operands: command}}}

examples:
  none: [npx ls]
  deletes_files: [npx -y rimraf@5 dist, pnpm -C a exec rm -r b, uv run --with x rm -r b, bundle exec rm -r b]
