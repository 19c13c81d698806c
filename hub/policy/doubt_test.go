package policy

import (
	"strings"
	"testing"
)

// doubtCase lists arguments for which a condition is true, false and in doubt.
type doubtCase struct{ when, yes, no, doubt string }

// checkDoubt wants doubt to count as true in a deny or ask rule, and as false in an allow rule.
func checkDoubt(t *testing.T, cases []doubtCase) {
	var rules []ruleCase
	for _, c := range cases {
		for _, action := range []Action{Deny, Ask} {
			rules = append(rules, ruleCase{string(action) + " " + c.when, action, c.when, strings.Fields(c.yes + " " + c.doubt), strings.Fields(c.no)})
		}
		rules = append(rules, ruleCase{"allow " + c.when, Allow, c.when, strings.Fields(c.yes), strings.Fields(c.no + " " + c.doubt)})
	}
	checkRules(t, func(params string) Call { return callOf("t", params) }, rules)
}

func TestExprDoubtsAValueOfAnotherType(t *testing.T) {
	checkDoubt(t, []doubtCase{
		{`expr: args.a == true`, `{"a":true}`, `{"a":false} {"a":false,"b":null}`, `{"a":"true"} {"a":"false"} {"a":1} {"a":[true]} {"a":{}} {"a":null}`},
		{`expr: args.a != 'prod'`, `{"a":"dev"}`, `{"a":"prod"}`, `{"a":["prod"]} {"a":1} {"a":null}`},
		{`expr: "!(5 == args['a'])"`, `{"a":6}`, `{"a":5} {"a":5.0}`, `{"a":"5"}`},
		{`expr: "args.a in [1, 2]"`, `{"a":2.0}`, `{"a":3}`, `{"a":"1"} {"a":[1]} {"a":null}`},
		{`expr: "args.a in {'x': 1}"`, `{"a":"x"}`, `{"a":"y"}`, `{"a":["x"]}`},
		{`expr: "'x' in args.a"`, `{"a":["x"]} {"a":[1,"x"]}`, `{"a":[]} {"a":["y"]}`, `{"a":"x"} {"a":[["x"]]} {"a":["y",1]}`},
		{`expr: "'x' in args.a"`, `{"a":{"x":1}}`, `{"a":{"n":"y"}}`, `{"a":{"n":"x"}} {"a":{"n":["y",{"m":"x"}]}}`},
		{`expr: "'x' in args"`, `{"x":1}`, `{"n":"x"}`, `{"X":1}`},
		{`expr: "args.a.exists(x, x.n == 1)"`, `{"a":[{"n":1}]}`, `{"a":[{"n":2}]}`, `{"a":[{"n":"1"}]} {"a":{"n":1}}`},
		{`expr: "args.a == [{'n': 1}]"`, `{"a":[{"n":1}]}`, `{"a":[]} {"a":[{"n":2}]} {"a":[{"n":1,"m":1}]}`, `{"a":[{"n":"1"}]} {"a":[{"N":1}]} {"a":[{"n":2,"N":1}]}`},
		{`expr: has(args.a.b)`, `{"a":{"b":1}}`, `{"a":{}}`, `{"a":"{\"b\":1}"} {"a":[{"b":1}]}`},
		{`expr: has(args.a) && args.a == true`, `{"a":true}`, `{} {"a":null}`, `{"a":"yes"}`},
		{`expr: "!has(args.a) || args.a == false"`, `{} {"a":false}`, `{"a":true}`, `{"a":null} {"a":0}`},
		{`expr: args.a != null && args.a > 1`, `{"a":2}`, `{"a":null} {"a":1}`, `{"a":"2"}`},
		{`expr: args.a == true || args.a == 'yes'`, `{"a":true} {"a":"yes"}`, `{"a":false} {"a":"no"}`, `{"a":1}`},
		{`expr: "args.a in [true, 'yes']"`, `{"a":"yes"}`, `{"a":false} {"a":"no"}`, `{"a":1}`},
		{`expr: type(args.a) == string && args.a == 'x'`, `{"a":"x"}`, `{"a":1}`, ``},
		{`expr: args.a == 1 && tool == 'other'`, ``, `{"a":"1"} {"A":1}`, ``},
	})
}

