dialect: cmd
programs:
  rd rmdir: {style: slashes, flags: /s /q, operands: write, when: {/s: {is: deletes_files, operands: wipe}}}
  del erase: {style: slashes, flags: /s /q /f /p /a, operands: write, when: {/s: {is: deletes_files, operands: wipe}}}
  robocopy: {style: slashes, flags: /mir /purge /l, operands: tree write text, dry_run: /l, when: {/mir|/purge: deletes_files}}
  format: {when: {"$1=*:": destroys_data}}
  type: {is: read_only, operands: read}
  sort: none # /o writes
  dir ver: read_only

examples:
  read_only: [dir /s src, type a.txt]
  none: [sort /o b a, del /q a.txt, rd empty, del \src\a.txt]
  deletes_files: [rd /s /q D:\work, RMDIR /S/Q build, del /f /s *.tmp, robocopy a b /MIR]
  destroys_data: ["format D: /q"]
