package setup

import (
	"bytes"
	jsonv1 "encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/tailscale/hujson"

	"github.com/signoff/signoff/cmd/internal/hook"
)

const byteOrderMark = "\ufeff"

// Settings is a host's JSON file. One that is missing or blank reads as an empty object.
type Settings struct {
	Path string

	original []byte // nil if there is no file
	doc      *document
	// program is this program's file name, which counts as Signoff's whatever it is.
	program string
}

// Read parses a settings file. program is the path of the running signoff.
func Read(path, program string) (*Settings, error) {
	original, err := os.ReadFile(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return load(path, original, program)
}

func load(path string, original []byte, program string) (*Settings, error) {
	text := bytes.TrimPrefix(original, []byte(byteOrderMark))
	if len(bytes.Trim(text, space)) == 0 {
		text = []byte("{}\n")
	}
	s := &Settings{Path: path, original: original, program: filepath.Base(program)}
	var err error
	if s.doc, err = parse(text); err == nil {
		err = s.checkShape()
	}
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", path, err)
	}
	return s, nil
}

// checkShape refuses a file in which it is not clear where a hook belongs.
func (s *Settings) checkShape() error {
	for _, object := range []*hujson.Value{s.doc.root, s.hooks()} {
		seen := map[string]bool{}
		for _, it := range items(object) {
			if seen[it.name] && (object != s.doc.root || it.name == "hooks") {
				return fmt.Errorf("it has the key %q twice", it.name)
			}
			seen[it.name] = true
		}
	}
	if hooks := s.hooks(); hooks != nil && hooks.Value.Kind() != '{' {
		return errors.New(`its "hooks" is not an object`)
	}
	return nil
}

// WhyIgnored names what keeps a host from loading the file, if anything does.
func (s *Settings) WhyIgnored(host *hook.Host) string {
	switch {
	case s.hasComments() && !host.ReadsComments:
		return "the comments"
	case s.hasByteOrderMark() && !host.ReadsByteOrderMark:
		return "the byte-order mark"
	}
	return ""
}

func (s *Settings) hasComments() bool { return !s.doc.root.IsStandard() }

func (s *Settings) hasByteOrderMark() bool { return bytes.HasPrefix(s.original, []byte(byteOrderMark)) }

// Decode reads the whole file into v.
func (s *Settings) Decode(v any) error {
	return json.Unmarshal(plain(s.doc.root), v, jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
}

// Installed is a hook that runs Signoff.
type Installed struct {
	hook.Entry
	// Position is GROUP:HANDLER, each counted from 0 within its list.
	Position string
}

// Installed returns the file's hooks that run Signoff.
func (s *Settings) Installed() (entries []Installed) {
	for _, p := range s.placements() {
		entries = append(entries, p.Installed)
	}
	return entries
}

// gateFlags returns the flags with which the file's hook asks the hub, without the host's name.
func (s *Settings) gateFlags(host *hook.Host) string {
	for _, entry := range s.Installed() {
		if command, ok := hook.ParseCommand(entry.Command); ok && entry.Event == host.Before {
			return strings.TrimPrefix(strings.Join(command.Flags, " "), "--host "+host.Name+" ")
		}
	}
	return ""
}

// A placement is one of Signoff's hooks, and the values that hold it.
type placement struct {
	Installed
	groups, group, handlers, handler *hujson.Value
	// byHand means that its command has more in it than setup writes.
	byHand bool
}

func (s *Settings) hooks() *hujson.Value { return member(s.doc.root, "hooks") }

func (s *Settings) placements() (found []placement) {
	// A download is often called signoff-1.2 or signoff_linux_amd64.
	runsHook := regexp.MustCompile(`(?i)(\bsignoff[\w.-]*|(^|[\s/'"])` + regexp.QuoteMeta(s.program) + `)['"]?\s+hook\b`)
	for _, event := range items(s.hooks()) {
		for i, group := range items(event.Value) {
			handlers := member(group.Value, "hooks")
			for j, handler := range items(handlers) {
				p := placement{groups: event.Value, group: group.Value, handlers: handlers, handler: handler.Value}
				// A field of the wrong type is left at zero, which doctor then reports.
				_ = jsonv1.Unmarshal(plain(handler.Value), &p.Handler)
				if matcher := member(group.Value, "matcher"); matcher != nil {
					_ = json.Unmarshal(plain(matcher), &p.Matcher)
				}
				command, ok := hook.ParseCommand(p.Command)
				p.Event, p.Position, p.byHand = event.name, fmt.Sprintf("%d:%d", i, j), !ok
				if name := filepath.Base(command.Program); ok && (name == s.program || strings.HasPrefix(name, "signoff")) || runsHook.MatchString(p.Command) {
					found = append(found, p)
				}
			}
		}
	}
	return found
}

// set makes entries the only hooks of Signoff's in the file. Those that are right already are not touched.
func (s *Settings) set(entries []hook.Entry) error {
	for _, p := range s.placements() {
		if p.byHand {
			return fmt.Errorf("%s runs Signoff with a command of your own under %s; take that out first", s.Path, p.Event)
		}
	}
	for p, ok := s.surplus(entries); ok; p, ok = s.surplus(entries) {
		if err := s.remove(p); err != nil {
			return err
		}
	}
	for _, entry := range entries {
		if err := s.put(entry); err != nil {
			return fmt.Errorf("cannot edit %s: %w", s.Path, err)
		}
	}
	return nil
}

// surplus finds a hook that no entry can take the place of.
func (s *Settings) surplus(entries []hook.Entry) (placement, bool) {
	free := map[string]bool{}
	for _, entry := range entries {
		free[entry.Event] = true
	}
	for _, p := range s.placements() {
		if !free[p.Event] || len(items(p.handlers)) > 1 {
			return p, true
		}
		free[p.Event] = false
	}
	return placement{}, false
}

// remove takes out the handler, and whatever held nothing else.
func (s *Settings) remove(p placement) error {
	if len(items(p.handlers)) > 1 {
		return s.doc.remove(p.handlers, p.handler)
	}
	if err := s.doc.remove(p.groups, p.group); err != nil {
		return err
	}
	if groups := member(s.hooks(), p.Event); s.doc.isBare(groups) {
		if err := s.doc.remove(s.hooks(), groups); err != nil || !s.doc.isBare(s.hooks()) {
			return err
		}
		return s.doc.remove(s.doc.root, s.hooks())
	}
	return nil
}

func (s *Settings) put(entry hook.Entry) error {
	group, placed := entry.Group(), s.placements()
	if i := slices.IndexFunc(placed, func(p placement) bool { return p.Event == entry.Event }); i >= 0 {
		if p := placed[i]; p.Matcher != group.Matcher || p.Handler != group.Hooks[0] {
			return s.doc.replace(p.group, group)
		}
		return nil
	}
	switch groups := member(s.hooks(), entry.Event); {
	case s.hooks() == nil:
		return s.doc.add(s.doc.root, "hooks", map[string][]hook.Group{entry.Event: {group}})
	case groups == nil:
		return s.doc.add(s.hooks(), entry.Event, []hook.Group{group})
	case groups.Value.Kind() != '[':
		return fmt.Errorf("its hooks.%s is not a list", entry.Event)
	default:
		return s.doc.add(groups, "", group)
	}
}

// content returns the file as it now stands, or nil if nothing is left in it.
func (s *Settings) content() []byte {
	if s.doc.isBare(s.doc.root) && !s.hasComments() {
		return nil
	}
	if s.hasByteOrderMark() {
		return slices.Concat([]byte(byteOrderMark), s.doc.text)
	}
	return s.doc.text
}
