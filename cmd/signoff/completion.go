package main

import (
	"fmt"
	"slices"

	"github.com/alecthomas/kong"
)

// Each script asks signoff itself what may follow the words so far, and otherwise leaves the shell to offer files.
var completionScripts = map[string]string{
	"bash": `_signoff() {
  COMPREPLY=($(compgen -W "$(signoff completion bash --after -- "${COMP_WORDS[@]:1:COMP_CWORD-1}")" -- "${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _signoff signoff`,
	"zsh": `_signoff() {
  compadd -- ${(f)"$(signoff completion zsh --after -- "${(@)words[2,CURRENT-1]}")"} || _files
}
compdef _signoff signoff`,
	"fish": `complete -c signoff -a '(signoff completion fish --after -- (commandline -opc)[2..])'`,
}

type completionCmd struct {
	Shell string   `arg:"" enum:"bash,zsh,fish" help:"bash, zsh or fish. For bash: source <(signoff completion bash)"`
	After bool     `hidden:""`
	Words []string `arg:"" optional:"" help:"Used by the script itself."`
}

func (c *completionCmd) Run(command *kong.Context) error {
	if !c.After {
		_, err := fmt.Println(completionScripts[c.Shell])
		return err
	}
	node := command.Model.Node
	for _, word := range c.Words {
		if i := slices.IndexFunc(node.Children, func(child *kong.Node) bool { return child.Name == word }); i >= 0 {
			node = node.Children[i]
		}
	}
	for _, child := range node.Children {
		fmt.Println(child.Name)
	}
	for _, flag := range slices.Concat(node.AllFlags(true)...) {
		fmt.Println("--" + flag.Name)
	}
	return nil
}