func TestExprDoubtsAKeyInAnotherLetterCase(t *testing.T) {
	checkDoubt(t, []doubtCase{
		{`expr: args.a.sum > 5`, `{"a":{"sum":9}}`, `{"a":{"sum":1,"SUM":1}} {"a":{"sum":1,"x":1,"X":2}}`,
			`{"a":{"sum":1,"Sum":9}} {"a":{"sum":9,"ſum":1}} {"a":{"sum":1},"A":{"sum":9}} {"a":{"sum":1},"input":{"A":{"sum":9}}}`},
		{`expr: has(args.a)`, `{"a":1}`, `{"b":1}`, `{"A":1}`},
		{`expr: "!('a' in args.b[0])"`, `{"b":[{}]}`, `{"b":[{"a":1}]}`, `{"b":[{"A":1}]}`},
		{`expr: "args[args.k] == 1"`, `{"k":"a","a":1}`, `{"k":"a","a":2}`, `{"k":"a","a":2,"A":1}`},
		{`expr: "args.exists(k, k == 'dryRun')"`, `{"dryRun":1}`, `{"Other":1}`, `{"dryrun":1}`},
		{`expr: "args.all(k, !(k in ['a', 'b']))"`, `{"C":1}`, `{"b":1}`, `{"B":1}`},
		{`expr: "args.a.exists(x, x == 'b')"`, `{"a":["b"]}`, `{"a":["B"]}`, ``},
	})
}

func TestParamPatternDoubtsAnotherTypeOrLetterCase(t *testing.T) {
	checkDoubt(t, []doubtCase{
		{`tool_param_matches: {env: "prod*"}`, `{"env":"Prod"} {"env":"prod","ENV":"prod"}`, `{"env":"dev"} {"ENV":"dev"} {"env":null} {"other":[]}`,
			`{"env":["prod"]} {"env":{"name":"x"}} {"env":1} {"env":true} {"ENV":"prod"} {"env":"dev","Env":"prod"} {"env":"prod","Env":null}`},
		{`tool_param_matches: {to: "*@ok.example"}`, `{"to":"a@ok.example"}`, `{"to":"a@b"}`, `{"to":["a@b","a@ok.example"]}`},
		{`tool_param_matches: {force: true}`, `{"force":true}`, `{"force":false}`, `{"force":"true"} {"force":"yes"} {"force":1}`},
		{`tool_param_matches: {id: "12*"}`, `{"id":123} {"id":"123"}`, `{"id":45} {"id":"45"}`, `{"id":[123]} {"id":true}`},
		{`tool_param_matches: {port: "22"}`, `{"port":22}`, `{"port":23} {"port":22.5}`, `{"port":22.0} {"port":220.0e-1}`},
		{`tool_param_matches: {ratio: "1.50"}`, `{"ratio":1.50}`, `{"ratio":1.51}`, `{"ratio":1.5}`},
		{`tool_param_matches: {sum: "1??"}`, `{"sum":150}`, `{"sum":99}`, `{"sum":1e9} {"sum":1.5e2}`},
		{`tool_param_matches: {a: "*"}`, `{"a":[1]} {"a":{}} {"a":true} {"a":1}`, `{}`, `{"A":1}`},
	})
}

func TestBuiltinPolicyReadsTargetsInAnyLetterCase(t *testing.T) {
	set := parse(t, string(BuiltinSource()))
	for params, asks := range map[string]bool{`{"Host":"db.prod"}`: true, `{"Host":"localhost"}`: false, `{"env":{"a":1,"A":2},"host":null}`: false} {
		if v := judge(t, set, callOf("migrate", params), Env{}); v.Action.Asks() != asks {
			t.Errorf("%s: %+v", params, v)
		}
	}
}
