package edge

import (
	"cmp"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/wire"
)

// Period reads the query's since and until, with dates in a time zone. Both are inclusive, and zero when absent.
func Period(c *gin.Context, zone *time.Location) (since, until time.Time, err error) {
	now := time.Now().In(zone)
	since, sinceErr := queryTime(c, "since", wire.ParseTime, now)
	until, untilErr := queryTime(c, "until", wire.ParseUntil, now)
	if !until.IsZero() && until.Before(since) {
		err = Invalid("since (%s) is later than until (%s), so nothing can match", since.Format(time.RFC3339), until.Format(time.RFC3339))
	}
	return since, until, cmp.Or(sinceErr, untilErr, err)
}

func queryTime(c *gin.Context, name string, parse func(string, time.Time) (time.Time, error), now time.Time) (time.Time, error) {
	if c.Query(name) == "" {
		return time.Time{}, nil
	}
	t, err := parse(withPlus(c.Query(name)), now)
	if err != nil {
		return t, Invalid("%s: %v", name, err)
	}
	// The zero time would mean no bound, and nothing is older than this.
	if first := time.UnixMilli(1); t.Before(first) {
		t = first
	}
	return t.UTC(), nil
}

// withPlus restores the plus sign of an offset, which arrives as a space if nobody escaped it.
func withPlus(text string) string {
	if sign := len(text) - len("+00:00"); sign >= 0 && text[sign] == ' ' && text[sign+3] == ':' {
		return text[:sign] + "+" + text[sign+1:]
	}
	return text
}

// Zone reads the query's tz, which is UTC when absent.
func Zone(c *gin.Context) (*time.Location, error) {
	text := withPlus(c.Query("tz"))
	if t, err := time.Parse("Z07:00", text); err == nil {
		_, offset := t.Zone()
		return time.FixedZone(text, offset), nil
	}
	zone, err := time.LoadLocation(text)
	if err != nil || strings.EqualFold(text, "local") {
		return nil, Invalid("tz must be a time zone such as Europe/Paris or an offset such as +02:00, not %.40q", text)
	}
	return zone, nil
}
