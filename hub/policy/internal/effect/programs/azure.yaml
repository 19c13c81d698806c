# The Azure CLI: groups, then a verb. Resources are named by flags, so they are never taken for verbs.
programs:
  az:
    flags: >-
      --subscription= -o|--output= --query= --verbose --only-show-errors -h --debug! -g|--resource-group= -n|--name= -y|--yes --what-if --dry-run|--dryrun
      --file=! --file-path=! --destination=! --output-file=! --show-secrets! --show-values! --include-keys! --resolve-keyvault! --open!
    dry_run: --what-if|--dry-run
    help: -h
    deep: true
    commands:
      version find list list-* show show-* get get-* exists wait check-* query tail what-if validate: read_only
      ? >-
        get-*credential* get-*token* get-*key* get-*secret* list-*key* list-*secret* list-*credential* list-*connection-string* list-*token* list-*sas*
        list-publishing-profiles list-callback-url show-*connection-string* show-*key* show-*secret* show-*credential* get-boot-log-uris
      : none
      delete delete-* purge destroy flush: &destroys destroys_data
      ? >-
        create create-* update update-* set set-* add remove deploy up start stop restart deallocate redeploy reimage resize scale upgrade swap failover
        restore move import attach detach assign enable enable-* disable disable-* reset regenerate* renew rotate* open-port config-zip
      : &changes changes_infra
      publish: publishes
      ? login logout configure init interactive feedback upload upload-* download download-* export invoke run browse connect exec ssh install install-cli
      : none
      rest: {flags: -m|--method=, when: {-m=delete: destroys_data, -m=put|patch: changes_infra}}
      account: {commands: {list list-locations show: read_only, set clear get-access-token: none, delete: *destroys, create update: *changes}, deep: true}
      extension bicep: {commands: {list list-* show version: read_only, publish: publishes}}
      # What these show or list is itself secret.
      keys credential credentials appsettings connection-string admin-key query-key api-key secrets kv: &secrets
        deep: true
        commands: {delete purge: *destroys, set create update renew regenerate reset: *changes}
      secret: {commands: {list list-versions list-deleted: {is: read_only}, delete purge remove: *destroys, set: *changes}}
      # Work items and pull requests are not infrastructure.
      boards repos pipelines devops: {deep: true, commands: {list list-* show query: read_only, delete: *destroys, create update run add set configure: none}}

examples:
  read_only:
    - az vm list -g delete -o table
    - az --subscription a storage blob list --container-name delete
    - az account show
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
