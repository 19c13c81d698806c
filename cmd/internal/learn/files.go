package learn

import (
	"path"
	"strings"
)

// protected is what no suggestion lets a command write: all that is hidden, which is where Git
// and the hosts keep what they run, and the rest of what the careful policy keeps from file tools.
var protected = []string{"./**/.*", "./**/.*/**", "~/.*/**", "**/HEAD", "**/opencode.json*"}

// editingProgram knows the commands whose files policy can name. Their rules test
// those files, and so hold only for a command that is proven to do nothing else.
func editingProgram(words []string) (habit, bool) {
	switch words[0] {
	case ">", "tee", "mkdir", "touch":
		return habit{kind: editor, text: words[0] + " *"}, true
	case "sed":
		return habit{kind: editor, text: "sed -i*"}, len(words) > 1 && strings.HasPrefix(words[1], "-i")
	case "rm":
		return habit{kind: removedFile}, true
	}
	return habit{}, false
}

// fileHabits returns the rules that a program's writes speak for.
func fileHabits(program habit, files []string, directory string) (habits []habit, _ reason) {
	for _, file := range files {
		if directory != "" {
			file = strings.TrimPrefix(file, strings.TrimSuffix(path.Clean(directory), "/")+"/")
		}
		switch {
		case path.IsAbs(file) || strings.ContainsAny(file, "~:") || strings.Contains("/"+file, "/."):
			return nil, writesElsewhere
		case !plainWord().MatchString(file) || len(file) > maxText:
			return nil, notPlain
		case program.kind == removedFile:
			habits = append(habits, habit{kind: removedFile, text: "./" + file})
			continue
		}
		exact := habit{kind: editedFile, text: "./" + file}
		if extension := path.Ext(file); len(extension) > 1 {
			exact.within = "./**/*" + extension
			habits = append(habits, habit{kind: editedType, text: exact.within})
		}
		habits = append(habits, exact)
	}
	switch {
	case habits == nil:
		return nil, notPlain
	case program.kind == editor:
		habits = append(habits, program)
	}
	return habits, ""
}
