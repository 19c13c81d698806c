package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"os"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // A hub in a bare container must still know its reviewers' time zones.

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/cmd/internal/cli"
)

type statsCmd struct {
	hubFlags
	jsonFlag
	periodFlags
	By []string `enum:"rule,agent,day" default:"rule,agent" placeholder:"rule,agent,day" help:"The tables to print."`
}

func (c *statsCmd) Help() string { return "Without --since, the period is 30 days." }

func (c *statsCmd) Run(ctx context.Context) error {
	query, err := c.query()
	if err != nil {
		return err
	}
	query.Set("tz", localZone())
	var s wire.Stats
	if err := c.call(ctx, http.MethodGet, "/api/stats?"+query.Encode(), nil, &s); err != nil {
		return err
	}
	if warnOfTrimmed(s.KeptSince); c.JSON {
		return printJSON(s, true)
	}
	t := s.Total
	fmt.Printf("From %s to %s\n", localTime(s.Since), localTime(s.Until))
	fmt.Printf("Calls: %d (%d allowed, %d asked, %d denied)\n", t.Calls, t.Allowed, t.Asked, t.Denied)
	fmt.Printf("Prompts: %d\n", t.Prompts)
	fmt.Printf("Settled: %d approved, %d rejected, %d expired, %d cancelled, %d approved by a grant\n", t.Approvals, t.Rejections, t.Expiries, t.Cancellations, t.Granted)
	if d := t.TimeToDecision; d != nil {
		fmt.Printf("Time to a decision: median %s, 90%% within %s, longest %s\n", roughly(d.MedianMs), roughly(d.P90Ms), roughly(d.MaxMs))
	}
	tables := make(map[string][][]string)
	for _, row := range s.ByRule {
		tables["rule"] = append(tables["rule"], countsRow(ruleLabel(row.Rule, row.RuleName), row.Counts))
	}
	for _, row := range s.ByAgent {
		tables["agent"] = append(tables["agent"], countsRow(row.Agent, row.Counts))
	}
	for _, row := range s.ByDay {
		tables["day"] = append(tables["day"], countsRow(row.Day, row.Counts))
	}
	for _, by := range c.By {
		if len(tables[by]) > 0 {
			fmt.Println()
			err = cmp.Or(err, writeTable(os.Stdout, tables[by], "", strings.ToUpper(by)+"\tCALLS\tDENIED\tPROMPTS\tAPPROVED\tREJECTED\tEXPIRED\tMEDIAN WAIT"))
		}
	}
	return err
}

func countsRow(name string, n wire.Counts) []string {
	row := []string{cli.Shorten(name, 60)}
	for _, count := range []int64{n.Calls, n.Denied, n.Prompts, n.Approvals, n.Rejections, n.Expiries} {
		row = append(row, strconv.FormatInt(count, 10))
	}
	if n.TimeToDecision == nil {
		return append(row, "-")
	}
	return append(row, roughly(n.TimeToDecision.MedianMs))
}

func roughly(ms int64) string {
	d := time.Duration(ms) * time.Millisecond
	if d >= time.Second {
		d = d.Round(time.Second)
	}
	return d.String()
}

// localZone names this machine's time zone, or gives today's offset where it has no name that a hub would know.
func localZone() string {
	name, set := os.LookupEnv("TZ")
	if !set {
		link, _ := os.Readlink("/etc/localtime")
		_, name, _ = strings.Cut(link, "zoneinfo/")
	}
	now := time.Now()
	offset := now.Format("-07:00")
	if zone, err := time.LoadLocation(name); err == nil && name != "" && zone != time.Local && now.In(zone).Format("-07:00") == offset {
		return name
	}
	return offset
}
