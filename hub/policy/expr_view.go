package policy

import (
	"maps"
	"slices"
	"strconv"

	"cel.dev/cel-go/cel"
	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
)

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

// exprViews is the ways in which a tool might read a call's arguments.
type exprViews struct {
	asSent      []*exprView
	withoutNull []*exprView // most tools take a null member for an absent one
	sawNull     bool
	keys        []string // that the running expression compares a map's keys with
}

// of returns the views that an expression must agree on.
func (v *exprViews) of(f *facts, expects *expectations) []*exprView {
	v.keys = expects.keys
	if v.asSent == nil {
		v.asSent = v.merge(f, true)
	}
	if !v.sawNull || expects.null {
		return v.asSent
	}
	if v.withoutNull == nil {
		v.withoutNull = v.merge(f, false)
	}
	return slices.Concat(v.asSent, v.withoutNull)
}

// merge makes args of the argument maps. A name may be in several, so each map is on top in one view.
func (v *exprViews) merge(f *facts, keepNull bool) []*exprView {
	var layers [argumentMaps]map[ref.Val]ref.Val
	merged := map[ref.Val]ref.Val{}
	clash := false
	for _, argument := range f.arguments {
		d := newDecoder(argument.value)
		name, value := types.String(argument.name), v.read(d, keepNull)
		d.release()
		if value == types.NullValue && !keepNull {
			continue
		}
		if layers[argument.source] == nil {
			layers[argument.source] = map[ref.Val]ref.Val{}
		}
		clash = clash || merged[name] != nil
		layers[argument.source][name], merged[name] = value, value
	}
	view := func(args map[ref.Val]ref.Val) *exprView {
		return &exprView{f.call.Tool, f.call.Agent, f.call.Session, newObject(args, &v.keys)}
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

func (v *exprViews) read(d *decoder, keepNull bool) ref.Val {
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
			items = append(items, v.read(d, keepNull))
		}
		return types.NewRefValList(types.DefaultTypeAdapter, items)
	case '{':
		members := map[ref.Val]ref.Val{}
		for d.more() {
			name := v.read(d, keepNull)
			if value := v.read(d, keepNull); keepNull || value != types.NullValue {
				members[name] = value
			}
		}
		return newObject(members, &v.keys)
	}
	v.sawNull = true
	return types.NullValue
}
