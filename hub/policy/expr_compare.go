package policy

import (
	"slices"

	"cel.dev/cel-go/common/ast"
	"cel.dev/cel-go/common/operators"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
	"cel.dev/cel-go/interpreter"
	"cel.dev/cel-go/parser"
)

// expectations is what an expression's literals say about the arguments.
type expectations struct {
	null bool     // it tests for null itself
	keys []string // the strings that it compares a macro's variable with
	// operands names what each comparison with literals compares, by the node's id.
	operands map[int64]string
	// kinds lists the types that each operand is compared with anywhere, so
	// that `a == true || a == "yes"` is in no doubt about false.
	kinds map[string][]string
	// inArgs lists the nodes that look in args itself, which nobody takes for a list.
	inArgs []int64
}

func isComparison(function string) bool {
	return function == operators.Equals || function == operators.NotEquals || function == operators.In
}

func expectationsOf(tree *ast.AST) expectations {
	e := expectations{operands: map[int64]string{}, kinds: map[string][]string{}}
	ast.PreOrderVisit(tree.Expr(), ast.NewExprVisitor(func(node ast.Expr) {
		e.null = e.null || node.Kind() == ast.LiteralKind && node.AsLiteral() == types.NullValue ||
			node.Kind() == ast.IdentKind && node.AsIdent() == "null_type"
		if node.Kind() != ast.CallKind || !isComparison(node.AsCall().FunctionName()) {
			return
		}
		operand, other := node.AsCall().Args()[0], node.AsCall().Args()[1]
		if other.Kind() == ast.IdentKind && other.AsIdent() == "args" {
			e.inArgs = append(e.inArgs, node.ID())
		}
		literals := []ast.Expr{other}
		switch in := node.AsCall().FunctionName() == operators.In; {
		case in && other.Kind() == ast.ListKind:
			literals = other.AsList().Elements()
		case !in && operand.Kind() == ast.LiteralKind:
			operand, literals[0] = other, operand
		}
		name, err := parser.Unparse(operand, tree.SourceInfo())
		for _, literal := range literals {
			if err != nil || literal.Kind() != ast.LiteralKind {
				continue
			}
			e.operands[node.ID()], e.kinds[name] = name, append(e.kinds[name], kindOf(literal.AsLiteral()))
			if text, ok := literal.AsLiteral().(types.String); ok && operand.Kind() == ast.IdentKind {
				e.keys = append(e.keys, string(text))
			}
		}
	}))
	return e
}

// compareStrictly makes ==, != and in fail on values of different types, as < does.
// CEL calls "true" and true unequal, but the tool may well take one for the other.
func (e *expectations) compareStrictly(node interpreter.InterpretableV2) (interpreter.InterpretableV2, error) {
	call, ok := node.(interpreter.InterpretableCall)
	if !ok || !isComparison(call.Function()) {
		return node, nil
	}
	function, overload, kinds := call.Function(), call.OverloadID(), e.kinds[e.operands[call.ID()]]
	if _, constant := call.Args()[1].(interpreter.InterpretableConst); constant && function == operators.In {
		overload = "in_constant" // or the optimizer would put a lenient lookup in its place
	}
	return interpreter.NewCall(call.ID(), function, overload, call.Args(), func(values ...ref.Val) ref.Val {
		a, b := values[0], values[1]
		var result ref.Val
		if function == operators.In {
			result = contains(b, a)
			if _, sent := b.(*object); sent && result == types.False && !slices.Contains(e.inArgs, call.ID()) && holds(b, a) {
				return types.NewErr("it looks in an object, where that is a value and not a key")
			}
		} else {
			result = equal(a, b)
		}
		if types.IsError(result) && slices.Contains(kinds, kindOf(a)) && (function == operators.In || slices.Contains(kinds, kindOf(b))) {
			result = types.False
		}
		if same, ok := result.(types.Bool); ok && function == operators.NotEquals {
			return !same
		}
		return result
	}), nil
}

func kindOf(value ref.Val) string {
	switch value.(type) {
	case types.Int, types.Uint, types.Double:
		return "number"
	}
	return value.Type().TypeName()
}

// equal is true, false, or an error if the answer rests on a type or on a key's letter case.
func equal(a, b ref.Val) ref.Val {
	if a == types.NullValue || b == types.NullValue {
		return types.Bool(a == types.NullValue && b == types.NullValue)
	}
	if kindOf(a) != kindOf(b) {
		return types.NewErr("it compares a %s with a %s", kindOf(a), kindOf(b))
	}
	switch a := a.(type) {
	case traits.Lister:
		if b, ok := b.(traits.Lister); ok {
			return equalLists(a, b)
		}
	case traits.Mapper:
		if b, ok := b.(traits.Mapper); ok {
			return equalMaps(a, b)
		}
	}
	return a.Equal(b)
}

func equalLists(a, b traits.Lister) ref.Val {
	var result ref.Val = types.Bool(a.Size() == b.Size())
	for x, y := a.Iterator(), b.Iterator(); result != types.False && x.HasNext() == types.True; {
		if same := equal(x.Next(), y.Next()); same != types.True {
			result = same
		}
	}
	return result
}

func equalMaps(a, b traits.Mapper) ref.Val {
	if _, sent := a.(*object); sent {
		a, b = b, a // look the expression's keys up in what was sent
	}
	var result ref.Val = types.True
	for keys := a.Iterator(); keys.HasNext() == types.True; {
		key := keys.Next()
		same, found := b.Find(key)
		if found {
			if same = a.Get(key); !types.IsError(same) {
				same = equal(same, b.Get(key))
			}
		}
		if same == nil || same == types.False {
			return types.False
		} else if same != types.True {
			result = same
		}
	}
	if result == types.True {
		return types.Bool(a.Size() == b.Size())
	}
	return result
}

func contains(container, value ref.Val) ref.Val {
	switch container := container.(type) {
	case *object:
		return container.Contains(value)
	case traits.Iterable:
		var result ref.Val = types.False
		for items := container.Iterator(); result != types.True && items.HasNext() == types.True; {
			if same := equal(value, items.Next()); same != types.False {
				result = same
			}
		}
		return result
	}
	return types.NewErr("it looks in a %s", kindOf(container))
}

// holds reports whether value is among the values of a container, at any depth.
func holds(container, value ref.Val) bool {
	switch container := container.(type) {
	case *object:
		for _, member := range container.members {
			if holds(member, value) {
				return true
			}
		}
		return false
	case traits.Lister:
		for items := container.Iterator(); items.HasNext() == types.True; {
			if holds(items.Next(), value) {
				return true
			}
		}
		return false
	}
	return equal(container, value) == types.True
}
