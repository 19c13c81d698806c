package policy

import (
	"slices"

	"github.com/signoff/signoff/hub/policy/internal/effect"
)

// readEffects works out what the call does. Its command has been read.
func (f *facts) readEffects(found *subjects, directory string) {
	isShell, hasCommand := slices.Contains(f.texts[fieldTool], "exec"), found.one[theCommand] != ""
	if hasCommand && f.unread == nil {
		f.does, f.unread = effect.OfCommand(&f.command, directory)
	}
	if hasCommand && slices.ContainsFunc(f.arguments, changesShell) {
		f.disprove()
	}
	// An MCP server's shell may be anywhere, or no shell at all, so its name counts too.
	if f.unread != nil || isShell && shortName(f.call.Tool) == f.call.Tool {
		return
	}
	paths := found.many[morePaths]
	if found.one[thePath] != "" {
		paths = append(paths, found.one[thePath])
	}
	tool := effect.Tool{
		Name: f.call.Tool, Short: shortName(f.call.Tool), Directory: directory,
		Paths: paths, Sources: found.many[sources], Destinations: found.many[destinations], Globs: found.many[globsToRead],
		Patch: found.one[thePatch], HasURL: found.one[theURL] != "",
	}
	for _, query := range found.many[theQuery] {
		tool.Query += query + "\n;"
	}
	var own effect.Result
	if own, f.unread = effect.OfTool(tool); !hasCommand {
		f.does = own
		return
	}
	// Nothing says what else such a tool does with its command.
	f.does.Effects, f.does.Files = f.does.Effects|own.Effects, append(f.does.Files, own.Files...)
	f.does.Effects &^= effect.ReadOnly
	f.does.Complete, f.does.Unknown, f.toolEffects = false, true, own.Effects
}

// changesShell reports whether an argument of a shell tool can change what its command means.
func changesShell(a argument) bool {
	switch folded(a.name) {
	case "env", "environment", "shell", "stdin", "args":
		text := a.text()
		return text != "null" && text != "" && text != "{}" && (a.value.Kind() != '[' || folded(a.name) != "args")
	}
	return false
}

func (f *facts) disprove() {
	f.does.Effects &^= effect.ReadOnly
	f.does.Complete, f.does.Hides, f.does.Unknown = false, true, true
}

// effectHolds needs one effect to restrict. To allow, the rule must account for all that the call does.
func (j *judgement) effectHolds(r *rule) bool {
	w, has := &r.when, j.does.Effects
	switch {
	case has&w.effects == 0:
		return false
	case !r.action.Grants():
		if !j.someEffectUnexcused(w) {
			j.note("each part that has the effect is excused")
			return false
		}
	case has&^w.effects != 0:
		j.note("the call also has the effect %s", (has &^ w.effects).String())
		return false
	case j.does.Unknown && len(w.commands) == 0:
		j.note("the call also does something whose effects are not known")
		return false
	}
	if j.trace != nil {
		j.note("the call has the effect %s", (has & w.effects).String())
	}
	return true
}

func (j *judgement) someEffectUnexcused(w *when) bool {
	if len(w.commandsNot) == 0 || len(j.does.Parts) == 0 || j.does.Hides || j.toolEffects&w.effects != 0 {
		return true
	}
	excuses := excuses{command: &j.command, exclusions: w.commandsNot}
	for i, has := range j.does.Parts {
		if has&w.effects&j.does.Effects != 0 && excuses.part(i) == nil {
			return true
		}
	}
	return false
}

// onlyReads reports whether a part of the command needs no pattern under with_read_only.
func (f *facts) onlyReads(part int) bool {
	return !f.does.Hides && f.does.Parts[part] == effect.ReadOnly
}
