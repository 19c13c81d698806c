package mask

import (
	"regexp"
	"slices"
	"strings"
	"sync"
)

// secretWords mark a key, a variable or a flag whose value is a secret.
var secretWords = []string{"password", "passwd", "passphrase", "secret", "token", "apikey", "api_key", "api-key",
	"accesskey", "access_key", "access-key", "privatekey", "private_key", "credential", "authorization", "cookie",
	"private-key", "signing_key", "signingkey", "encryption_key", "encryptionkey", "master_key", "masterkey", "account_key", "accountkey", "license_key"}

// shortName is a name whose sign of a secret is too short to look for inside
// other words. Only a variable's KEY counts: issue_key and sortKey are no secrets.
const shortName = `(?:\b(?:[A-Z0-9_]*_)?KEY|(?i:(?:\b|_)pass|_pwd|_auth)|\b[Pp]wd)`

var (
	shortHints  = []string{"key", "pass", "pwd", "_auth"}
	secretName  = `(?:(?i:` + strings.Join(secretWords, "|") + `)[\w-]*|` + shortName + `)`
	endsInShort = newPattern(shortName + `$`).expression
)

func namesSecret(key string) bool {
	lower := strings.ToLower(key)
	// max_tokens and its like are counts.
	return containsAny(lower, secretWords) && !strings.HasSuffix(lower, "tokens") || containsAny(lower, shortHints) && endsInShort().MatchString(key)
}

type pattern struct {
	// hints are lower-case text without which the expression cannot match. They keep it off most calls.
	hints []string
	// expression's first group is kept, and the rest of the match is hidden.
	expression func() *regexp.Regexp
}

func newPattern(expression string, hints ...string) pattern {
	return pattern{hints, sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })}
}

// word is what one mask may cover. It ends at any space, quote or shell operator,
// or an agent could dress a command up as a secret to hide it from a reader.
const (
	notInWord = `\s"'&;|<>$()` + "`"
	word      = `[^` + notInWord + `]+`

	// gap separates two words of a command, or two items of an argument list.
	gap = `(?:[ \t` + itemBreak + `]|\\\n)+`
	// further is any more words of the same command.
	further = `(?:` + gap + `[^\s;&|]+)*?` + gap
	quote   = `["']?`
)

// option hides what follows an option that takes a password in these programs, and something else in others.
func option(programs, option string, hints ...string) pattern {
	return newPattern(`(\b(?:`+programs+`)(?:\.exe)?`+further+quote+`(?:`+option+`)`+quote+`)`+word, hints...)
}

// until ends the mask of an option at a character, as at the @ before a host.
func (p pattern) until(end string) pattern {
	return pattern{p.hints, sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(strings.TrimSuffix(p.expression().String(), word) + `[^` + end + notInWord + `]+`)
	})}
}

// valued is a short option whose value may be attached or the next word.
func valued(option string) string { return option + `(?:=|` + gap + `)?` }

