package learn

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/signoff/signoff/cmd/internal/cli"
	"github.com/signoff/signoff/cmd/internal/printable"
)

// section is a kind of change. They are in order of risk.
type section int

const (
	newlyRuns section = iota
	toWebhook
	noLongerDenied
	otherApprovers
	newlyDenied
	newlyAsked
	otherWatching
)

func (s section) String() string {
	return [...]string{
		"Would run without asking", "Would be left to a webhook", "Would ask instead of being denied", "Would need other approvers",
		"Would be denied", "Would ask", "Would still run",
	}[s]
}

func (c Change) section() section {
	switch {
	case c.To.runs() && c.From.runs():
		return otherWatching
	case c.To.runs():
		return newlyRuns
	case c.To.Verdict == byWebhook:
		return toWebhook
	case c.To.Verdict == denied:
		return newlyDenied
	case c.From.Verdict == denied:
		return noLongerDenied
	case c.From.Verdict == asked:
		return otherApprovers
	}
	return newlyAsked
}

func (c Change) heading() string {
	return fmt.Sprintf("%s -> %s, by %s: %s", c.From, c.To, c.Rule, plural(c.Calls, "call"))
}

func (o Outcome) String() string {
	switch {
	case o.Reviewers != "":
		return fmt.Sprintf("%s (%d of %s)", o.Verdict, o.Approvers, o.Reviewers)
	case o.Approvers > 1:
		return fmt.Sprintf("%s (%d approvers)", o.Verdict, o.Approvers)
	}
	return o.Verdict
}

// maxRejected is how many the text lists, so that the warning stays on the screen.
const maxRejected = 20

// Print writes the report for a person.
func (r *Report) Print(w io.Writer) error {
	var out strings.Builder
	line := func(format string, args ...any) { out.WriteString(printable.Line(fmt.Sprintf(format, args...)) + "\n") }
	warning := fmt.Sprintf("WARNING: the draft would allow %s that a person rejected.", plural(len(r.Rejected), "call"))
	if len(r.Rejected) > 0 {
		line("%s", warning)
		for _, no := range r.Rejected[:min(len(r.Rejected), maxRejected)] {
			line("  %s  %s", no.Tool, no.Subject)
			line("    %s", strings.TrimSuffix(fmt.Sprintf("%s by %s in %s (%s): %s", no.How, no.By, no.ID, no.Time.Local().Format(time.DateOnly), cli.Shorten(no.Reason, 100)), ": "))
			line("    now %s, by %s", no.Verdict, no.Rule)
		}
		if more := len(r.Rejected) - maxRejected; more > 0 {
			line("  and %d more, which --json lists", more)
		}
		line("")
	}
	for i, c := range r.Changes {
		if i == 0 || c.section() != r.Changes[i-1].section() {
			line("%s", c.section())
		}
		line("  %s", c.heading())
		rest := c.Calls
		for _, example := range c.Examples {
			line("    %5d  %s  %s", example.Calls, example.Tool, example.Subject)
			rest -= example.Calls
		}
		if rest > 0 {
			line("    %5d  others", rest)
		}
		line("")
	}

	line("Replayed %d of %s: %d would change. Calls that ask: %d before, %d under the draft.", r.Replayed, plural(r.Calls, "call"), r.Changed, r.Prompts.Before, r.Prompts.After)
	line("Could not replay %s: %d masked, %d cut.", plural(r.Skipped.Masked+r.Skipped.Cut, "call"), r.Skipped.Masked, r.Skipped.Cut)
	for _, note := range []struct {
		count int
		text  string
	}{
		{r.Skipped.Paused, "Left out %s that a pause blocked."},
		{r.Webhook, "A webhook would decide %s. None was called."},
		{r.Stateful, "call_count or once came into %s. Counts start at zero and once rules unspent, and the calls keep their order and times."},
		{r.WithoutDirectory, "Release 1 logged %s with no working directory, so rules about files may judge them differently."},
	} {
		if note.count > 0 {
			line(note.text, plural(note.count, "call"))
		}
	}
	if !r.KeptSince.IsZero() {
		line("The hub has no archive, and keeps calls only since %s.", r.KeptSince.Local().Format(time.DateTime))
	}
	if len(r.Rejected) == 0 {
		line("The draft allows nothing that a person rejected.")
	} else if len(r.Changes) > 0 {
		line("%s See the top.", warning)
	}
	_, err := io.WriteString(w, out.String())
	return err
}
