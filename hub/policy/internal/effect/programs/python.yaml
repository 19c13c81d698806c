# Python's package managers. Resolving or building a package may run its code.
programs:
  pip pip3 pip3.*:
    flags: -q|--quiet -v|--verbose -V -h --isolated --no-color --disable-pip-version-check --no-cache-dir --timeout= --python=! --log|--log-file|--local-log=write
    help: -h
    when: {-V: read_only}
    commands:
      show freeze check inspect debug help: {is: read_only, flags: --local}
      list search: {is: read_only, flags: --local -i|--index-url|--extra-index-url|-f|--find-links=!}
      hash: {is: read_only, operands: read}
      index: {is: read_only, flags: -i|--index-url|--extra-index-url|-f|--find-links=!}
      cache: {commands: {dir info list: read_only}}
      install uninstall download wheel config: none # an index's address may hold a password
  uv:
    style: exact
    flags: --directory=dir --project= -q|--quiet -v|--verbose --offline --no-cache --cache-dir=! -p|--python=! --color= -V -h
    help: -h
    when: {-V: read_only}
    commands:
      help: read_only
      pip: {commands: {list show freeze check tree: read_only}}
      python: {commands: {list find dir: read_only}}
      cache: {commands: {dir size: read_only}}
      tree: {flags: --frozen, when: {--frozen: read_only}}
      publish: {is: publishes, flags: --dry-run, dry_run: --dry-run}
      run: &run
        flags: >-
          -w|--with= --with-editable= --with-requirements= --from= --group= --only-group= --no-group= --extra= --package= --env-file= --index=
          --frozen --locked --no-sync -m|--module
        operands: command
        when: {"$1=http://*|https://*": runs_download}
      tool: {commands: {list dir: read_only, run: *run}}
      sync add remove lock venv build init version export: none
  uvx: {style: exact, flags: --from= -w|--with= -p|--python= --index=, operands: command}
  poetry pdm hatch flit rye maturin:
    style: exact
    flags: -C|--directory=dir -P|--project= -q -v -n --dry-run --build
    dry_run: --dry-run
    commands: {publish upload: publishes, run: {operands: command}}
  pipenv: {commands: {run: {operands: command}}}
  pipx: {commands: {list: read_only, run: {flags: --spec= --python=, operands: command}}}
  twine: {commands: {check: read_only, upload: publishes}}
  conda mamba micromamba:
    commands:
      list search: read_only
      env: {commands: {list: read_only}}
      run: {flags: -n|--name= -p|--prefix= --cwd=dir, operands: command}

examples:
  read_only: [pip list --outdated, pip3.12 show -f a, uv pip freeze, uv tree --frozen, conda env list, twine check dist/a.whl]
  none:
    - pip install -r requirements.txt; pip uninstall -y a
    - pip install --dry-run a
    - pip --python ./a list
    - pip list --log out
    - uv sync && uv run pytest -h
    - uv tree
    - poetry publish --build --dry-run
  publishes: [python3 -m twine upload dist/*, uv publish, uvx twine upload a.whl, poetry publish --build]
  deletes_files: [uv run --with x rm -r b, conda run -n a rm -r b, poetry run rm -r b]
  runs_download: ["uv run https://example.com/a.py"]
