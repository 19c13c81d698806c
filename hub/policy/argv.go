package policy

import (
	"slices"
	"strings"
)

// commandLine spells a command that was given as a list, so that a shell would read the same words.
func commandLine(list []string) string {
	// No program has such a name, so each entry is a command line.
	if len(list) > 0 && strings.ContainsAny(list[0], " \t\n;|&") && !strings.Contains(list[0], `:\`) {
		return strings.Join(list, "\n")
	}
	return quoteWords(list, true)
}

func quoteWords(list []string, startsCommand bool) string {
	words, finds := make([]string, len(list)), slices.Contains(list, "-exec") || slices.Contains(list, "-execdir")
	for i, word := range list {
		switch {
		case word == "&&" || word == "||" || word == "|" || word == ">" || word == ">>" || word == ";" && !finds:
			words[i] = word // some tools join the list and give it to a shell
		case word != "" && !strings.ContainsFunc(word, needsQuotes) && (i > 0 || !startsCommand || !strings.Contains(word, "=")):
			words[i] = word
		default:
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

func needsQuotes(c rune) bool { return c <= ' ' || strings.ContainsRune("'\"\\$`;&|<>(){}[]*?!#", c) }

// separateArguments spells the "args" of a tool that takes them apart from its command.
func separateArguments(all arguments) string {
	for _, argument := range all {
		if argument.value.Kind() != '[' || folded(argument.name) != "args" {
			continue
		}
		if list, _ := argument.list(); len(list) > 0 {
			return " " + quoteWords(list, false)
		}
	}
	return ""
}
