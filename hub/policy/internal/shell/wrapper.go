package shell

import (
	"cmp"
	"strings"
)

// wrapper describes a program that takes options and then a command.
type wrapper struct {
	valued   string // short options that take a value
	optional string // short options whose value, if any, is attached
	long     string // long options that take a value, each after a space
	inert    string // short options with which nothing is run
	risky    string // short options that change what is run
	operands int    // words between the options and the command
	assigns  bool   // NAME=value may come before the command
	script   bool   // the command goes to a shell
	stays    bool
}

func wrapperNamed(name string) (wrapper, bool) {
	switch name {
	case "nohup", "setsid", "builtin", "busybox":
		return wrapper{}, true
	case "command":
		return wrapper{inert: "vV"}, true
	case "exec":
		return wrapper{valued: "a", risky: "a"}, true
	case "env":
		return wrapper{valued: "uCSPa", long: " unset chdir split-string argv0", risky: "CSPa", assigns: true}, true
	case "nice":
		return wrapper{valued: "n", long: " adjustment"}, true
	case "timeout":
		return wrapper{valued: "ks", long: " kill-after signal", operands: 1}, true
	case "stdbuf":
		return wrapper{valued: "ioe", long: " input output error"}, true
	case "sudo":
		return wrapper{
			valued: "aCcDgpRrTtUu", optional: "h", inert: "elV", assigns: true, stays: true,
			long: " auth-type close-from chdir group host prompt chroot role command-timeout type other-user user",
		}, true
	case "doas":
		return wrapper{valued: "aCu", stays: true}, true
	case "xargs":
		return wrapper{
			valued: "adEIJLnPRSs", optional: "eil", stays: true,
			long: " arg-file delimiter max-args max-procs max-chars process-slot-var",
		}, true
	case "time":
		return wrapper{valued: "fo", long: " format output", stays: true}, true
	case "ionice":
		return wrapper{valued: "cn", long: " class classdata", inert: "pPu", stays: true}, true
	case "watch":
		return wrapper{valued: "nq", optional: "d", long: " interval equexit", script: true, stays: true}, true
	}
	return wrapper{}, false
}

func (w wrapper) launches(arguments []Word) (launched, bool) {
	l := launched{stays: w.stays}
	rest := arguments
	for len(rest) > 0 && strings.HasPrefix(rest[0].text, "-") {
		text := rest[0].text
		if rest = rest[1:]; text == "--" {
			break
		}
		o := w.option(text)
		if o.inert {
			return l, false
		}
		l.stays = l.stays || o.risky
		if o.takesNext && len(rest) > 0 {
			o.value, rest = rest[0].text, rest[1:]
		}
		if l.appends = !o.replaces; o.replaces {
			l.placeholder = cmp.Or(o.value, "{}")
		}
		if o.splits {
			l.scripts = []string{"env " + o.value + " " + join(rest)}
			return l, true
		}
	}
	rest = rest[min(w.operands, len(rest)):]
	for w.assigns && len(rest) > 0 && strings.Contains(rest[0].text, "=") {
		l.assigns, rest = append(l.assigns, rest[0]), rest[1:]
	}
	// An expansion among the options could turn into another command.
	l.stays = l.stays || len(rest) == 0 || anyDynamic(arguments[:len(arguments)-len(rest)])
	if w.script {
		l.scripts = []string{join(rest)}
	} else {
		l.words = rest
	}
	return l, len(rest)+len(l.assigns) > 0
}

type option struct {
	value                   string
	takesNext, inert, risky bool
	splits                  bool // env -S
	replaces                bool // xargs -I
}

func (w wrapper) option(text string) (o option) {
	if long, ok := strings.CutPrefix(text, "--"); ok {
		name, value, attached := strings.Cut(long, "=")
		valued := strings.Contains(w.long, " "+name) // a long option may be cut short
		return option{
			value: value, takesNext: valued && !attached,
			risky:    w.risky != "" || w.long == "",
			splits:   valued && abbreviates(name, "split-string"),
			replaces: abbreviates(name, "replace"),
		}
	}
	for i := 1; i < len(text); i++ {
		letter := text[i : i+1]
		o.inert = o.inert || strings.Contains(w.inert, letter)
		o.risky = o.risky || strings.Contains(w.risky, letter)
		o.replaces = strings.ContainsAny(letter, "IiJ")
		if strings.Contains(w.optional, letter) {
			o.value = text[i+1:]
			break
		}
		if strings.Contains(w.valued, letter) {
			o.value = text[i+1:]
			o.takesNext, o.splits = o.value == "", letter == "S" && w.assigns
			break
		}
	}
	return o
}

func abbreviates(short, option string) bool { return strings.HasPrefix(option, short) }
