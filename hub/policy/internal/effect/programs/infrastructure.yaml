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
  vagrant: {style: exact, commands: {destroy: destroys_data}}
  fly flyctl heroku:
    style: exact
    flags: -a|--app=
    deep: true
    commands: {deploy scale ps:scale rollback: changes_infra, "destroy *:destroy pg:reset": changes_infra destroys_data}
  wrangler firebase netlify:
    style: exact
    flags: -e|--env= -P|--project= --dry-run
    dry_run: --dry-run
    deep: true
    commands: {deploy rollback: changes_infra, "delete *:delete database:remove": destroys_data}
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
    - wrangler deploy --dry-run
  changes_infra: [terraform apply plan, tofu state rm a.b, pulumi up -y, cdk --profile a deploy, sls deploy, vercel --prod]
  changes_infra destroys_data:
    - terraform -chdir=infra apply -auto-approve --destroy
    - terragrunt run-all destroy
    - pulumi -s prod down
    - npx aws-cdk@2 destroy --force
    - fly apps destroy web
  destroys_data: [terraform workspace delete a, pulumi stack rm a, wrangler d1 delete a]
