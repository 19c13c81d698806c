# Database clients. A script in a file is not read, so it has no known effect.
variables: PGHOST PGPORT PGUSER PGDATABASE PGPASSWORD PGSSLMODE MYSQL_PWD REDISCLI_AUTH

programs:
  psql:
    closed: true
    flags: >-
      -c|--command=psql -f|--file=read! -o|--output=write -L|--log-file=write -d|--dbname= -h|--host= -p|--port= -U|--username= -l|--list -V
      -A|--no-align -t|--tuples-only -x|--expanded -q|--quiet -X|--no-psqlrc -w|--no-password -W|--password -H|--html --csv -F|--field-separator=
      -P|--pset= -v|--set|--variable= -1|--single-transaction -a|--echo-all -e|--echo-queries -E|--echo-hidden -z -0
    stdin: psql
    when: {-c|-l|-V: read_only}
  mysql mariadb:
    closed: true
    flags: >-
      -e|--execute=sql -h|--host= -P|--port= -u|--user= -p|--password=~ -D|--database= -S|--socket= --protocol= --ssl-mode= --default-character-set=
      -B|--batch -N|--skip-column-names -s|--silent -t|--table -E|--vertical -r|--raw -H|--html -X|--xml -v|--verbose -A -V --connect-timeout=
      --init-command=sql! --tee=write --pager=~! --defaults-file=! --defaults-extra-file=!
    stdin: sql
    when: {-e|-V: read_only}
  sqlite3:
    style: single
    closed: true
    flags: -cmd=sqlite -init=read! -readonly -safe -header -noheader -column -csv -json -line -list -table -box -markdown -batch -bail -separator= -nullvalue= -version
    operands: read sqlite
    stdin: sqlite
    when: {$2: read_only, -version: read_only}
  duckdb: {style: single, flags: -c|-s|-cmd=sqlite, operands: read sqlite, stdin: sqlite}
  sqlcmd: {flags: -Q|-q|--query=sql -i=read -o=write -S= -U= -P= -d=, stdin: sql}
  clickhouse-client clickhouse: {flags: -q|--query=sql, stdin: sql}
  cockroach cqlsh trino mycli: {flags: -e|--execute=sql, stdin: sql}
  pg_isready: read_only
  dropdb: destroys_data
  pg_dump pg_dumpall: {flags: -f|--file=write}
  pg_restore: {flags: -c|--clean -d|--dbname= -h= -p= -U= -j= -F= -n= -t= -f|--file=write, when: {-c -d: destroys_data}}
  mysqladmin mariadb-admin: {flags: -h|--host= -P|--port= -u|--user= -p|--password=~, when: {$*=drop: destroys_data, $*=shutdown: changes_infra}}

  redis-cli valkey-cli keydb-cli:
    style: single
    closed: true
    flags: >-
      -h= -p= -s= -a|-pass= -user= -u= -n= -r= -i= -t= -d= -c -2 -3 -e -raw -no-raw -csv -json -tls -cacert= -cert= -key= -sni= -no-auth-warning
      -scan -pattern= -count= -bigkeys -memkeys -stat -latency -x! -pipe! -rdb=write -eval=read! -cluster=!
    operands: redis
    stdin: redis
    when: {-cluster $*=flushall|flushdb: destroys_data, $1: read_only, -scan|-bigkeys|-memkeys|-stat|-latency: read_only}

  mongosh mongo:
    style: exact
    closed: true
    flags: --eval=mongo -f|--file=read! --host= --port= -u|--username= -p|--password= --authenticationDatabase= --quiet --norc --tls --json=~
    stdin: mongo
    when: {$2: none, $1=*.js|*.mongodb*: none, --eval: read_only}
  mongorestore mongoimport: {style: exact, flags: --drop --dryRun, dry_run: --dryRun, when: {--drop: destroys_data}}

