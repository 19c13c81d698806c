// Package userfile reads the small files of secrets that people copy and edit.
package userfile

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Expand replaces a leading ~ with the home directory.
func Expand(path string) (string, error) {
	rest, ok := strings.CutPrefix(filepath.ToSlash(path), "~/")
	if !ok {
		return path, nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("cannot find %s: %w", path, err)
	}
	return filepath.Join(home, rest), nil
}

// Read returns a file's text, without the space around it. The file may be UTF-8 or UTF-16.
func Read(path string) (string, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return "", err
	}
	// The text starts with ASCII, so a zero byte can only be half of a UTF-16 unit.
	var unmarked transform.Transformer = transform.Nop
	if len(content) > 1 && content[0] == 0 {
		unmarked = unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder()
	} else if len(content) > 1 && content[1] == 0 {
		unmarked = unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder()
	}
	text, _, err := transform.String(unicode.BOMOverride(unmarked), string(content))
	if err != nil {
		return "", fmt.Errorf("%s is not text: %w", path, err)
	}
	return strings.TrimSpace(strings.TrimLeft(text, "\ufeff")), nil
}
