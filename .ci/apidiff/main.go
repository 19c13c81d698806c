// Command apidiff fails if a module's public packages have changed in a way that breaks their users.
//
//	apidiff OLD_DIR NEW_DIR
//
// It differs from golang.org/x/exp/cmd/apidiff in one thing: a type that has
// moved to an internal package and left an alias is compared as if it had stayed.
package main

import (
	"fmt"
	"go/types"
	"os"
	"strings"

	"golang.org/x/exp/apidiff"
	"golang.org/x/tools/go/packages"
)

func main() {
	if len(os.Args) != 3 {
		fmt.Fprintln(os.Stderr, "usage: apidiff OLD_DIR NEW_DIR")
		os.Exit(2)
	}
	breaks, err := compare(os.Args[1], os.Args[2])
	if err != nil {
		fmt.Fprintln(os.Stderr, "apidiff:", err)
		os.Exit(2)
	}
	if len(breaks) > 0 {
		fmt.Printf("These changes would break a program that was written against the release:\n%s\n", strings.Join(breaks, "\n"))
		os.Exit(1)
	}
}

func compare(oldDir, newDir string) (breaks []string, err error) {
	before, err := load(oldDir)
	if err != nil {
		return nil, err
	}
	after, err := load(newDir)
	if err != nil {
		return nil, err
	}
	for _, change := range apidiff.ModuleChanges(before, after).Changes {
		if !change.Compatible {
			breaks = append(breaks, change.Message)
		}
	}
	return breaks, nil
}

// load returns the packages of a module that other modules can import.
func load(dir string) (*apidiff.Module, error) {
	loaded, err := packages.Load(&packages.Config{Dir: dir, Mode: packages.NeedName | packages.NeedTypes | packages.NeedModule}, "./...")
	if err != nil {
		return nil, err
	}
	var module apidiff.Module
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			return nil, p.Errors[0]
		}
		if p.Name != "main" && !isInternal(p.Types) && len(p.Types.Scope().Names()) > 0 {
			adoptAliased(p.Types)
			module.Path, module.Packages = p.Module.Path, append(module.Packages, p.Types)
		}
	}
	if module.Packages == nil {
		return nil, fmt.Errorf("%s has no public packages", dir)
	}
	return &module, nil
}

func isInternal(p *types.Package) bool {
	return p != nil && strings.Contains(p.Path()+"/", "/internal/")
}

// adoptAliased gives each internal type that public has an alias for the name and package of that alias.
// apidiff would otherwise report every use of the type as changed, and compare none of its fields or methods.
func adoptAliased(public *types.Package) {
	for _, name := range public.Scope().Names() {
		alias, ok := public.Scope().Lookup(name).(*types.TypeName)
		if !ok || !alias.Exported() {
			continue
		}
		if named, ok := types.Unalias(alias.Type()).(*types.Named); ok && isInternal(named.Obj().Pkg()) {
			*named.Obj() = *types.NewTypeName(alias.Pos(), public, name, named)
		}
	}
}
