# kubectl, Helm and their kin. A kubeconfig can name a program to run, and another server would get the user's token.
variables: HELM_NAMESPACE HELM_KUBECONTEXT

programs:
  kubectl oc:
    style: exact
    flags: >-
      -n|--namespace= --context= --cluster= --user= --as= --as-group= --as-uid= --request-timeout= -v|--v= --token= --username= --password=
      --certificate-authority= --client-certificate= --client-key= --tls-server-name= --insecure-skip-tls-verify --warnings-as-errors
      --kubeconfig=! --kuberc=! -s|--server=! --cache-dir=! --profile=! --profile-output=! --log-file=! --log-dir=!
      -o|--output= -l|--selector= -f|--filename=read -k|--kustomize= -c|--container= -A|--all-namespaces -R|--recursive --all --force --wait
      --dry-run=~ --server-side --overwrite -h
    dry_run: --dry-run ^--dry-run=none|false
    help: -h
    commands:
      get:
        is: read_only
        flags: --raw=! --template= --field-selector= --sort-by= -L|--label-columns= -w|--watch --show-labels --no-headers
        when:
          -o=*-file*: none
          --template $*=*secret*: none
          -o ^-o=name|wide $*=*secret*: none
          -o|--template -f|-k: none
      describe: {is: read_only, when: {$*=*secret*: none}} # it shows a service account's token
      explain top events api-resources api-versions version wait options help completion: read_only
      logs: {is: read_only, flags: -f|--follow -p|--previous}
      cluster-info: {is: read_only, commands: {dump: {is: read_only, flags: --output-directory=wipe}}}
      diff: none # it sends changes for the server to try, and runs a diff program
      kustomize: {is: read_only, closed: true, flags: -o|--output=write, when: {"$1=*:*|*.com/*": none}}
      auth: {commands: {can-i whoami: read_only, reconcile: changes_infra}}
      plugin: {commands: {list: read_only}}
      config:
        commands:
          current-context get-contexts get-clusters get-users: read_only
          view: {is: read_only, flags: --raw! --flatten!}
          use use-context set set-* unset delete-* rename-context: none
      rollout: {commands: {status history: read_only, restart undo pause resume: changes_infra}}
      apply: {is: changes_infra, flags: --prune, when: {$1=view-last-applied: none, --prune: changes_infra destroys_data}}
      create: {is: changes_infra, flags: --from-literal= --from-file=keyed --from-env-file=read --image=, when: {$1=token: none}}
      replace: {is: changes_infra, when: {--force: changes_infra destroys_data}}
      patch edit set scale autoscale expose label annotate taint cordon uncordon drain certificate: {is: changes_infra, flags: -p|--patch= --replicas= --type=}
      delete delete-project: {is: changes_infra destroys_data, flags: --now --ignore-not-found --grace-period= --timeout=}
      exec rsh: {flags: -i|--stdin -t|--tty -q|--quiet --pod-running-timeout=, operands: text command}
      run: {is: changes_infra, flags: -i|--stdin -t|--tty --rm --command --image= --restart= --env= --port= --labels= --overrides=, operands: text command}
      debug: {flags: -i|--stdin -t|--tty --image= --target= --copy-to=, operands: text command}
      cp: {operands: tree destination}
      attach port-forward proxy: none

  helm:
    style: exact
    flags: >-
      -n|--namespace= --kube-context= --kube-token= --kube-as-user= --kube-as-group= --kube-ca-file= --burst-limit= --qps= --debug -h
      --kubeconfig=! --kube-apiserver=! --registry-config=! --repository-config=! --repository-cache=!
      -f|--values=read --set= --set-string= --set-json= --set-file=keyed! --version= --repo=! --timeout= -o|--output= --dry-run=~
      --post-renderer=! --dependency-update! --wait --atomic --create-namespace -i|--install --reuse-values --keep-history --no-hooks --force
    dry_run: --dry-run ^--dry-run=none|false
    help: -h
    commands:
      status: {is: read_only, when: {-o|--debug: none}} # with these it shows the values
      list ls history hist search lint verify env version help completion: read_only
      show inspect: {is: read_only, when: {"$*=*://*": none}}
      template: {is: read_only, flags: --output-dir=wipe --enable-dns!, when: {"$*=*://*": none}}
      get: {commands: {notes metadata: read_only, values manifest hooks all: none}} # a release's values hold its passwords
      repo plugin dependency dependencies dep: {commands: {list ls: read_only}}
      install upgrade rollback: changes_infra
      uninstall un delete del: changes_infra destroys_data
      push cm-push: publishes
      create package pull fetch registry test: none

  helmfile: {style: exact, flags: -e|--environment= -f|--file= -l|--selector= -n|--namespace=, commands: {apply sync: changes_infra, destroy delete: changes_infra destroys_data}}
  kind: {style: exact, commands: {get: {commands: {clusters nodes: read_only}}, version: read_only, delete: destroys_data}}
  minikube: {style: exact, flags: -p|--profile=, commands: {status version ip: read_only, delete: destroys_data, kubectl: {operands: rest, when: {$*=delete: changes_infra destroys_data, $*=apply: changes_infra}}}}
  k3d: {style: exact, commands: {cluster node registry: {commands: {delete del rm: destroys_data}}}}
  k3s k0s microk8s: {style: exact, operands: command}
  kubeadm: {style: exact, flags: --dry-run, dry_run: --dry-run, commands: {init join: changes_infra, reset: changes_infra destroys_data}}
  argocd:
    style: exact
    flags: --server= --dry-run
    dry_run: --dry-run
    commands: {app appset proj cluster: {commands: {create set sync rollback patch: changes_infra, delete rm: changes_infra destroys_data}}}
  flux skaffold istioctl:
    style: exact
    flags: -n|--namespace= --context= --dry-run
    dry_run: --dry-run
    commands: {bootstrap install upgrade run deploy apply suspend resume: changes_infra, delete uninstall: changes_infra destroys_data}
  eksctl: {style: exact, commands: {get version: read_only, create scale upgrade update drain: changes_infra, delete: changes_infra destroys_data}}

