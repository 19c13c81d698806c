# The Azure CLI: groups, then a verb. Resources are named by flags, so they are never taken for verbs.
programs:
  az:
    flags: >-
      --subscription= -o|--output= --query= --verbose --only-show-errors -h --debug! -g|--resource-group= --resource= -n|--name= -y|--yes --what-if --dry-run|--dryrun
      --file=read! --file-path=! --destination=! --output-file=! --result-file=! --show-secrets! --show-values! --include-keys! --resolve-keyvault! --open!
    dry_run: --what-if|--dry-run
    help: -h
    commands:
      "*":
        deep: true
        commands:
          list list-* show show-* get get-* exists wait check-* query tail logs what-if validate version: read_only
          # These give out a secret.
          ? >-
            get-*credential* get-*token* get-*key* get-*secret* list-*key* list-*secret* list-*credential* list-*connection-string* list-*token* list-*sas*
            list-publishing-profiles list-callback-url show-*connection-string* show-*key* show-*secret* show-*credential* get-boot-log-uris
          : none
          # So does all that these groups show or list.
          keys credential credentials appsettings connection-string admin-key query-key api-key secrets kv:
            deep: true
            commands: {delete purge: destroys_data, set create update renew regenerate reset: changes_infra}
          secret: {commands: {list list-versions list-deleted: read_only, delete purge remove: destroys_data, set: changes_infra}}
          delete delete-* purge destroy flush: destroys_data
          ? >-
            create create-* update update-* set set-* add remove deploy up start stop restart deallocate redeploy reimage resize scale upgrade swap
            failover restore move import attach detach assign enable enable-* disable disable-* reset regenerate* renew rotate* open-port config-zip
          : changes_infra
          publish: publishes
          login upload upload-* download download-* export invoke run build browse connect exec ssh install install-cli: none
      version find: read_only
      login logout configure config init interactive feedback upgrade: none
      rest: {flags: -m|--method=, when: {-m=delete: destroys_data, -m=put|patch: changes_infra}}
      account cloud: {deep: true, commands: {list list-* show: read_only, set clear get-access-token: none, delete: destroys_data, create update: changes_infra}}
      extension bicep: {commands: {list list-* show version: read_only, publish: publishes}}
      # Work items and pull requests are not infrastructure.
      boards repos pipelines devops: {deep: true, commands: {list list-* show query: read_only, delete: destroys_data, create update run add set configure: none}}

examples:
  read_only:
    - az vm list -g delete -o table
    - az --subscription a storage blob list --container-name delete
    - az account show
    - az monitor activity-log list --resource a
    - az acr task logs -r a
    - az keyvault secret list --vault-name a
    - az repos pr list
    - az group delete -h
  none:
    - az keyvault secret show --vault-name a -n b
    - az storage account keys list -n a
    - az storage account show-connection-string -n a
    - az webapp config appsettings list -n a
    - az containerapp secret list -n a --show-values
    - az acr credential show -n a
    - az aks get-credentials -n a
    - az account get-access-token
    - az account set -s a
    - az vm unheard-of --label list
    - az repos pr create --title a
    - az deployment group create -g a --what-if
  destroys_data: [az group delete -n list --yes, az storage account delete -n a, az storage blob delete-batch -s a, az keyvault secret purge -n a, az rest -m DELETE -u a]
  changes_infra: [az vm create -n a, az aks scale -n a, az webapp config appsettings set -n a]
  reads ~/.netrc: [az storage blob upload --file ~/.netrc]
