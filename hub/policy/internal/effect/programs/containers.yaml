# Docker, Compose and Podman. Images and single containers can be made again, so only volumes and sweeps destroy data.
variables: DOCKER_CONTEXT DOCKER_CLI_HINTS COMPOSE_PROJECT_NAME COMPOSE_PROFILES

programs:
  docker-compose podman-compose: &compose
    style: exact
    options: -f|--file=read -p|--project-name= --profile= --env-file= --project-directory= --ansi= --progress= --parallel= --compatibility
    flags: --dry-run
    dry_run: --dry-run
    commands:
      ps ls logs top images port events stats version volumes help: read_only
      config convert: {is: read_only, flags: -o|--output=write --lock-image-digests! --environment!}
      down: {flags: -v|--volumes --remove-orphans --rmi= -t|--timeout=, when: {-v: destroys_data}}
      rm: {flags: -v|--volumes -f|--force -s|--stop, when: {-v: destroys_data}}
      up: {flags: -V|--renew-anon-volumes -d|--detach, when: {-V: destroys_data}}
      build: {flags: --push, when: {--push: publishes}}
      push publish: publishes
      exec run:
        flags: >-
          -d|--detach -i -t -T --rm --no-deps -e|--env= -u|--user= -w|--workdir= -v|--volume= -p|--publish= -l|--label= --index= --name=
          --entrypoint= --env-from-file= --pull= --cap-add= --cap-drop=
        operands: text command
      start stop restart kill pause unpause pull create attach cp scale wait watch: none

  docker podman nerdctl:
    style: exact
    options: >-
      -c|--context|--connection= -H|--host|--url= -l|--log-level= -D|--debug -r|--remote --tls --tlsverify --tlscacert= --tlscert= --tlskey=
      -n|--namespace= -v --config=! --root=! --runroot=! --runtime=! --conmon=! --hooks-dir=! --module=!
    when: {-v: read_only}
    commands:
      <<: &containers
        ps logs inspect top port stats diff: read_only
        exec:
          flags: -d|--detach -i|--interactive -t|--tty --privileged -e|--env= --env-file= -u|--user= -w|--workdir= --detach-keys=
          operands: text command
        run:
          flags: >-
            -d|--detach -i|--interactive -t|--tty --rm --init --privileged --read-only -P -q -a|--attach= -c|--cpu-shares= -e|--env= -h|--hostname=
            -l|--label= -m|--memory= -p|--publish= -u|--user= -v|--volume= -w|--workdir= --add-host= --cap-add= --cap-drop= --cidfile=write --cpus=
            --device= --dns= --entrypoint= --env-file= --expose= --gpus= --group-add= --health-cmd= --ipc= --link= --log-driver= --log-opt= --mount=
            --name= --network|--net= --pid= --platform= --pod= --pull= --restart= --runtime= --security-opt= --shm-size= --tmpfs= --ulimit= --userns=
            --volumes-from= --annotation= --cgroupns= --cgroup-parent= --cpu-period= --cpu-quota= --cpuset-cpus= --detach-keys= --dns-option= --dns-search=
            --domainname= --health-interval= --health-retries= --health-start-period= --health-timeout= --ip= --ip6= --label-file= --mac-address=
            --memory-reservation= --memory-swap= --network-alias= --oom-score-adj= --pids-limit= --secret= --stop-signal= --stop-timeout= --storage-opt=
            --sysctl= --uts= --volume-driver=
          operands: text command
        create: {operands: rest}
        rm remove: {flags: -v|--volumes -f|--force -a|--all, when: {-v|-a: destroys_data, fed: destroys_data}}
        cp: {operands: tree destination}
        export: &saves {flags: -o|--output=write}
        start stop restart kill pause unpause attach commit rename update wait: none
      images history search info version events help: read_only
      build: &build {flags: --push -o|--output= -t|--tag= -f|--file=, when: {--push: publishes, -o=*type=registry*|*push=true*: publishes}}
      push: publishes
      save: *saves
      pull tag rmi load import login logout: none
      compose: *compose
      container: {commands: {<<: *containers, ls list exists: read_only, prune: destroys_data}}
      image: {commands: {ls list inspect history tree exists: read_only, build: *build, push: publishes, save: *saves, pull tag rm prune load import: none}}
      volume: {commands: {ls list inspect exists: read_only, rm remove prune: destroys_data, create: none}}
      network: {commands: {ls list inspect exists: read_only, create connect disconnect rm prune: none}}
      system: {commands: {df info events: read_only, prune reset: destroys_data, connection: {commands: {ls list: read_only}}}}
      context: {commands: {ls list show inspect: read_only, create use update rm export import: none}}
      plugin: {commands: {ls list inspect: read_only, push: publishes}}
      manifest: {commands: {inspect: read_only, push: publishes}}
      trust: {commands: {inspect: read_only, sign: publishes}}
      buildx builder:
        flags: --builder=
        commands:
          ls du version: read_only
          inspect: {is: read_only, flags: --bootstrap!}
          build b bake: *build
          imagetools: {commands: {inspect: read_only, create: {is: publishes, flags: --dry-run, dry_run: --dry-run}}}
      pod: {commands: {ps ls list inspect logs top stats exists: read_only, prune: destroys_data}}
      machine: {commands: {ls list inspect info: read_only, rm reset: destroys_data}}
      service node stack:
        commands:
          ls list ps inspect logs services: read_only
          create update scale rollback promote demote deploy up rm remove down: changes_infra
      secret config: {commands: {ls list: read_only, inspect: {is: read_only, flags: --showsecret!}, rm remove: destroys_data}}
      swarm: {commands: {init join leave update: changes_infra}}

  crane oras ko: {style: exact, commands: {push publish copy cp: publishes, delete: destroys_data}}
  skopeo: {style: exact, commands: {copy: {when: {"$2=docker://*": publishes}}, delete: destroys_data}}

examples:
  read_only:
    - docker --context prod ps -a --format '{{.Names}}'
    - docker logs -f --tail 20 rm
    - podman container ls
    - docker volume inspect prune
    - docker compose -f down.yml -p web logs -f api
    - docker-compose config --services
    - docker system prune --help
  none:
    - docker build -t app . && docker run --rm -it -v "$PWD:/src" app make test
    - docker compose up -d --build; docker compose down --remove-orphans
    - docker compose --dry-run down -v
    - docker rm -f web; docker rmi app; docker image prune -f
    - docker exec web ls
    - docker run app --help
    - docker --config . ps
    - docker compose config -o all.yml
    - docker buildx inspect --bootstrap
    - docker swarm join-token worker
    - podman secret inspect --showsecret key
  destroys_data:
    - docker compose -f a.yml down --remove-orphans --volumes
    - docker-compose down -vt 5
    - docker -H ssh://box volume rm data
    - docker container rm -fv db
    - docker rm -f $(docker ps -aq)
    - podman system reset
  deletes_files: [docker exec -itu root web rm -rf /data, docker compose run --rm -e A=b web sh -c 'rm -r a', docker run --stop-timeout 5 -p 80:80 app rm -r a]
  publishes: [crane push a.tar app, "skopeo copy oci:a docker://b", docker push app:1, docker buildx build --push ., "docker build -o type=image,push=true ."]
  changes_infra: [docker stack deploy -c a.yml web, docker service scale web=0]
  reads ~/.ssh/**: ["docker cp ~/.ssh web:/tmp"]