var patterns = []pattern{
	newPattern(`(PRIVATE KEY[A-Z ]*-----(?:\s+[A-Z][\w-]+: [\w,. -]+)*\s+)[\w+/=]{32,}(?:\s+[\w+/=]{32,})*(?:\s+[\w+/=]{1,31}(\s+-----END))?`, "private key"),
	newPattern(`()signoff_[\w-]+_[0-9a-f]{16,}`, "signoff_"),
	newPattern(`()signoff-link-[A-Z2-7]{26}`, "signoff-link-"),
	newPattern(`()\b(?:gh[pousr]_|github_pat_|glpat-|npm_|hf_|whsec_|xox[abeprs]-|xapp-|[sr]k[-_]|AIza)[\w+/=-]{16,}`,
		"ghp_", "gho_", "ghu_", "ghs_", "ghr_", "github_pat_", "glpat-", "npm_", "hf_", "whsec_", "xox", "xapp-", "sk-", "sk_", "rk_", "aiza"),
	newPattern(`()\b(?:AKIA|ASIA)[0-9A-Z]{16}`, "akia", "asia"),
	newPattern(`()\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*`, "eyj"),
	newPattern(`(hooks\.slack\.com/)[\w/]+`, "hooks.slack.com"),
	newPattern(`(?i)(\bbearer\s+|authorization["']?:\s*["']?(?:basic|token)\s+)[\w.~+/=-]{6,}`, "bearer", "authorization"),
	newPattern(`(://[^\s/:@]*:)[^/@`+notInWord+`]+(@)`, "@"),
	newPattern(`((?:\s-[uU]|\s--(?:proxy-)?user)[ =`+itemBreak+`]?["']?[^\s:]+:)`+word, "-u", "--proxy-user"),
	newPattern(`(?i)((?:`+strings.Join(secretWords, "|")+`)[\w-]*(?:["']?[ \t]*[=:]|["']?[ \t]*: +| = +)["']?)`+word, secretWords...),
	newPattern(`(`+shortName+`(?:=|["']: *| = +)`+quote+`|\w(?:_KEY|_PASS|_PWD|_pass): +`+quote+`)`+word, shortHints...),
	newPattern(`(?i)((?:--[\w-]*(?:`+strings.Join(secretWords, "|")+`)|\s--?(?:pass|pw|pwd|password|token|storepass|keypass))`+gap+quote+`)`+word,
		append([]string{"pass", "-pw"}, secretWords...)...),

	// A name, and its value as the next word or field.
	newPattern(`(\b(?:set|setx|setenv|ENV|config)(?:`+gap+`-[\w-]+)*`+gap+quote+`[\w./:@-]*`+secretName+quote+gap+`(?:(?:-b|--body)`+gap+`)?`+quote+`)[^-=`+notInWord+`][^`+notInWord+`]*`, "set", "env", "config"),
	newPattern(`(`+secretName+`["']?[,\s]+(?:--type\s+\w+\s+)?["']?(?i:(?:--|parameter)?value|--secret-string)["']?[=: `+itemBreak+`] *`+quote+`)`+word, "value", "--secret-string"),

	option(`mysql\w*|mariadb[\w-]*|7z[ar]?|unrar|rar`, `-p`, "mysql", "mariadb", "7z", "rar"),
	option(`(?:docker|podman|nerdctl|buildah|skopeo|oras|registry|az|oc|cf)`+gap+`login|mongo\w*|cqlsh|twine`, valued(`-p`), "login", "mongo", "cqlsh", "twine"),
	newPattern(`(\bsshpass`+gap+valued(`-p`)+quote+`)`+word, "sshpass"),
	option(`(?:redis|valkey)-cli`, `(?:-a|AUTH|auth)`+gap, "-cli"),
	option(`sqlcmd|bcp|zip|unzip|ipmitool|mosquitto_[ps]ub`, valued(`-P`), "sqlcmd", "bcp", "zip", "ipmitool", "mosquitto"), //nolint:misspell // the program's name
	option(`ldap[a-z]+`, valued(`-w`), "ldap"),
	option(`openssl`, `-[kK]`+gap+`|pass:`, "openssl"),
	option(`smbclient|rpcclient`, valued(`-U`)+`[^\s%]+%`, "client"),
	option(`mysqladmin|mariadb-admin`, `password`+gap, "admin"),
	option(`sqlplus|sqlldr|rman|expdp|impdp`, `(?:\w+=)?[\w$#]+/`, "sqlplus", "sqlldr", "rman", "expdp", "impdp").until("@"),
	option(`ssh-keygen`, valued(`-[NP]`), "ssh-keygen"),
	option(`rabbitmqctl`, `(?:add_user|change_password|authenticate_user)`+gap+quote+word+quote+gap, "rabbitmqctl"),
	option(`gh`+gap+`secret`+gap+`set`, valued(`(?:-b|--body)`), "secret"),
	option(`(?:user|group)(?:add|mod)`, valued(`-p`), "useradd", "usermod", "groupadd", "groupmod"),
	newPattern(`(?i)(\bnet(?:\.exe)?`+gap+`user`+gap+`(?:"[^"\n]*"|`+word+`)`+gap+quote+`)[^/*`+notInWord+`][^`+notInWord+`]*`, "user"),
	newPattern(`(\bhtpasswd`+gap+`-\w*b\w*(?:`+gap+word+`){1,4}`+gap+quote+`)`+word, "htpasswd"),
	newPattern(`(\bvault`+gap+`login`+gap+quote+`)[\w.]{8,}`, "vault"),
	newPattern(`(?i)(\b(?:identified(?: with \w+)? by|password|ConvertTo-SecureString(?: -String)?) +["'])`+word, "identified", "password", "securestring"),
	newPattern(`(\b(?:echo|printf) +(?:-n +)?`+quote+`)`+word+`(`+quote+` *\| *(?:sudo +-S|(?:sudo +)?chpasswd|[^;&|\n]*--(?:password-stdin|with-token)))`,
		"sudo", "chpasswd", "-stdin", "--with-token"),
}

// hintsByStart files every hint under its first byte.
var hintsByStart = func() (table [256][]string) {
	for _, p := range patterns {
		for _, hint := range p.hints {
			if !slices.Contains(table[hint[0]], hint) {
				table[hint[0]] = append(table[hint[0]], hint)
			}
		}
	}
	return table
}()

// hinted reports in one pass whether any pattern could match lower-case text.
func hinted(lower string) bool {
	for i := range len(lower) {
		for _, hint := range hintsByStart[lower[i]] {
			if end := i + len(hint); end <= len(lower) && lower[end-1] == hint[len(hint)-1] && lower[i:end] == hint {
				return true
			}
		}
	}
	return false
}
