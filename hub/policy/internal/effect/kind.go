package effect

import "fmt"

// kind is what an operand or a flag's value is to its program.
type kind struct {
	access Access // of a file
	rest   bool   // it takes all the words that follow, flags included
	until  bool   // it takes the words up to ";"
	joined bool   // with rest: the words are one text
	role   role
	// language reads text in another language. It returns ReadOnly only if that is proven.
	language func(a *analysis, text string) Set
}

type role uint8

const (
	plainRole   role = iota
	directory        // where the program's other paths start
	commandRole      // a program and its arguments
	scriptRole       // a command line
	source           // a file that is run
	destination      // a file, or a directory that gets the names of the other operands
	upload           // a file if it follows an @
	searched         // where find starts
	nameFilter       // what find looks for
	variable         // the name of a variable that is set, perhaps with a value
	address          // a URL, which may be a file
	saved            // a URL, saved under its last name
)

var textKind = &kind{}

func kindNamed(name string) (*kind, error) {
	if name == "text" {
		return textKind, nil
	}
	if k, ok := plainKinds[name]; ok {
		return &k, nil
	}
	if k := languageKind(name); k != nil {
		return k, nil
	}
	return nil, fmt.Errorf("unknown kind %q", name)
}

var plainKinds = map[string]kind{
	"read":        {access: Read},
	"tree":        {access: Read | Whole},
	"visible":     {access: Read | Whole | Visible},
	"write":       {access: Write},
	"edit":        {access: Read | Write},
	"wipe":        {access: Write | Whole},
	"move":        {access: Read | Write | Whole},
	"path":        {access: Read | Write | Unsure},
	"destination": {access: Write, role: destination},
	"upload":      {access: Read, role: upload},
	"source":      {access: Read, role: source, rest: true},
	"saved":       {access: Write, role: saved},
	"url":         {role: address},
	"dir":         {role: directory},
	"command":     {role: commandRole, rest: true},
	"script":      {role: scriptRole},
	"line":        {role: scriptRole, rest: true, joined: true},
	"rest":        {rest: true},
	"until":       {until: true},
	"searched":    {role: searched},
	"swept":       {role: searched, access: Write},
	"name":        {role: nameFilter},
	"variable":    {role: variable},
}

// languageKind is the one place that lists the languages.
func languageKind(name string) *kind {
	switch name {
	case "sed":
		return &kind{language: sedScript}
	case "awk":
		return &kind{language: awkProgram}
	case "patch":
		return &kind{language: patch}
	case "gitconfig":
		return &kind{language: gitSetting}
	case "yq":
		return &kind{language: yqExpression}
	case "code":
		return &kind{language: foreignCode, role: source}
	case "keyed":
		return &kind{language: keyedFile}
	case "sql":
		return &kind{language: sqlText}
	case "psql":
		return &kind{language: psqlInput}
	case "sqlite":
		return &kind{language: sqliteInput}
	case "mongo":
		return &kind{language: mongoScript}
	case "redis":
		return &kind{language: redisCommands, rest: true, joined: true}
	case "graphql":
		return &kind{language: graphQLField, role: upload, access: Read}
	}
	return nil
}

// acts reports whether a word of this kind can keep a program from being read-only.
func (k *kind) acts() bool {
	return k.access&Write != 0 || k.language != nil || k.role == commandRole || k.role == scriptRole || k.role == source || k.role == variable
}
