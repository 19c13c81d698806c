# Utilities that read files and print.
programs:
  cat: {is: read_only prints, operands: read}
  tac nl rev fold fmt expand unexpand od hexdump strings comm join paste column pr wc cmp zcat bzcat xzcat readelf: {is: read_only, operands: read}
  cksum sum md5 md5sum shasum sha1sum sha224sum sha256sum sha384sum sha512sum b2sum: {is: read_only, operands: read}
  head tail: {is: read_only, flags: -n|--lines= -c|--bytes=, operands: read}
  cut: {is: read_only, flags: -d|--delimiter= -f|--fields= -c|--characters= -b|--bytes=, operands: read}
  tr seq expr basename dirname yes factor numfmt cal: read_only
  less more bat vi vim nvim view nano emacs code open: {operands: read}
  pbcopy xclip: {operands: read}
  base64 base32: {is: read_only, flags: -o|--output=write -i|--input=read -w|--wrap= -d|--decode, operands: read}
  iconv: {is: read_only, flags: -o|--output=write -f|--from-code= -t|--to-code=, operands: read}
  xxd: {is: read_only, style: single, flags: -r|-revert! -s|-seek= -l|-len= -c|-cols= -g= -o= -n=, operands: read write}
  uniq: {is: read_only, flags: -f|--skip-fields= -s|--skip-chars= -w|--check-chars=, operands: read write}
  shuf: {is: read_only, flags: -o|--output=write -n|--head-count= -i|--input-range=, operands: read}
  sort:
    is: read_only
    flags: -o|--output=write --compress-program=! --files0-from=read -k|--key= -t|--field-separator= -S|--buffer-size= -T|--temporary-directory= -n -r -u -h -f -V --check=~
    operands: read
  diff:
    is: read_only
    flags: -r|--recursive -x|--exclude= -I= -U= -L|--label= --from-file=read --to-file=read
    operands: read
    when: {-r: {is: read_only, operands: tree}}
  grep egrep fgrep:
    is: read_only
    flags: >-
      -e|--regexp= -f|--file=read -r|--recursive -R|--dereference-recursive -d|--directories= -A|--after-context= -B|--before-context= -C=
      -m|--max-count= --include= --exclude= --exclude-dir= --exclude-from=read --color=~
    operands: text read
    when:
      -r|-R -e|-f $1: {is: read_only, operands: tree}
      -r|-R: {is: read_only, operands: text tree}
      -d=recurse: {is: read_only, operands: tree}
      -e|-f: {is: read_only, operands: read}
    default: .
  rg:
    is: read_only
    style: exact
    flags: >-
      --pre=! --hostname-bin=! -z|--search-zip! -e|--regexp= -f|--file=read -g|--glob= --iglob= -t|--type= -T|--type-not= -A|--after-context=
      -B|--before-context= -C|--context= -m|--max-count= -r|--replace= -M= -j= -d|--max-depth= --files -.|--hidden -u|--unrestricted -n -i -l -w -F -S -o -c -U
    operands: text visible
    default: .
    when:
      --files: {is: read_only, operands: text}
      --hidden|-u -e|-f: {is: read_only, operands: tree}
      --hidden|-u: {is: read_only, operands: text tree}
      -e|-f: {is: read_only, operands: visible}
  ag ack: {operands: text visible}
  jq:
    is: read_only
    flags: --arg== --argjson== --slurpfile==read --rawfile==read -f|--from-file --indent= -L=
    operands: text read
    when: {-f: {is: read_only, operands: read}}
  yq:
    is: read_only
    closed: true
    style: exact
    flags: -i|--inplace|--in-place -o|--output-format= -p|--input-format= -r|--unwrapScalar -P|--prettyPrint -C|--colors -M -N -e -n -I= -y
    operands: yq read
    when: {-i: {is: none, operands: yq edit}}
    commands: {e eval ea eval-all: {is: read_only, operands: yq read, when: {-i: {is: none, operands: yq edit}}}}
  sed gsed:
    is: read_only
    closed: true
    flags: >-
      -n|--quiet|--silent -e|--expression=sed -f|--file=read! -i|--in-place|-I=~ -E|-r|--regexp-extended -s|--separate -z|--null-data -u|--unbuffered
      --posix --debug --sandbox
    operands: sed read
    when:
      # GNU puts the backup in another directory if its suffix has a slash.
      -i=*/* -e|-f: {is: none, operands: edit}
      -i=*/*: {is: none, operands: sed edit}
      -i -e|-f: {is: edits, operands: edit}
      # BSD takes the next word for the backup's suffix.
      -i $1=: {is: edits, operands: text sed edit}
      -i: {is: edits, operands: sed edit}
      -e|-f: {is: read_only, operands: read}
  awk gawk mawk nawk:
    is: read_only
    closed: true
    style: posix
    flags: -F|--field-separator= -v|--assign= -f|--file=read! -i|--include=!
    operands: awk read
    when: {-i=inplace: {is: none, operands: text edit}, -f: {is: none, operands: read}, $*=/inet*: none}

examples:
  read_only:
    - cat $files *.go | tr a b | sort -k2 -t, | uniq -c
    - grep -rn "$word" *
    - rg -n 'a|b' -g '*.go' src
    - sed -n '1,20p;/^func w/,/^}/{s/[/]e/w/g;p}' a.go
    - sed -e :a -e '$!N;s|a\|b||;ta' a
    - "awk -F: '$3 > 10 || NR == 1 {print $1}' a"
    - jq -r --arg a b '.x | .y' a.json
  none:
    - sort -ro out a
    - sort --out=b a
    - sort --compress-program=sh a
    - sort *
    - sort "$x"
    - sort {-o,b} a
    - uniq a b
    - uniq a*
    - xxd a b
    - rg --pre ./x y
    - rg x *.go
    - sed -ni p a
    - sed --in-pl p a
    - sed 'w out' a
    - sed 's/a/b/w out' a
    - sed 's/a/b/ge' a
    - sed '1e id' a
    - sed -n -e p -e '$ !{W b' -e '}' a
    - sed 's/[/]/a/e' a
    - sed "s/a/$b/" a
    - sed -f script a
    - awk '{print > "out"}' a
    - awk '{printf "a;b" | "sh"}' a
    - awk 'BEGIN {system("id")}'
    - awk 'BEGIN {"id" | getline}'
    - yq -i '.a = 1' a.yaml
  reads a: [head -n 3 a, grep x a, grep -e x a, grep -f a b, sed 'r a' b, jq --rawfile x a .]
  not reads a: [grep a b, grep -e a b, head -n a b, jq a b]
  reads src/**: [grep -r x src, rg x src, diff -r src b]
  reads ./**: [grep -r x, rg x]
  not reads ./**: [cat a | rg x]
  writes a: [sed -i s/x/y/ a, sed -i'b/*' s/x/y/ a, sed -i '' s/x/y/ a, sort -o a b]
