package notify

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf16"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
	"github.com/signoff/signoff/hub/policy"
)

// Chat services take about one message a second, so more than maxSingles at once become a summary.
const (
	cardGap      = 1100 * time.Millisecond
	maxCards     = 500
	maxSingles   = 3
	summaryLines = 10
)

// card is a chat message. Only its texts hold an agent's words, and each platform must show them as plain text.
type card struct {
	title           string
	texts           []string
	review, resolve string
}

func (n *Notifier) sendCards(ctx context.Context, d hub.Destination, deliveries []hub.Delivery) result {
	sending, cancel := context.WithTimeout(ctx, sendTimeout)
	defer cancel()
	groups := [][]hub.Delivery{deliveries}
	if len(deliveries) <= maxSingles {
		groups = slices.Collect(slices.Chunk(deliveries, 1))
	}
	var r result
	for i, group := range groups {
		if i > 0 {
			pause(sending, cardGap)
		}
		body, err := wire.Marshal(shape(d.Platform, n.cardOf(group)))
		if err != nil {
			panic(err)
		}
		r = post(sending, d.URL, http.Header{}, body, func(status int) bool { return status/100 == 4 && status != http.StatusTooManyRequests })
		if r.retry {
			n.record(ctx, d, r, slices.Concat(groups[i:]...)...)
			break
		}
		n.record(ctx, d, r, group...)
	}
	r.wait = max(r.wait, cardGap)
	return r
}

func (n *Notifier) cardOf(deliveries []hub.Delivery) card {
	if len(deliveries) > 1 {
		return n.summary(deliveries)
	}
	if e := deliveries[0].Evaluation; e != nil {
		return card{
			title: verdictTitle(e), review: n.PublicURL + "/",
			texts: []string{facts("Agent", e.Agent, "Tool", e.Tool, "Why", e.Message, "Session", e.Session), indented(e.Args)},
		}
	}
	r := deliveries[0].Request
	c := card{title: "Approval needed", texts: []string{facts(
		"Agent", r.Agent, "Tool", r.Tool, "Directory", r.WorkingDir, "Why", r.RuleMessage, "The agent says", r.AgentMessage,
		"Expires", r.ExpiresAt.Format("2006-01-02 15:04:05 UTC"), "Request", r.ID,
	), indented(r.Args)}}
	if c.review, c.resolve = n.links(r); deliveries[0].Settled {
		c.title, c.resolve = "Approval was needed (already settled)", ""
	}
	return c
}

func verdictTitle(e *hub.Evaluation) string {
	switch {
	case e.Action != policy.Deny:
		return "Policy flagged a call"
	case e.Waived:
		return "Policy would have denied a call"
	}
	return "Policy denied a call"
}

func (n *Notifier) summary(deliveries []hub.Delivery) card {
	var lines []string
	asks := 0
	for _, delivery := range deliveries {
		var line string
		if r, e := delivery.Request, delivery.Evaluation; r != nil {
			asks++
			line = r.Agent + " asks to run " + r.Tool + " " + string(r.Args)
		} else {
			line = verdictTitle(e) + " by " + e.Agent + ": " + e.Tool + " " + string(e.Args)
		}
		if len(lines) < summaryLines {
			lines = append(lines, visible(cut(line, 140)))
		}
	}
	if more := len(deliveries) - len(lines); more > 0 {
		lines = append(lines, fmt.Sprintf("… and %d more", more))
	}
	title := fmt.Sprintf("%d approvals needed", asks)
	if others := len(deliveries) - asks; others > 0 {
		title += fmt.Sprintf(", %d calls denied or flagged", others)
	}
	return card{title: title, texts: []string{strings.Join(lines, "\n")}, review: n.PublicURL + "/"}
}

// facts takes names and values in turn. Each value stays on its line, so none can pose as another fact.
func facts(pairs ...string) string {
	var lines []string
	for pair := range slices.Chunk(pairs, 2) {
		if pair[1] != "" {
			lines = append(lines, pair[0]+": "+cut(visible(pair[1]), 300))
		}
	}
	return strings.Join(lines, "\n")
}

func indented(args []byte) string {
	text, _ := jsontext.AppendFormat(nil, args, jsontext.WithIndent("  "))
	lines := strings.Split(string(text), "\n")
	for i, line := range lines {
		lines[i] = visible(line)
	}
	return strings.Join(lines, "\n")
}

// visible spells out the characters that would hide or reorder text.
func visible(s string) string {
	var out strings.Builder
	for _, r := range s {
		if unicode.IsPrint(r) && !unicode.In(r, unicode.Other_Default_Ignorable_Code_Point, unicode.Variation_Selector) {
			out.WriteRune(r)
		} else {
			fmt.Fprintf(&out, "⟨U+%04X⟩", r)
		}
	}
	return out.String()
}

// cut fits s, with its mark, into most UTF-16 units, the strictest way that a service counts characters.
func cut(s string, most int) string {
	const mark = "… [cut]"
	units, end := 0, 0
	for i, r := range s {
		if units <= most-len(mark) {
			end = i
		}
		if units += utf16.RuneLen(r); units > most {
			return s[:end] + mark
		}
	}
	return s
}
