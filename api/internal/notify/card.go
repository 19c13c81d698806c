package notify

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/internal/plain"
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
	factSize     = 300
)

// card is a chat message. Only its texts hold an agent's words, and each platform must show them as plain text.
type card struct {
	title           string
	texts           []string
	review, resolve string
}

func (s *sender) sendCards(ctx context.Context, deliveries []hub.Delivery) result {
	groups := [][]hub.Delivery{deliveries}
	if len(deliveries) <= maxSingles {
		groups = slices.Collect(slices.Chunk(deliveries, 1))
	}
	var r result
	for i, group := range groups {
		if i > 0 {
			edge.Sleep(ctx, cardGap)
		}
		body, err := wire.Marshal(shape(s.to.Platform, s.cardOf(group)))
		if err != nil {
			panic(err)
		}
		r = s.post(ctx, http.Header{}, body, func(status int) bool { return status/100 == 4 && status != http.StatusTooManyRequests })
		if r.retry {
			s.record(ctx, r, slices.Concat(groups[i:]...)...)
			break
		}
		s.record(ctx, r, group...)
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
			texts: []string{plain.Facts(factSize, "Agent", e.Agent, "Tool", e.Tool, "Why", e.Message, "Session", e.Session), plain.Indented(e.Args)},
		}
	}
	r := deliveries[0].Request
	c := card{title: "Approval needed", texts: []string{plain.Facts(factSize,
		"Agent", r.Agent, "Tool", r.Tool, "Directory", r.WorkingDir, "Effects", plain.Effects(r), "Rule", plain.Rule(r), "Why", r.RuleMessage,
		"Waiting for", r.WaitingFor(), "The agent says", r.AgentMessage, "Expires", r.ExpiresAt.Format(plain.TimeLayout), "Request", r.ID,
	), plain.Indented(r.CurrentArgs())}}
	// A signed link could not approve it.
	if c.review, c.resolve = n.links(r); r.Restricted() {
		c.resolve = ""
	}
	if deliveries[0].Type == hub.EntryEscalated {
		c.title = "Approval needed (escalated)"
	}
	if deliveries[0].Settled {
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
			lines = append(lines, plain.Visible(plain.Cut(line, 140)))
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