examples:
  read_only:
    - psql -h db -U app -Atc "select count(*), max(id) from orders where note = 'drop table a; it''s'"
    - psql app -c '\dt+ public.*' -c 'with a as (select 1) select * from a;'
    - psql -c 'explain (format json) select 1'
    - psql -l
    - mysql -uroot -psecret -e 'show create table `orders`\G'
    - sqlite3 -header a.db .tables 'pragma table_info(orders)' 'select replace(a, 1, 2) from b'
    - redis-cli -n 2 HGETALL flushall
    - redis-cli client list
    - redis-cli --scan --pattern 'a:*'
    - "mongosh app --quiet --eval 'db.orders.find({total: {$gt: 5}}).limit(3)'"
  none:
    - psql app
    - psql -f a.sql -c 'select 1'
    - psql -c 'select 1' -o out
    - psql -c "select $x"
    - psql -c 'select 1; insert into a values (1)'
    - psql -c 'select * into b from a'
    - psql -c 'select * from a for update'
    - psql -c 'with b as (insert into a values (1) returning *) select * from b'
    - psql -c 'select pg_terminate_backend(1)'
    - psql -c 'select "setval"(1, 1)'
    - psql -c 'select mine.count(1)'
    - psql -c 'select * from pg_shadow'
    - psql -c "select \$\$'\$\$, nextval(1) --'"
    - psql -c '\dt \! id'
    - psql -c '\d `id`'
    - psql -c 'update a set b = 1 where id = 2'
    - psql -c 'explain delete from a'
    - psql -c 'drop index a; alter table a alter b drop not null; grant delete on a to b'
    - psql -c 'create table a (b int references c on delete cascade on update set null) -- drop table a'
    - psql -c 'insert into a values (1) on conflict (id) do update set b = 1'
    - mysql -e "select 1 into outfile 'a'"
    - mysql -e "select 1 /*! into outfile 'a' */"
    - mysql -e 'select truncate(1.5, 0)'
    - mysql --pager=sh -e 'select 1'
    - sqlite3 a.db "select writefile('a', 'b')"
    - sqlite3 a.db "select 1 as ['], writefile(1, 2) as [']"
    - sqlite3 a.db 'pragma user_version = 2'
    - sqlite3 a.db 'pragma journal_mode(wal)'
    - sqlite3 a.db '.output a' .dump
    - redis-cli set a get
    - redis-cli client kill a
    - redis-cli config get requirepass
    - redis-cli --rdb out ping
    - mongosh --eval 'db.a.find(db.b.insertOne({}))'
    - mongosh app a.js --eval 'db.stats()'
  destroys_data:
    - psql -c 'select 1; DROP/**/TABLE a'
    - psql -c "drop database $name"
    - psql -c 'alter table a drop b'
    - psql -c 'update a set b = 1'
    - psql -c 'explain analyze delete from a'
    - psql -c 'with b as (delete from a returning *) select * from b'
    - psql -c "do \$\$ begin execute 'drop table ' || 'a'; end \$\$"
    - echo 'truncate a' | psql app
    - "kubectl exec -i db -- psql <<E\nbegin;\ndelete from a where b;\nE"
    - docker compose exec db mysql -uroot -e 'DROP SCHEMA a'
    - mysql -e "select 'a\\''; drop table a"
    - mysql -e '/*!50000drop table a*/'
    - sqlite3 a.db 'delete from [a]'
    - sqlcmd -S db -Q 'select 1 drop table a'
    - dropdb app
    - pg_restore --clean -d app a.dump
    - redis-cli -h cache FlushAll async
    - redis-cli --scan | xargs redis-cli del
    - redis-cli --cluster call cache:6379 flushall
    - echo flushdb | redis-cli
    - mongosh --eval 'db.getSiblingDB("a").dropDatabase()'
  deletes_files: [psql -c '\! rm -r a', sqlite3 a.db '.shell rm -r a']
  reads ~/.netrc: [sqlite3 a.db "select readfile('~/.netrc')"]
