# Infrastructure as code, and hosting tools. A plan or preview runs the project's own code, so it is not read-only.
variables: TF_IN_AUTOMATION TF_INPUT TF_WORKSPACE TF_VAR_*

programs:
  terraform tofu terragrunt: &terraform
    style: single
    options: -chdir=dir -version|-v -working-dir|-terragrunt-working-dir=dir -non-interactive -all
    flags: -h -no-color -json -json-into=write -var= -var-file= -target= -state= -auto-approve -dry-run
    help: -h
    when: {-version: read_only}
    commands:
      <<: &changes
        apply: {is: changes_infra, flags: -destroy -replace=, when: {-destroy|-replace: changes_infra destroys_data}}
        destroy: changes_infra destroys_data
        import taint untaint force-unlock: changes_infra
      run run-all: {commands: *changes}
      version validate graph modules metadata: read_only
      show: {is: read_only, operands: read, when: {-json: none}} # JSON shows sensitive values
      output: {is: read_only, flags: -raw! -show-sensitive!, when: {-json: none, $1: none}}
      fmt: {flags: -check -write=~ -diff -recursive, when: {-write=true|t|1: none, -check: read_only, -write=false: read_only}}
      providers: {is: read_only, commands: {schema: read_only, lock mirror: none}}
      workspace env: {commands: {list show: read_only, new select: none, delete: destroys_data}}
      state:
        dry_run: -dry-run
        commands: {list ls: read_only, show: {is: read_only, flags: -show-sensitive!}, pull: none, mv rm push replace-provider: changes_infra}
      init get plan refresh console test login logout: none

  pulumi:
    style: exact
    flags: -C|--cwd=dir -s|--stack= --color= -v|--verbose= --non-interactive -y|--yes -h --preview-only --show-secrets! --profiling=! --tracing=!
    dry_run: --preview-only
    help: -h
    commands:
      version whoami logs: read_only
      up update import cancel watch: changes_infra
      destroy down dn: changes_infra destroys_data
      stack: {commands: {ls list output history: read_only, rm remove: destroys_data, import: changes_infra}}
      state: {commands: {delete remove move rename unprotect edit repair: changes_infra}}
      plugin policy: {commands: {ls list: read_only, publish: publishes}}
      package: {commands: {publish: publishes}}
      env: {commands: {ls list: read_only, rm: destroys_data}}
      preview refresh config new login install: none

  cdk aws-cdk cdktf cdklocal:
    style: exact
    flags: -a|--app=! -p|--plugin=! --build=! -c|--context= --profile= -o|--output= -r|--role-arn= -v|--verbose -h
    help: -h
    commands:
      doctor: read_only
      deploy bootstrap import rollback watch: changes_infra
      destroy gc: changes_infra destroys_data
      list ls diff synth synthesize init context: none

  sam: {style: exact, commands: {deploy sync: changes_infra, delete: changes_infra destroys_data, publish: publishes}}
  serverless sls sst: {style: exact, flags: -s|--stage= -r|--region=, commands: {deploy rollback: changes_infra, remove: changes_infra destroys_data}}
  vagrant: {style: exact, commands: {destroy: destroys_data, ssh: {flags: -c|--command=script}}}
  ansible-playbook:
    is: changes_infra
    flags: -C|--check --syntax-check --list-hosts --list-tasks --list-tags -D|--diff -v -b -K -i|--inventory= -l|--limit= -e|--extra-vars= --private-key|--key-file=
    dry_run: -C|--syntax-check|--list-hosts|--list-tasks|--list-tags
    operands: read
  kamal eb azd: {style: exact, flags: --preview, dry_run: --preview, commands: {deploy redeploy rollback provision up: changes_infra, remove terminate down: changes_infra destroys_data}}
  railway: {style: exact, commands: {up redeploy down: changes_infra, delete: changes_infra destroys_data, run: {flags: -s|--service= -e|--environment=, operands: command}}}
  nomad: {style: single, commands: {<<: &jobs {run stop revert scale: changes_infra}, job: {commands: *jobs}}}
  doctl hcloud turso pscale: {style: exact, deep: true, commands: {delete destroy: destroys_data, list ls get show describe create: none}}
  fly flyctl heroku:
    style: exact
    flags: -a|--app=
    deep: true
    commands:
      "deploy scale ps:scale rollback config:set config:unset": changes_infra
      "destroy delete *:destroy *:delete pg:reset": changes_infra destroys_data
      secrets: {commands: {set unset import deploy: changes_infra}}
      run: {operands: line}
      console: {flags: -C|--command=script}
  wrangler firebase netlify:
    style: exact
    flags: -e|--env= -P|--project= --dry-run
    dry_run: --dry-run
    deep: true
    commands: {deploy rollback: changes_infra, "delete *:delete database:remove": destroys_data, execute: {flags: --command=sql --file=read}}
  vercel: {style: exact, flags: --prod, when: {--prod: changes_infra}, commands: {deploy promote rollback: changes_infra, rm remove: changes_infra destroys_data}}

examples:
  read_only:
    - terraform -chdir=destroy state list
    - tofu fmt -check -recursive
    - terraform fmt -write=false
    - terraform output
    - terraform destroy -help
    - pulumi -C infra stack ls
    - cdk deploy --help
  none:
    - terraform init && terraform plan -destroy -out plan
    - terraform fmt
    - terraform fmt -check=false
    - terraform output -raw password
    - terraform show -json
    - terraform state pull
    - terraform state rm -dry-run a.b
    - pulumi stack output --show-secrets
    - pulumi destroy --preview-only
    - cdk synth; cdk diff
    - ansible-playbook -i prod site.yml --check
    - doctl compute droplet list; fly secrets list
    - wrangler deploy --dry-run
  changes_infra: [terraform apply plan, tofu state rm a.b, pulumi up -y, cdk --profile a deploy, sls deploy, vercel --prod,
    ansible-playbook site.yml, kamal deploy, railway up, nomad job stop web, fly secrets set A=b]
  changes_infra destroys_data:
    - terraform -chdir=infra apply -auto-approve --destroy
    - terragrunt run-all destroy
    - pulumi -s prod down
    - npx aws-cdk@2 destroy --force
    - fly apps destroy web
    - fly volumes delete a
    - azd down
  destroys_data: [terraform workspace delete a, pulumi stack rm a, wrangler d1 delete a,
    wrangler d1 execute a --command 'drop table b', doctl compute droplet delete 1, "heroku run -a web rails db:drop"]
  deletes_files: [fly ssh console -C 'rm -r a', vagrant ssh -c 'rm -r a']
