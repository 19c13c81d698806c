package setup

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"

	"github.com/signoff/signoff/cmd/internal/hook"
)

// undo is kept for the odd file that removing the hooks would not give back byte for byte.
// An empty list that the user wrote, for one, cannot be told from a list that setup made.
type undo struct {
	// Stripped is what removing gives as long as the user changes nothing else.
	Stripped, Original []byte
}

func undoFile(settings string) (string, error) {
	dir, err := hook.StateDir()
	return filepath.Join(dir, fmt.Sprintf("undo-%.8x.json", sha256.Sum256([]byte(settings)))), err
}

// keepUndo is for a file that has just got its first hooks, and is not yet written.
func (s *Settings) keepUndo() error {
	path, err := undoFile(s.Path)
	if err != nil {
		return err
	}
	trial, err := load(s.Path, s.content(), s.program)
	if err == nil {
		err = trial.set(nil)
	}
	if err != nil {
		return err
	}
	stripped := trial.content()
	if bytes.Equal(stripped, s.original) && (stripped == nil) == (s.original == nil) {
		return removeIfThere(path)
	}
	content, err := json.Marshal(undo{stripped, s.original})
	if err != nil {
		return err
	}
	return writeFile(path, content, true)
}

// writeStripped writes a file whose hooks were removed.
func (s *Settings) writeStripped() error {
	content := s.content()
	path, err := undoFile(s.Path)
	if err != nil {
		return err
	}
	var kept undo
	if text, err := os.ReadFile(path); err == nil && json.Unmarshal(text, &kept) == nil && bytes.Equal(kept.Stripped, content) {
		content = kept.Original
	}
	if content == nil {
		err = removeSettings(s.Path)
	} else {
		err = writeFile(s.Path, content, false)
	}
	if err != nil {
		return err
	}
	return removeIfThere(path)
}
