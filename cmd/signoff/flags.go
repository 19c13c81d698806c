package main

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/signoff/signoff/api/wire"
)

const byteOrderMark = "\ufeff"

// duration is a flag that also takes days.
type duration time.Duration

func (d *duration) UnmarshalText(text []byte) error {
	parsed, err := wire.ParseDuration(string(text))
	*d = duration(parsed)
	return err
}

// lifetime is a flag for how long something lasts: a duration, a time, or its last day. It holds a duration, as the hub reads them.
type lifetime string

func (l *lifetime) UnmarshalText(text []byte) error {
	if _, err := wire.ParseDuration(string(text)); err == nil {
		*l = lifetime(text)
		return nil
	}
	now := time.Now()
	end, err := wire.ParseUntil(string(text), now)
	if err != nil || !end.After(now) {
		return fmt.Errorf("%.40q is neither a duration above zero, such as 8h or 30d, nor a date still to come, as YYYY-MM-DD", text)
	}
	*l = lifetime(end.Sub(now).String())
	return nil
}

// count is a flag for a limit, where zero could be taken for either none or unlimited.
type count int

func (c *count) UnmarshalText(text []byte) error {
	n, err := strconv.Atoi(string(text))
	if err != nil || n <= 0 {
		return fmt.Errorf("%q is not a whole number above zero", text)
	}
	*c = count(n)
	return nil
}

// size is a flag for a number of bytes.
type size int64

func (s *size) UnmarshalText(text []byte) error {
	digits := strings.TrimRight(string(text), "KMGiB")
	shift, known := map[string]int{"": 0, "B": 0, "KiB": 10, "MiB": 20, "GiB": 30}[string(text[len(digits):])]
	n, err := strconv.ParseInt(digits, 10, 64-shift)
	if err != nil || !known || n <= 0 {
		return fmt.Errorf("%q is not a size above zero, such as 4096, 8KiB, 4MiB or 1GiB", text)
	}
	*s = size(n << shift)
	return nil
}

// dataDir returns the directory that a flag names, or the default.
func dataDir(flag string) (string, error) {
	if flag != "" {
		return flag, nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("there is no home directory to hold .signoff (%w); name one with --data-dir", err)
	}
	return filepath.Join(home, ".signoff"), nil
}
