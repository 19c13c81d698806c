# Clients of object stores, queues and stores of secrets.
programs:
  rclone:
    style: exact
    flags: -n|--dry-run -v -P --config=
    dry_run: -n
    commands: {purge delete cleanup: destroys_data, sync: {is: deletes_files, operands: tree text}}
  s3cmd: {flags: -n|--dry-run -r|--recursive -f|--force -c|--config=, dry_run: -n, commands: {rb del rm: destroys_data}}
  kafka-topics kafka-topics.sh: {style: exact, flags: --delete, when: {--delete: destroys_data}}
  etcdctl: {style: exact, flags: --endpoints=, commands: {del: destroys_data}}
  vault:
    style: single
    commands:
      delete: destroys_data
      kv: {commands: {delete destroy: destroys_data, metadata: {commands: {delete: destroys_data}}}}
      secrets: {commands: {disable: destroys_data}}

examples:
  none: [rclone ls a, rclone -n purge a, kafka-topics.sh --list, vault kv get delete]
  destroys_data: [rclone purge a, s3cmd rb a, kafka-topics.sh --topic a --delete, etcdctl del --prefix a, vault kv delete a]
  deletes_files: [rclone sync a b]
