// Package refusal holds the kinds of error with which every room says no.
package refusal

import (
	"errors"
	"fmt"
	"unicode/utf8"
)

// The kinds of refusal.
var (
	ErrInvalid      = errors.New("invalid")
	ErrTooLarge     = errors.New("too large")
	ErrUnauthorized = errors.New("unauthorized")
	ErrForbidden    = errors.New("forbidden")
	ErrNotFound     = errors.New("not found")
	ErrConflict     = errors.New("conflict")
	ErrFull         = errors.New("full")
)

type refusal struct {
	kind    error
	message string
}

func (r *refusal) Error() string { return r.message }
func (r *refusal) Unwrap() error { return r.kind }

// New returns a refusal of a kind, whose text names its cause.
func New(kind error, format string, args ...any) error {
	return &refusal{kind, fmt.Sprintf(format, args...)}
}

// CheckText refuses text that is not UTF-8, or is longer than the limit that a flag sets.
func CheckText(what, text string, limit int, flag string) error {
	if len(text) > limit {
		return New(ErrInvalid, "%s is %d bytes, over the limit of %d (%s)", what, len(text), limit, flag)
	}
	if !utf8.ValidString(text) {
		return New(ErrInvalid, "%s is not valid UTF-8", what)
	}
	return nil
}
