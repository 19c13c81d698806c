package effect

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/signoff/signoff/hub/policy/internal/shell"
)

// Runners such as ssh and docker exec are followed this far.
const maxRunners = 8

var errTooDeep = errors.New("the command is nested too deeply to judge: it runs too much through programs such as ssh and docker exec")

// analysis is the state of reading one call.
type analysis struct {
	catalog *catalog
	effects Set   // the harms so far
	unknown bool  // something is not read-only and has no other effect
	part    int32 // being read
	files   []File
	err     error

	here, visited []string // the directories that the shell may be in, and has been in
	start         [1]string
	moved         bool                // some cd was seen
	base          string              // where the current program has moved to, as with git -C
	values        map[string][]string // what variables may hold
	found         []File              // what the {} of the last find stands for
	downloaded    map[string]bool     // by base name

	depth, budget int // of runners, and of the bytes that they and the files may take
}

// stream is what a program gets on its standard input.
type stream struct {
	texts      []string
	piped      bool // from something else too
	downloaded bool
}

// OfCommand works out what a command does when run in a directory, which may
// be unknown. It gives each part that has global options its plain form.
func OfCommand(command *shell.Command, directory string) (_ Result, err error) {
	defer func() {
		// The text is an agent's, and a bug in reading it must not take the hub down.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the command cannot be read: %v", cause)
		}
	}()
	a, parts := newAnalysis(directory), make([]Set, len(command.Parts))
	is, hides := a.command(command, stream{}, parts)
	return Result{
		Effects: a.effects | is&ReadOnly, Files: a.files, Complete: is&proofs != 0, Parts: parts, Hides: hides, Unknown: a.unknown || hides,
	}, a.err
}

func newAnalysis(directory string) *analysis {
	a := &analysis{catalog: known(), budget: 4 << 20, start: [1]string{directory}, part: -1}
	a.here, a.visited = a.start[:], a.start[:]
	return a
}

// both is what is true of two things together: a proof needs each, and anything else either.
func both(a, b Set) Set {
	joint := (a|b)&^proofs | a&b&ReadOnly
	if joint&ReadOnly == 0 && a&proofs != 0 && b&proofs != 0 {
		joint |= edits
	}
	return joint
}

// command returns what holds for all of a command. It fills in parts unless that is nil.
func (a *analysis) command(c *shell.Command, outer stream, parts []Set) (all Set, hides bool) {
	for i := range parts {
		parts[i] = ReadOnly
	}
	in := invocations.Get().(*invocation)
	defer in.release()
	var (
		last         Set // of the latest program
		printed      []string
		lastDownload = int32(-1)
	)
	all, hides = ReadOnly, c.Doubt != "" || len(c.Parts) == 0
	for i := 0; i < len(c.Events) && a.err == nil; i++ {
		e, is, earlier := &c.Events[i], ReadOnly, a.effects
		if a.effects = 0; parts != nil {
			a.part = e.Part
		}
		switch e.Kind {
		case shell.Runs, shell.Launches:
			input := outer
			if e.Pipe >= 0 {
				input = stream{texts: printed, piped: true, downloaded: outer.downloaded || lastDownload >= e.Pipe}
			}
			if e.Input != nil {
				input = stream{texts: e.Input}
			}
			input.piped = input.piped || redirected(c.Events[i+1:])
			before := last
			is = a.run(in, e, input)
			if last, printed = is, nil; is&prints != 0 && i+1 < len(c.Events) {
				printed = printedBy(e, c.Events[i+1].Pipe >= 0)
			}
			if is&downloads != 0 {
				// In rough splitting, "iex (iwr x)" is iex and then iwr.
				if e.Dialect == shell.PowerShell && i > 0 && before&interprets != 0 && e.Pipe >= 0 && e.Pipe < int32(i) {
					a.effects |= RunsDownload
				}
				lastDownload = int32(i)
			}
			if parts != nil && in.program != nil {
				if plain := in.plain(e.Words[0].Program(), e.Words[1:]); plain != "" {
					c.AddPlain(int(e.Part), plain)
				}
			}
		case shell.Sets:
			is = a.set(e.Words[0].Text(), e.Words[1:])
		case shell.Reads:
			if is = a.file(e.Words[0], Read); last&interprets != 0 {
				a.runsFile(e.Words[0])
			}
		case shell.Writes:
			if is = a.file(e.Words[0], Write); last&downloads != 0 || lastDownload >= 0 && e.Pipe >= 0 && lastDownload >= e.Pipe {
				a.download(e.Words[0].Text())
			}
		case shell.Hides:
			is = 0
		case shell.Forks:
			a.here = a.visited
		case shell.Tests:
		}
		if all = both(all, is); is&ReadOnly == 0 {
			hides, a.unknown = hides || e.Part < 0, a.unknown || a.effects == 0
			mark(parts, c, e.Part, a.effects)
		}
		a.effects |= earlier
	}
	if hides {
		all &^= proofs
	}
	return all & (proofs | downloads), hides
}

