package effect

import (
	"regexp"
	"strings"
	"sync"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

func lazyRegexp(pattern string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(pattern) })
}

var (
	psqlReport   = lazyRegexp(`^\\(d[A-Za-z]*|l|list|z|sf|sv|conninfo|x)\+?( +[\w.*"]+)? *;?$`)
	sqliteReport = lazyRegexp(`^\.(tables|schema|fullschema|indexes|indices|databases|dbinfo|dump|show|headers?|mode|width|help|quit|exit)( +[\w%'"-]+)* *$`)

	// With no call, assignment, template or escape among its arguments, a query runs nothing else.
	mongoQuery = lazyRegexp(`^(show \w+|db(\.\w+)?(\.(find|findOne|count|countDocuments|estimatedDocumentCount|distinct|getIndexes|getCollectionNames|` +
		`stats|version|sort|limit|skip|pretty|toArray)\([\w\s{}\[\]:,.'"$@/^*-]*\))+);?$`)
	mongoLoss = lazyRegexp(`\.\s*(drop|dropDatabase|deleteMany|deleteOne|findOneAndDelete|remove)\s*\(|[{,]\s*['"]?(drop|dropDatabase)['"]?\s*:`)
)

// psqlInput is SQL, or one of psql's backslash commands.
func psqlInput(a *analysis, text string) Set {
	if psqlReport().MatchString(text) {
		return ReadOnly
	}
	return both(shellEscapes(a, text, `\!`), sqlText(a, text))
}

// sqliteInput is SQL, or one of the sqlite3 shell's dot commands.
func sqliteInput(a *analysis, text string) Set {
	if sqliteReport().MatchString(text) {
		return ReadOnly
	}
	return both(shellEscapes(a, text, ".shell ", ".system "), sqlText(a, text))
}

// shellEscapes follows the lines that a client hands to the shell.
func shellEscapes(a *analysis, text string, prefixes ...string) Set {
	is := ReadOnly
	for line := range strings.Lines(text) {
		for _, prefix := range prefixes {
			if script, ok := strings.CutPrefix(strings.TrimSpace(line), prefix); ok {
				a.script(shell.Literal(script), stream{})
				is = 0
			}
		}
	}
	return is
}

// mongoScript is JavaScript for mongosh.
func mongoScript(a *analysis, text string) Set {
	switch {
	case mongoLoss().MatchString(text):
		return DestroysData
	case mongoQuery().MatchString(text) && !strings.Contains(text, "$where") && !strings.Contains(text, "$function"):
		return ReadOnly
	}
	return foreignCode(a, text)
}

// redisCommands has one command on each line.
func redisCommands(_ *analysis, text string) Set {
	is := ReadOnly
	for line := range strings.Lines(strings.ToLower(text)) {
		words := strings.Fields(line)
		switch name := strings.Trim(tokenAt(words, 0), `"'`); {
		case hasWord("flushall flushdb del unlink", name):
			return DestroysData
		case name == "eval" && redisScriptLoss().MatchString(line):
			return DestroysData
		case name == "shutdown":
			is = both(is, ChangesInfra)
		case !hasWord(redisReads, name) && !hasWord(redisReads, name+"|"+tokenAt(words, 1)):
			is &^= proofs
		}
	}
	return is
}

var redisScriptLoss = lazyRegexp(`call\s*\(\s*['"](flushall|flushdb|del|unlink)['"]`)

// CONFIG GET and ACL are left out because they show passwords, and PFCOUNT because it updates its key.
const redisReads = `ping echo info time role lastsave dbsize keys scan randomkey exists type ttl pttl expiretime dump get mget strlen getrange getbit bitcount
	hget hmget hgetall hkeys hvals hlen hexists hstrlen hscan lrange llen lindex lpos smembers scard sismember smismember srandmember sscan sinter sunion sdiff
	zrange zrevrange zrangebyscore zrevrangebyscore zrangebylex zcard zcount zscore zmscore zrank zrevrank zscan xrange xrevrange xlen xread xpending xinfo
	geopos geodist geosearch json.get json.type object pubsub command client|list client|info memory|usage memory|stats memory|doctor slowlog|get slowlog|len
	cluster|info cluster|nodes cluster|slots cluster|shards latency|latest latency|history module|list acl|whoami`
