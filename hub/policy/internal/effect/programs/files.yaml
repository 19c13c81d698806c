# Utilities that list, copy, change and remove files.
programs:
  ls dir vdir stat du df readlink realpath: read_only
  file: {is: read_only, flags: -C|--compile! -z! -Z! -f=read}
  tree: {is: read_only, flags: -o=write -R! -L= -I= -P= -a -d}
  rm grm:
    is: edits
    flags: -r|-R|--recursive -f|--force -d -i -I -v
    operands: write
    when: {-r: {is: deletes_files, operands: wipe}, fed: deletes_files}
  unlink: {is: edits, operands: write, when: {fed: deletes_files}}
  rmdir: {is: edits, operands: write, when: {$*=/s|//s|/s/q: {is: deletes_files, operands: wipe}}}
  shred srm: {is: deletes_files, flags: -n= -s=, operands: write}
  shx: {operands: command}
  rimraf del-cli: {is: deletes_files, operands: wipe}
  mkdir: {is: edits, flags: -m|--mode=, operands: write}
  touch: {is: edits, flags: -d|--date= -r|--reference= -t=, operands: write}
  truncate: {is: edits, flags: -s|--size= -r|--reference=, operands: write}
  tee sponge: {is: read_only, operands: write}
  mktemp: none
  chmod chown chgrp: none
  cp:
    is: edits
    flags: -r|-R|--recursive -a|--archive -t|--target-directory=destination -S|--suffix=! -s|--symbolic-link! -l|--link!
    operands: read... destination
    when:
      -t: {is: edits, operands: tree}
      -r|-a: {is: edits, operands: tree... destination}
  mv: {is: edits, flags: -t|--target-directory=destination -S|--suffix=!, operands: move... destination, when: {-t: {is: edits, operands: move}}}
  install: {flags: -m|--mode= -o= -g= -t=destination -d, operands: read... destination, when: {-d: {is: none, operands: write}}}
  # A link to a file is a way to read it under another name.
  ln: {flags: -t=destination, operands: tree... destination}
  dd: {style: assigning, flags: if=read of=write}
  apply_patch applypatch: {operands: patch, stdin: patch}
  patch: {flags: -i|--input=read -o|--output=write -p= -d=dir, operands: edit read}
  mkfs mkfs.* mke2fs mkswap wipefs blkdiscard: {is: destroys_data, operands: write}
  find gfind:
    is: read_only
    style: single
    closed: true
    operands: searched
    default: .
    flags: >-
      -delete -exec=until -execdir=until -ok=until! -okdir=until! -fprint=write -fprint0=write -fls=write -fprintf==! -files0-from=read!
      -name|-iname=name -path|-ipath|-wholename|-iwholename=name -regex|-iregex= -lname= -ilname= -regextype= -type= -xtype= -size= -perm= -user= -group=
      -uid= -gid= -links= -inum= -samefile= -fstype= -maxdepth= -mindepth= -mtime= -atime= -ctime= -Btime= -mmin= -amin= -cmin= -Bmin= -used= -flags=
      -newer= -anewer= -cnewer= -mnewer= -newermt= -newerat= -newerct= -newerBt= -newermm= -printf= -f= -D= -context=
      -print -print0 -ls -prune -quit -empty -executable -readable -writable -nouser -nogroup -depth -d -xdev -mount -follow -daystart -noleaf
      -ignore_readdir_race -warn -nowarn -true -false -not -a -and -o -or -H -L -P -E -X -s -x -O1 -O2 -O3
    when: {-delete: {is: deletes_files, operands: swept}}
  fd fdfind:
    is: read_only
    style: exact
    flags: -x|--exec=command! -X|--exec-batch=command! -e|--extension= -t|--type= -E|--exclude= -d|--max-depth=
    when: {-x|-X=rm: deletes_files}
  tar gtar bsdtar:
    style: tar
    closed: true
    flags: >-
      -t|--list -c|--create -x|--extract|--get -r|--append -u|--update -f|--file= -C|--directory=dir -T|--files-from=read -X|--exclude-from=read --exclude=
      -v|--verbose -z|--gzip -j|--bzip2 -J|--xz --zstd -a|--auto-compress -p -h -O|--to-stdout --wildcards --strip-components= --remove-files
      -I|--use-compress-program=script! --to-command=script! -b=
    when:
      --remove-files: {is: deletes_files, operands: move, values: -f=write}
      -c|-r|-u: {is: none, operands: tree, values: -f=write}
      -x: none
      "-f=*:*": none # an archive on another host
      -t: read_only
  zip: {flags: -r|--recurse-paths -m|--move -x= -P=, operands: write tree, when: {-m -r: deletes_files}}
  unzip: {flags: -l -t -v -Z -z -q -p -d=write -T! -x -P=, style: posix, closed: true, operands: read text, when: {-l|-t|-Z|-z|-v: read_only}}
  zipinfo: read_only
  gzip gunzip bzip2 bunzip2 xz unxz:
    flags: -c|--stdout -l|--list -t|--test -d|--decompress -k|--keep -v -q -f -r -S=
    closed: true
    operands: edit
    when: {-c: {is: read_only, operands: read}, -l|-t ^-d: {is: read_only, operands: read}}

examples:
  read_only:
    - ls -la $dir *
    - find . -type f \( -name '*.go' -o -name -delete \) ! -path './a/*' -print
    - find src -name '*.go' -exec grep -l x {} +
    - tar tzvf a.tgz
    - gzip -dc a.gz
    - unzip -l a.zip
    - rm --help
    - ls | tee /dev/stderr
  none:
    - rm -f a *.o
    - rm -- -r
    - find . -fprint out
    - find . -exec chmod +x {} +
    - find . -exec sh -c 'cat {}' \;
    - find . -exec {} \;
    - find . -exec sed -n {} a \;
    - find . -exec ls "$x" -delete \;
    - find . -name *.go
    - find $dir
    - tar xf a.tar
    - tar -tf a.tar --checkpoint-action=exec=id
    - tar -tf host:a.tar
    - tar tIf evil a.tar
    - tree -o out
    - gzip a
    - xz -l -d a.xz
    - find . -exec uniq {} +
    - ls | tee out
  deletes_files:
    - rm -vR a
    - grm -r a
    - npx shx rm -rf a
    - rm a --rec
    - rm -r a --help
    - find . -name '*.o' -delete
    - find . -exec rm {} \;
    - find . | xargs rm -f
    - rm $(find . -name x)
    - fd -e o -x rm
  destroys_data: [mkfs.ext4 /dev/sdb1]
  reads ~/.ssh/**: [tar czf a.tgz ~/.ssh, tar -C ~ -cf a.tar .ssh, cp -a ~/.ssh b, zip -r a.zip ~/.ssh, 'find ~/.ssh ! -name a -exec cat {} +', find ~/.ssh | xargs cat]
  not reads ~/.ssh: [ls ~/.ssh, find ~/.ssh, chmod 700 ~/.ssh, du ~/.ssh]
  writes ~/.bashrc: [cp a ~/.bashrc, cp b/.bashrc ~, cp -t ~ b/.bashrc, mv a ~/.bashrc, ln -sf a ~/.bashrc, tee -a ~/.bashrc, dd if=a of=~/.bashrc]
  not writes ~/.bashrc: [cp ~/.bashrc a]
