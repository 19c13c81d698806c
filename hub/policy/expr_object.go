package policy

import (
	"slices"

	"cel.dev/cel-go/common/types"
	"cel.dev/cel-go/common/types/ref"
	"cel.dev/cel-go/common/types/traits"
)

// object is a JSON object in which looking up a key is an error if the key is
// there in another letter case: some tools take that one, and some do not.
type object struct {
	traits.Mapper
	members map[ref.Val]ref.Val
	keys    *[]string
	// twins holds, by folded name, a key whose value differs from that of another spelling.
	// spelling holds any one key. Both are made by the first lookup.
	twins, spelling map[string]ref.Val
}

func newObject(members map[ref.Val]ref.Val, keys *[]string) *object {
	return &object{Mapper: types.NewRefValMap(types.DefaultTypeAdapter, members), members: members, keys: keys}
}

func (o *object) fold() {
	o.twins, o.spelling = map[string]ref.Val{}, make(map[string]ref.Val, len(o.members))
	for key, value := range o.members {
		text, _ := key.(types.String)
		name := folded(string(text))
		if first, ok := o.spelling[name]; !ok {
			o.spelling[name] = key
		} else if equal(o.members[first], value) != types.True {
			o.twins[name] = key
		}
	}
}

func otherCase(key string) ref.Val {
	return types.NewErr("the key %q is there in another letter case", key)
}

func (o *object) Find(key ref.Val) (ref.Val, bool) {
	text, ok := key.(types.String)
	if !ok {
		return types.NewErr("an object's keys are strings, not %s", kindOf(key)), false
	}
	if o.spelling == nil {
		o.fold()
	}
	name := folded(string(text))
	value, found := o.members[key]
	if o.twins[name] != nil || !found && o.spelling[name] != nil {
		return otherCase(string(text)), false
	}
	return value, found
}

func (o *object) Get(key ref.Val) ref.Val {
	if value, _ := o.Find(key); value != nil {
		return value
	}
	return types.NewErr("no such key: %v", key)
}

func (o *object) Contains(key ref.Val) ref.Val {
	value, found := o.Find(key)
	if types.IsError(value) {
		return value
	}
	return types.Bool(found)
}

// Iterator gives an error in place of a key that a macro would miss by its letter case.
func (o *object) Iterator() traits.Iterator { return keyIterator{o.Mapper.Iterator(), *o.keys} }

type keyIterator struct {
	traits.Iterator
	expected []string
}

func (it keyIterator) Next() ref.Val {
	key := it.Iterator.Next()
	if text, ok := key.(types.String); ok && !slices.Contains(it.expected, string(text)) {
		for _, expected := range it.expected {
			if folded(expected) == folded(string(text)) {
				return otherCase(expected)
			}
		}
	}
	return key
}