// mark records that a part is not read-only. An implied part also speaks for the one that it stands beside.
func mark(parts []Set, c *shell.Command, part int32, effects Set) {
	for ; parts != nil && part >= 0 && parts[part] != parts[part]&^ReadOnly|effects; part-- {
		if parts[part] = parts[part]&^ReadOnly | effects; !c.Parts[part].Implied {
			return
		}
	}
}

// redirected reports whether the program before these events takes its input from a file.
func redirected(next []shell.Event) bool {
	return slices.ContainsFunc(next[:min(len(next), 4)], func(e shell.Event) bool { return e.Kind == shell.Reads })
}

func printedBy(e *shell.Event, wanted bool) []string {
	if !wanted || e.Input != nil {
		return e.Input
	}
	words := e.Words[1:]
	for len(words) > 0 && strings.HasPrefix(words[0].Text(), "-") {
		words = words[1:]
	}
	return []string{strings.ReplaceAll(joinWords(words).Text(), `\n`, "\n")}
}

// joinWords makes one word, which expands if any of them does.
func joinWords(words []shell.Word) shell.Word {
	var like shell.Word
	texts := make([]string, len(words))
	for i, w := range words {
		if texts[i] = w.Text(); w.Is(shell.Expands) || w.Is(shell.Globs) && !like.Is(shell.Expands) {
			like = w
		}
	}
	return like.WithText(strings.Join(texts, " "))
}

// nested reads what a runner runs. Its changes of directory end with it.
func (a *analysis) nested(size int, input stream, read func() (shell.Command, error)) Set {
	if a.depth >= maxRunners || !a.spend(4*size) {
		a.err = errTooDeep
		return 0
	}
	command, err := read()
	if err != nil || !a.spend(64*len(command.Events)) {
		a.err = errors.Join(a.err, err)
		return 0
	}
	here, visited, base := a.here, a.visited, a.base
	if a.base = ""; base != "" {
		a.move(base)
	}
	a.depth++
	is, _ := a.command(&command, input, nil)
	a.depth--
	a.here, a.visited, a.base = here, visited, base
	return is
}

func (a *analysis) script(w shell.Word, input stream) Set {
	is := a.nested(len(w.Text()), input, func() (shell.Command, error) { return shell.Read(w.Text(), shell.Bash) })
	if w.Is(shell.Expands | shell.Globs) {
		is &^= proofs // what the outer shell fills in is run as code
	}
	return is
}

func (a *analysis) words(words []shell.Word, input stream) Set {
	size := 0
	for _, w := range words {
		size += len(w.Text()) + 1
	}
	return a.nested(size, input, func() (shell.Command, error) { return shell.ReadWords(words, input.texts) })
}

func (a *analysis) spend(bytes int) bool {
	if a.budget -= bytes; a.budget < 0 && a.err == nil {
		a.err = errors.New("the command is too large to judge: it names too many files, or runs too much through other programs; send it as several commands")
	}
	return a.err == nil
}