examples:
  read_only:
    - kubectl --context delete -n apply get pods -o yaml
    - kubectl get secrets -A
    - kubectl logs -fp web -c app
    - kubectl rollout status deploy/web
    - kubectl config view --minify
    - kubectl delete -h
    - helm -n web history delete
    - helm template web ./chart -f values.yaml
  none:
    - kubectl get secret db -o yaml
    - kubectl get secret db -o name -o yaml
    - kubectl get cm,secrets -ojson
    - kubectl get "$kind" -o json
    - kubectl get --raw /api/v1/secrets
    - kubectl describe secret admin
    - kubectl config view --raw
    - kubectl create token admin
    - kubectl --kubeconfig ./mine get pods
    - kubectl -s https://example.com get pods
    - kubectl cluster-info dump --output-directory out
    - kubectl kustomize --enable-alpha-plugins .
    - kubectl apply -f a.yaml --dry-run=server
    - kubectl delete pod web --dry-run=client
    - kubectl exec web -- ls
    - helm upgrade --install web ./chart --dry-run
    - helm template ./chart --post-renderer ./x
    - helm get values web
    - helm status web -o json
    - helm repo update
  changes_infra: [kubectl apply -k ., kubectl apply -f a.yaml --dry-run=none, kubectl -n a scale deploy/web --replicas 0, kubectl drain node1, helm rollback web 1, argocd app sync web, skaffold run]
  changes_infra destroys_data: [kubectl -n get delete pvc data, kubectl replace --force -f a.yaml, helm uninstall web --dry-run=false, eksctl delete cluster a,
    k3s kubectl delete ns a, minikube kubectl -- delete ns a, flux uninstall, kubeadm reset -f]
  destroys_data: [k3d cluster delete a]
  deletes_files: [kubectl exec -it web -c app -- rm -rf /data]
  reads ~/.netrc: [kubectl create cm a --from-file ~/.netrc, kubectl create cm a --from-file=b=$HOME/.netrc, helm template a --set-file b=~/.netrc]
  publishes: ["helm push web.tgz oci://example.com/charts"]
