# The system's package managers. Installing and removing have no effect of their own.
variables: HOMEBREW_NO_AUTO_UPDATE HOMEBREW_NO_ENV_HINTS DEBIAN_FRONTEND

programs:
  apt apt-get apt-cache apt-mark:
    flags: -o|--option=! -c|--config-file=! -p|--pkg-cache=! --src-cache=! -s! -q -t=
    commands: {list search show showpkg showsrc policy depends rdepends madison pkgnames showhold showmanual showauto: read_only}
  dpkg dpkg-query:
    closed: true
    flags: -l|--list -L|--listfiles -s|--status -S|--search -W|--show -f|--showformat= --get-selections --print-architecture --compare-versions
    when: {-l|-L|-s|-S|-W|--get-selections|--print-architecture|--compare-versions: read_only}
  rpm: {closed: true, flags: -q|--query -a|--all -i|--info -l|--list -f|--file -R|--requires, when: {-q ^$*=*%*: read_only}}
  dnf yum:
    flags: -q -y -C -c|--config=! --setopt=! --installroot=! --repofrompath=! --enablerepo= --disablerepo=
    commands: {list info search provides whatprovides repolist deplist check-update: read_only}
  apk: {closed: true, flags: -a -e -L -v -q -I|--installed, commands: {info list search policy version: read_only}}
  pacman: {closed: true, flags: -Q|--query -i -l -o -s -e -q -d -t -m -u, when: {-Q: read_only}}
  brew:
    flags: --prefix --cellar --repository --cache -v --github! --graph! --eval-all!
    when: {--prefix|--cellar|--repository|--cache|-v: read_only}
    commands:
      # A formula named by its path is Ruby, and is run.
      list ls info abv search desc deps uses leaves outdated missing options config doctor commands formulae casks tap-info shellenv help:
        is: read_only
        when: {"$*=*.rb|*://*": none}
      tap: {when: {^$1: read_only}, closed: true}
      services: {is: read_only, commands: {list ls info: read_only}}
      analytics: {is: read_only, commands: {state: read_only}}
      install reinstall uninstall upgrade update cleanup link unlink bundle: none

examples:
  read_only: [apt list --installed, apt-cache policy jq, dpkg -l, rpm -qa, pacman -Qi jq, brew info jq, brew --prefix, brew services list]
  none:
    - sudo apt-get install -y list
    - apt -o APT::Update::Pre-Invoke::=id list
    - dpkg -i a.deb
    - rpm -q --pipe sh a
    - pacman -Syu
    - brew install jq
    - brew info ./a.rb
    - brew tap a/b
    - brew services stop redis
