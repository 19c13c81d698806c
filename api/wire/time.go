package wire

import (
	"fmt"
	"strings"
	"time"
)

// ParseTime reads an RFC 3339 time, a date such as 2026-01-31, a month such as
// 2026-01, or an age such as 30d or 12h, which counts back from now. A date or a
// month means its start in now's time zone.
func ParseTime(text string, now time.Time) (time.Time, error) {
	t, _, err := parseTime(text, now)
	return t, err
}

// ParseUntil is ParseTime for the end of a range: a date or a month means its last instant.
func ParseUntil(text string, now time.Time) (time.Time, error) {
	_, t, err := parseTime(text, now)
	return t, err
}

func parseTime(text string, now time.Time) (first, last time.Time, err error) {
	trimmed := strings.TrimSpace(text)
	if t, err := time.ParseInLocation(time.DateOnly, trimmed, now.Location()); err == nil {
		return t, t.AddDate(0, 0, 1).Add(-time.Nanosecond), nil
	}
	if t, err := time.ParseInLocation("2006-01", trimmed, now.Location()); err == nil {
		return t, t.AddDate(0, 1, 0).Add(-time.Nanosecond), nil
	}
	// RFC 3339 allows a small t and z, and a space in place of the T.
	if t, err := time.Parse(time.RFC3339, strings.Replace(strings.ToUpper(trimmed), " ", "T", 1)); err == nil {
		return t, t, nil
	}
	if age, err := ParseDuration(trimmed); err == nil {
		return now.Add(-age), now.Add(-age), nil
	}
	return first, last, fmt.Errorf("%.40q is not a date such as 2026-01-31, a month such as 2026-01, an age such as 30d, or an RFC 3339 time such as 2026-01-31T09:00:00Z", text)
}
