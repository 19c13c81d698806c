package policy

import (
	"errors"
	"fmt"
	"maps"
	"strconv"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/ext"
	"github.com/go-json-experiment/json/jsontext"
)

// exprCostLimit is about one unit for each operation, or for ten bytes of text searched.
const exprCostLimit = 200_000

var exprEnv = sync.OnceValues(func() (*cel.Env, error) {
	return cel.NewEnv(
		cel.Variable("tool", cel.StringType),
		cel.Variable("agent", cel.StringType),
		cel.Variable("session", cel.StringType),
		cel.Variable("args", cel.MapType(cel.StringType, cel.DynType)),
		cel.CrossTypeNumericComparisons(true),
		cel.ASTValidators(cel.ValidateRegexLiterals()),
		ext.Strings(),
	)
})

// expr is a compiled CEL condition.
type expr struct{ program cel.Program }

func compileExpr(text string) (*expr, error) {
	env, err := exprEnv()
	if err != nil {
		return nil, err
	}
	tree, issues := env.Compile(text)
	if issues.Err() != nil {
		return nil, errors.New(issues.Errors()[0].Message)
	}
	if result := tree.OutputType(); !result.IsExactType(cel.BoolType) && !result.IsExactType(cel.DynType) {
		return nil, fmt.Errorf("its result is %s, not true or false", result)
	}
	program, err := env.Program(tree, cel.CostLimit(exprCostLimit), cel.EvalOptions(cel.OptOptimize))
	return &expr{program}, err
}

func (e *expr) eval(view *exprView) (bool, error) {
	value, _, err := e.program.Eval(view)
	if err != nil {
		return false, err
	}
	result, ok := value.(types.Bool)
	if !ok {
		return false, errors.New("its result is not true or false")
	}
	return bool(result), nil
}

// exprHolds takes an error, or a disagreement between views, against the call.
func (j *judgement) exprHolds(r *rule) bool {
	if j.views == nil {
		j.views = exprViews(j.call, j.arguments)
	}
	grants := r.action.Grants()
	for _, view := range j.views {
		result, err := r.when.expr.eval(view)
		if err != nil {
			j.note("expr failed (%s), which counts against the call", err.Error())
			return !grants
		}
		if result != grants {
			j.note("expr is %s", strconv.FormatBool(result))
			return result
		}
	}
	j.note("expr is %s", strconv.FormatBool(grants))
	return grants
}

// exprView is the variables of an expression.
type exprView struct {
	tool, agent, session string
	args                 ref.Val
}

func (v *exprView) Parent() cel.Activation { return nil }

func (v *exprView) ResolveName(name string) (any, bool) {
	switch name {
	case "tool":
		return types.String(v.tool), true
	case "agent":
		return types.String(v.agent), true
	case "session":
		return types.String(v.session), true
	}
	return v.args, name == "args"
}

// exprViews merges the argument maps into args. A name may be in several, so
// each map is on top in one view.
func exprViews(call Call, all arguments) []*exprView {
	var layers [argumentMaps]map[ref.Val]ref.Val
	merged := map[ref.Val]ref.Val{}
	clash := false
	for _, argument := range all {
		name, value := types.String(argument.name), exprValue(argument.value)
		if layers[argument.source] == nil {
			layers[argument.source] = map[ref.Val]ref.Val{}
		}
		clash = clash || merged[name] != nil
		layers[argument.source][name], merged[name] = value, value
	}
	view := func(args map[ref.Val]ref.Val) *exprView {
		return &exprView{call.Tool, call.Agent, call.Session, types.NewRefValMap(types.DefaultTypeAdapter, args)}
	}
	if !clash {
		return []*exprView{view(merged)}
	}
	var views []*exprView
	for _, layer := range layers {
		if layer != nil {
			args := maps.Clone(merged)
			maps.Copy(args, layer)
			views = append(views, view(args))
		}
	}
	return views
}

func exprValue(value jsontext.Value) ref.Val {
	d := newDecoder(value)
	defer d.release()
	return d.exprValue()
}

func (d *decoder) exprValue() ref.Val {
	token, err := d.ReadToken()
	if err != nil {
		return types.WrapErr(err)
	}
	switch token.Kind() {
	case '"':
		return types.String(token.String())
	case 't', 'f':
		return types.Bool(token.Bool())
	case '0':
		if whole, err := strconv.ParseInt(token.String(), 10, 64); err == nil {
			return types.Int(whole)
		}
		number, _ := strconv.ParseFloat(token.String(), 64) // out of range is an infinity
		return types.Double(number)
	case '[':
		var items []ref.Val
		for d.more() {
			items = append(items, d.exprValue())
		}
		return types.NewRefValList(types.DefaultTypeAdapter, items)
	case '{':
		members := map[ref.Val]ref.Val{}
		for d.more() {
			name := d.exprValue()
			members[name] = d.exprValue()
		}
		return types.NewRefValMap(types.DefaultTypeAdapter, members)
	}
	return types.NullValue
}
