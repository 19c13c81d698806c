package wire

import (
	"fmt"
	"strings"
	"time"
)

// ParseTime reads an RFC 3339 time, a date such as 2026-01-31, or an age such as
// 30d or 12h, which counts back from now. A date means the start of that day in
// now's time zone.
func ParseTime(text string, now time.Time) (time.Time, error) {
	t, _, err := parseTime(text, now)
	return t, err
}

// ParseUntil is ParseTime for the end of a range: a date means the last instant of that day.
func ParseUntil(text string, now time.Time) (time.Time, error) {
	t, isDate, err := parseTime(text, now)
	if isDate {
		t = t.AddDate(0, 0, 1).Add(-time.Nanosecond)
	}
	return t, err
}

func parseTime(text string, now time.Time) (t time.Time, isDate bool, err error) {
	trimmed := strings.TrimSpace(text)
	if t, err := time.ParseInLocation(time.DateOnly, trimmed, now.Location()); err == nil {
		return t, true, nil
	}
	// RFC 3339 allows a small t and z, and a space in place of the T.
	if t, err := time.Parse(time.RFC3339, strings.Replace(strings.ToUpper(trimmed), " ", "T", 1)); err == nil {
		return t, false, nil
	}
	if age, err := ParseDuration(trimmed); err == nil {
		return now.Add(-age), false, nil
	}
	return time.Time{}, false, fmt.Errorf("%.40q is not a date such as 2026-01-31, an age such as 30d, or an RFC 3339 time such as 2026-01-31T09:00:00Z", text)
}
