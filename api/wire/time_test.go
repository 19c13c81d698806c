package wire

import (
	"strings"
	"testing"
	"time"
)

func TestTimesAreReadAsPeopleTypeThem(t *testing.T) {
	now := time.Date(2026, 3, 10, 12, 0, 0, 0, time.FixedZone("", 2*60*60))
	for text, want := range map[string][2]string{ // as a start, and as an end if that differs
		"2026-01-31T09:00:00Z":        {"2026-01-31T09:00:00Z"},
		"2026-01-31t09:00:00.5z":      {"2026-01-31T09:00:00.5Z"},
		"2026-01-31 09:00:00+01:00\n": {"2026-01-31T08:00:00Z"},
		"2026-01-31":                  {"2026-01-30T22:00:00Z", "2026-01-31T21:59:59.999999999Z"},
		"30d":                         {"2026-02-08T10:00:00Z"},
		"1h30m":                       {"2026-03-10T08:30:00Z"},
	} {
		if want[1] == "" {
			want[1] = want[0]
		}
		for i, parse := range []func(string, time.Time) (time.Time, error){ParseTime, ParseUntil} {
			if got, err := parse(text, now); err != nil || got.UTC().Format(time.RFC3339Nano) != want[i] {
				t.Errorf("%q: got %v, %v; want %s", text, got.UTC(), err, want[i])
			}
		}
	}
	for _, text := range []string{"", "yesterday", "2026-02-30", "31/01/2026", "2026-01-31T09:00:00", "-1h", "30"} {
		if _, err := ParseTime(text, now); err == nil || !strings.Contains(err.Error(), "2026-01-31, a month such as 2026-01, an age") {
			t.Errorf("%q: got %v, want an error that shows the forms", text, err)
		}
	}
}
