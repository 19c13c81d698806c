package main

import (
	"fmt"
	"net/url"
	"os"
	"time"

	"github.com/signoff/signoff/api/wire"
)

type periodFlags struct {
	Since string `placeholder:"TIME" help:"Only from then on: a date such as 2026-01-31, a month such as 2026-01, an age such as 7d, or an RFC 3339 time."`
	Until string `placeholder:"TIME" help:"Only up to then. A date or a month is included to its end."`
}

// query reads dates here, since they mean the reviewer's days and not the hub's.
func (f *periodFlags) query() (_ url.Values, err error) {
	query, now := make(url.Values), time.Now()
	var since, until time.Time
	if f.Since != "" {
		if since, err = wire.ParseTime(f.Since, now); err != nil {
			return nil, fmt.Errorf("--since: %w", err)
		}
		query.Set("since", since.Format(time.RFC3339Nano))
	}
	if f.Until != "" {
		if until, err = wire.ParseUntil(f.Until, now); err != nil {
			return nil, fmt.Errorf("--until: %w", err)
		}
		if until.Before(since) {
			return nil, fmt.Errorf("--since %s is later than --until %s, so nothing could match", f.Since, f.Until)
		}
		query.Set("until", until.Format(time.RFC3339Nano))
	}
	return query, nil
}

// warnOfTrimmed says that a period reaches past what the hub has, unless keptSince is zero.
func warnOfTrimmed(keptSince time.Time) {
	if !keptSince.IsZero() {
		fmt.Fprintf(os.Stderr, "Calls from before %s are missing: this hub has no archive (--archive), and keeps only its newest calls.\n", localTime(keptSince))
	}
}
