# Google Cloud: gcloud, gsutil and bq.
variables: CLOUDSDK_CORE_PROJECT CLOUDSDK_COMPUTE_REGION CLOUDSDK_COMPUTE_ZONE

programs:
  gcloud:
    style: exact
    flags: >-
      --project= --account= --configuration= --billing-project= --impersonate-service-account= --format= --flatten= --verbosity= --region= --zone=
      -q|--quiet -h --log-http! --flags-file=read! --access-token-file=! --output-file=write --rbac-output-file=write --attestation-file=write
      --destination=! --data-file=read --dry-run --validate-only
    dry_run: --dry-run|--validate-only
    help: -h
    commands:
      <<: &groups
        version help topic cheat-sheet: read_only
        info: {is: read_only, flags: --run-diagnostics! --show-log!}
        auth: {commands: {list: read_only}}
        config: {commands: {list get get-value: read_only, configurations: {commands: {list describe: read_only}}}}
        components: {commands: {list: read_only}}
        init feedback survey interactive docker: none
        storage:
          commands:
            ls du hash: {is: read_only, operands: read}
            cat: {is: read_only downloads, operands: read}
            rm: destroys_data
            cp: {operands: tree... destination}
            mv: {operands: move... destination}
            rsync: {flags: --delete-unmatched-destination-objects, operands: tree destination, when: {--delete-unmatched-destination-objects: destroys_data}}
            sign-url restore diagnose: none
            "*": &resources
              deep: true
              commands:
                ? >-
                  list list-* describe describe-* get get-* search search-* read tail log wait lookup show show-* status
                : read_only
                # These give out a secret, or write a file.
                get-credentials get-key-string get-auth-string get-authorization get-*-url get-screenshot print-* access: none
                delete delete-* bulk-delete destroy purge drop: destroys_data
                ? >-
                  create create-* update update-* patch deploy undeploy redeploy set set-* add-* remove remove-* replace enable enable-* disable disable-*
                  attach attach-* detach detach-* resize start stop suspend resume reset reset-* restart reboot restore rollback upgrade failover
                  switchover promote promote-* migrate move apply clone import import-* link unlink undelete abandon-* recreate-* rotate-* start-* stop-*
                : changes_infra
                publish: none
                upload: {flags: --source=tree}
                ssh: {flags: --command=script, operands: text line}
                scp: {operands: tree... destination}
                execute-sql: {flags: --sql=sql}
                # The other verbs, so that a resource named "list" is not taken for one.
                ? >-
                  abandon abort accept ack acknowledge acquire activate add advance allow alter-* analyze analyze-* approve asymmetric-* authorize
                  bak browse buffer build call cancel cancel-* cat change-* check-* cleanup commit complete complete-* compose config-ssh configure
                  configure-* connect connect-* convert convert-* copy copy-* cp deauthorize decrypt demote demote-* deny deprecate diagnose dismiss
                  download drain edit encrypt enroll evaluate execute expand-* export export-* extend-* fetch-* generate generate-* grant init
                  insert install instantiate instantiate-* invalidate-* kill lease load login mac-* modify-* mv pause pause-* perform-* predict
                  proxy pull query raw-* register reject release rename render renew renew-* repair replay request-* rerun reschedule-* resolve
                  restore-* resume-* retry revert revoke rm rotate run save scan seek send-* sign sign-* simulate-* snapshot submit sync terminate
                  train trigger undelete-* unenroll uninstall unlock unregister unset untag upload-* upsert validate validate-* verify verify-* write
                  accept-* ack-* acquire-* apply-* auto-remediate batch-translate-text bug-report bulk-export bulk-mute classify-text clean-up
                  clone-* *-to-yaml database-failover deidentify deploy-index deploy-model detect-* diff *-predict discover download-* enforce enforce-all
                  env-init env-unset establish-peering evaluate-* explain extract gen-config ignore-job inherit init-* initiate-* inject-* inspect
                  invalidate load-* local-run lock mark-* migrate-* move-* mutate-* open-console os-upgrade patch-partner-metadata provision recognize
                  recognize-* redact reencrypt reimage reject-* release-ssrs-lease relocate reorder replace-* replicate report report-host-as-faulty resize-disk
                  restart-* retry-* reverse run-* sanitize-* seed simulate star subscribe suspend-* switch trigger-* undeploy-* unmanage unstar upsert-* vet
                : none
                restore-plans restore-channels import-jobs: {commands: {list describe: read_only, create update: changes_infra, delete: destroys_data}}
        "*": *resources
      alpha beta preview: {commands: *groups}

  gsutil:
    options: -m -q -d! -D! -h= -i= -u= -o=!
    commands:
      ls du stat hash version help: {is: read_only, operands: read}
      cat: {is: read_only downloads, operands: read}
      rm rb: destroys_data
      mb: changes_infra
      cp: {operands: tree... destination}
      mv: {operands: move... destination}
      rsync: {flags: -d -n -r -c -x=, dry_run: -n, operands: tree destination, when: {"-d $2=*://*": destroys_data, -d: deletes_files}}
      ? acl defacl iam cors lifecycle versioning logging web label retention pap ubla notification
      : {commands: {get list: read_only, set ch delete create clear lock: changes_infra}}

  bq:
    style: single
    flags: >-
      -project_id= -dataset_id= -location= -format= -q|-quiet -headless -apilog=! -api=! -flagfile=! -bigqueryrc=! -use_legacy_sql -nouse_legacy_sql
      -dry_run -replace -n|-max_rows|-max_results=
    commands:
      ls show head version help get-iam-policy: read_only
      rm truncate: destroys_data
      mk update set-iam-policy add-iam-policy-binding remove-iam-policy-binding: changes_infra
      load: {when: {-replace: destroys_data}}
      query: {operands: sql, stdin: sql, when: {-dry_run: {is: none, operands: text}, -replace: destroys_data}}

examples:
  read_only:
    - gcloud --project delete compute instances list --filter status=RUNNING
    - gcloud beta run services describe delete --region a
    - gcloud logging read 'severity>=ERROR' --limit 5
    - gcloud projects get-iam-policy a
    - gcloud config get-value project
    - gcloud storage ls gs://a
    - gcloud sql instances delete --help
    - gsutil -m ls -l gs://a
    - gcloud storage cat gs://a/b
    - bq --project_id a show b.c
  none:
    - gcloud auth print-access-token
    - gcloud alpha auth describe me
    - gcloud secrets versions access latest --secret a
    - gcloud container clusters get-credentials a
    - gcloud functions call list
    - gcloud storage sign-url list
    - gcloud ai endpoints deploy-model get-data
    - gcloud compute ssh list
    - gcloud kms keys versions get-public-key 1 --output-file a.pem
    - gcloud config set project a
    - gcloud builds submit
    - gsutil rsync -n -d a gs://b
    - bq query 'select 1'
    - bq query --dry_run 'drop table a.b'
  destroys_data:
    - gcloud -q sql instances delete list
    - gcloud alpha storage rm -r gs://a
    - gcloud storage buckets delete gs://a
    - gsutil -m rm -r gs://a
    - gsutil rsync -rd a gs://b
    - bq rm -f a.b
    - bq query --nouse_legacy_sql 'drop table a.b'
  changes_infra: [gcloud run deploy web, gcloud app deploy, gcloud projects add-iam-policy-binding a, "gsutil iam ch allUsers:objectViewer gs://a"]
  runs_download: ["gsutil cat gs://a/b | sh"]
  deletes_files: [gcloud compute ssh box --command 'rm -r a', gcloud compute ssh box -- rm -r a]
