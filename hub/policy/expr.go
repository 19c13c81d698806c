package policy

import (
	"errors"
	"fmt"
	"strconv"
	"sync"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/ext"
	"cel.dev/cel-go/interpreter"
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
		cel.EnableErrorOnBadPresenceTest(true),
		ext.Strings(),
	)
})

// expr is a compiled CEL condition.
type expr struct {
	program cel.Program
	expects expectations
}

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
	expects := expectationsOf(tree.NativeRep())
	program, err := env.Program(tree, cel.CostLimit(exprCostLimit), cel.EvalOptions(cel.OptOptimize), cel.CustomDecoratorV2(expects.compareStrictly))
	return &expr{program, expects}, err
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
	grants := r.action.Grants()
	for _, view := range j.views.of(&j.facts, &r.when.expr.expects) {
		result, err := r.when.expr.eval(view)
		if err != nil {
			if stop, ok := errors.AsType[interpreter.EvalCancelledError](err); ok && stop.Cause == interpreter.CostLimitExceeded {
				j.tooCostly = r.policy.name
			}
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
