package learn

import (
	"path"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy"
)

// commandHabits returns the rules that one part of an approved command speaks for, or why there can be none.
func commandHabits(in policy.Invocation, directory string) ([]habit, reason) {
	words := strings.Split(in.Text, " ")
	if h, ok := editingProgram(words); ok {
		return fileHabits(h, in.Writes, directory)
	}
	// A wildcard may stand for words that are not plain, but the pattern is made only of those that are.
	plain := words
	if end := slices.IndexFunc(words, func(word string) bool { return !plainWord().MatchString(word) }); end >= 0 {
		plain = words[:end]
	}
	start := slices.IndexFunc(plain, func(word string) bool { return !assignment().MatchString(word) })
	switch {
	case start < 0 && len(plain) < len(words):
		return nil, notPlain
	case start < 0 || slices.ContainsFunc(plain[:start], hijacking().MatchString):
		return nil, runsCode
	}
	program, pinned := unwrap(plain[start:])
	var habits []habit
	if t, count, ok := toolOf(program); ok {
		end := len(plain) - len(program) + count
		if slices.ContainsFunc(t.spellings(), func(flag string) bool { return strings.Contains(" "+strings.Join(words[end:], " "), flag) }) {
			return nil, runsCode
		}
		habits = []habit{{kind: anyArguments, text: strings.Join(plain[:end], " "), tool: t}}
	} else if why := refuse(in, program, pinned); why != "" {
		return nil, why
	}
	if len(plain) == len(words) && len(in.Text) <= maxText {
		exact := habit{kind: sameCommand, text: in.Text}
		if habits != nil {
			exact.within = habits[0].text
		}
		return append(habits, exact), ""
	}
	if habits == nil {
		return nil, notPlain
	}
	return habits, ""
}

// unwrap takes off a runner and an interpreter. Pinned means that what is left starts with the script that is run.
func unwrap(words []string) (rest []string, pinned bool) {
	for _, runner := range runners {
		if start := strings.Fields(runner); len(words) > len(start) && slices.Equal(words[:len(start)], start) {
			words = words[len(start):]
			break
		}
	}
	switch name := programName(words[0]); {
	case len(words) > 2 && python().MatchString(name) && words[1] == "-m":
		return words[2:], false
	case len(words) > 1 && interpreter().MatchString(name) && scriptFile().MatchString(words[1]):
		return words[1:], true
	}
	return words, false
}

func programName(word string) string {
	return strings.TrimSuffix(strings.ToLower(path.Base(word)), ".exe")
}

// toolOf finds the tool that the words start with, and counts the words that name it.
func toolOf(words []string) (_ tool, count int, ok bool) {
	name := path.Base(words[0])
	own := !path.IsAbs(words[0]) && !strings.Contains(words[0], "..") && strings.ContainsAny(words[0], "/.")
	switch {
	case own && testScriptName().MatchString(name):
		return testScript, 1, true
	case own && name == "manage.py" && len(words) > 1 && words[1] == "test":
		return testScript, 2, true
	}
	for count := 1; count <= min(len(words), 4); count++ {
		if t, ok := tools[strings.Join(append([]string{name}, words[1:count]...), " ")]; ok {
			return t, count, true
		}
	}
	return tool{}, 0, false
}

// refuse says why a command that is no known tool cannot be allowed even word for word.
func refuse(in policy.Invocation, words []string, pinned bool) reason {
	own := pinned || strings.Contains(words[0], "/") && !path.IsAbs(words[0])
	hasOperand := slices.ContainsFunc(words[1:], func(word string) bool { return !strings.HasPrefix(word, "-") })
	switch {
	case in.RunsArguments && !pinned, slices.Contains(words, "-"),
		slices.ContainsFunc(words, func(word string) bool { return takesCode().MatchString(programName(word)) }),
		// An unknown program with nothing to work on may well be an interpreter.
		!hasOperand && !own && !builders().MatchString(words[0]):
		return runsCode
	case len(in.Writes) > 0:
		return writesFiles
	case alarming().MatchString(in.Text):
		return soundsRisky
	}
	return ""
}

// spellings lists the flags as they are looked for. A short one must start a word.
func (t tool) spellings() []string {
	flags := strings.Fields(t.flags)
	for i, flag := range flags {
		if len(flag) == 2 {
			flags[i] = " " + flag
		}
	}
	return flags
}

// exclusions lists what a wildcard after the start of a command must not stand for.
func (t tool) exclusions(start string) []string {
	tails := t.spellings()
	if !t.prose {
		// A path out of the directory, a hidden file, or an expansion, which could become either or a flag.
		tails = append(tails, "[ =][/~]", "[ =/]..[^.]", "[ =/].[^ /.]", "[$`]")
	}
	start = withoutAssignments(start)
	var list []string
	for _, tail := range tails {
		list = append(list, start+"**"+tail+"**")
	}
	if !t.prose {
		list = append(list, start+"**[ =/]..")
	}
	return list
}

func withoutAssignments(command string) string {
	for assignment().MatchString(command) {
		_, command, _ = strings.Cut(command, " ")
	}
	return command
}
