# Migration tools. Going forward is everyday work; resetting or going back drops tables.
programs:
  prisma:
    style: exact
    flags: --schema= --config=
    commands:
      migrate: {commands: {reset: destroys_data}}
      db:
        commands:
          push: {flags: --force-reset --accept-data-loss, when: {--force-reset|--accept-data-loss: destroys_data}}
          execute: {stdin: sql}
  drizzle-kit: {commands: {push: {flags: --force, when: {--force: destroys_data}}}}
  knex: {style: exact, when: {"$*=migrate:rollback|migrate:down": destroys_data}}
  sequelize sequelize-cli: {style: exact, when: {"$*=db:drop|db:migrate:undo*|db:seed:undo*": destroys_data}}
  typeorm typeorm-ts-node-commonjs typeorm-ts-node-esm: {style: exact, when: {"$*=schema:drop|migration:revert": destroys_data, $1=query: {is: none, operands: text sql}}}
  supabase: {style: exact, deep: true, commands: {reset delete: destroys_data, deploy: changes_infra, stop: {flags: --no-backup, when: {--no-backup: destroys_data}}}}

  rails rake:
    flags: -T|--tasks -D|--describe -n|--dry-run
    dry_run: -T|-D|-n
    when:
      $*=db:drop*|db:reset*|db:purge*|db:truncate_all|db:rollback*|db:schema:load*|db:structure:load|db:seed:replant: destroys_data
      $*=db:migrate:reset|db:migrate:redo*|db:migrate:down*: destroys_data
      $*=db:migrate $*=version=0: destroys_data
      $1=release: publishes
  manage.py django-admin django:
    style: exact
    flags: --settings= --database= --plan --fake
    dry_run: --plan|--fake
    commands: {flush reset_db reset_schema: destroys_data, migrate: {when: {$2=zero: destroys_data}}, dbshell: {stdin: sql}}
  alembic: &alembic {flags: -c|--config= -n|--name= -x= --sql, dry_run: --sql, commands: {downgrade: destroys_data}}
  flask: {flags: -A|--app=, commands: {db: *alembic}}
  artisan: {flags: --pretend --force, dry_run: --pretend, when: {"$*=migrate:fresh|migrate:refresh|migrate:reset|migrate:rollback|db:wipe": destroys_data}}
  console: {when: {"$1=doctrine:database:drop|doctrine:schema:drop|doctrine:fixtures:load": destroys_data}}
  mix: {when: {$*=ecto.drop*|ecto.reset*|ecto.rollback*: destroys_data, $1=hex.publish: publishes}}

  flyway: {style: single, when: {$*=clean|undo: destroys_data}}
  liquibase: {style: exact, when: {$*=rollback*sql: none, $*=drop-all|dropall|rollback*: destroys_data}}
  migrate goose dbmate: {style: single, flags: -path= -database= -source= -dir= -url=, when: {$*=drop|down|down-to|reset|redo|rollback: destroys_data}}
  sqlx diesel: {deep: true, commands: {drop reset revert redo: destroys_data, add generate: none}}
  atlas: {style: exact, deep: true, flags: --dry-run, dry_run: --dry-run, commands: {clean down delete: destroys_data}}

examples:
  none:
    - npx prisma migrate dev --name reset; npx prisma db push
    - bin/rails db:create db:migrate db:test:prepare
    - rake -T db:drop
    - python manage.py migrate; python manage.py test flush
    - alembic upgrade head; alembic downgrade --sql b:a
    - php artisan migrate:rollback --pretend
    - liquibase rollback-sql v1
    - sqlx migrate add drop
  destroys_data:
    - pnpm prisma migrate reset --force
    - npx prisma db push --accept-data-loss
    - yarn knex migrate:rollback --all
    - RAILS_ENV=production bundle exec rake db:drop db:create
    - docker compose exec web python3 app/manage.py flush --noinput
    - ./manage.py migrate shop zero
    - uv run alembic downgrade base
    - php artisan migrate:fresh --seed
    - flyway -url=jdbc:h2:a clean
    - migrate -path db -database postgres://a down
    - diesel database reset
    - supabase db reset
