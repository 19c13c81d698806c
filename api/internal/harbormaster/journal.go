package harbormaster

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/api/wire"
	"github.com/signoff/signoff/hub"
)

func (a api) journal(c *gin.Context) error {
	limit, limitErr := edge.Limit(c, 100, 500)
	since, sinceErr := queryTime(c, "since", wire.ParseTime)
	until, untilErr := queryTime(c, "until", wire.ParseUntil)
	nameErr := edge.CheckFilters(c, "entry_type", "severity", "actor_type", "agent_id", "crew_id", "mission_id", "approval_id", "since", "until")
	if err := cmp.Or(limitErr, sinceErr, untilErr, nameErr); err != nil {
		return err
	}
	if !until.IsZero() && until.Before(since) {
		return edge.Invalid("since (%s) is later than until (%s), so no entry can match", since.Format(time.RFC3339), until.Format(time.RFC3339))
	}
	entries, next, err := a.Hub.Journal(c.Request.Context(), edge.Who(c), hub.JournalFilter{
		Types: queryList(c, "entry_type"), Severities: queryList(c, "severity"), ActorType: c.Query("actor_type"),
		AgentID: c.Query("agent_id"), CrewID: c.Query("crew_id"), MissionID: c.Query("mission_id"), ApprovalID: c.Query("approval_id"),
		Since: since, Until: until,
	}, c.Query("cursor"), limit)
	if err == nil {
		edge.Reply(c, http.StatusOK, struct {
			Entries []hub.Entry `json:"entries"`
			Next    string      `json:"next_cursor"`
			Count   int         `json:"count"`
		}{entries, next, len(entries)})
	}
	return err
}

func queryList(c *gin.Context, name string) (words []string) {
	for word := range strings.FieldsFuncSeq(strings.Join(c.QueryArray(name), ","), func(r rune) bool { return r == ',' || r == ' ' }) {
		words = append(words, word)
	}
	return words
}

func queryTime(c *gin.Context, name string, parse func(string, time.Time) (time.Time, error)) (time.Time, error) {
	text := c.Query(name)
	if text == "" {
		return time.Time{}, nil
	}
	// The plus sign of an offset that nobody escaped arrives as a space.
	if sign := len(text) - len("+00:00"); sign > 0 && text[sign] == ' ' {
		text = text[:sign] + "+" + text[sign+1:]
	}
	t, err := parse(text, time.Now().UTC())
	if err != nil {
		return t, edge.Invalid("%s: %v", name, err)
	}
	return t, nil
}

func (a api) export(c *gin.Context) error {
	started := false
	err := a.Hub.ExportJournal(c.Request.Context(), edge.Who(c), extending{c}, func(unsealed int64) {
		started = true
		c.Header("Content-Type", "application/jsonl")
		c.Header("X-Content-Type-Options", "nosniff")
		c.Header("Signoff-Unsealed", strconv.FormatInt(unsealed, 10))
	})
	if err != nil && started {
		// A reply that ended in good order would read as a journal with its end cut off.
		panic(http.ErrAbortHandler)
	}
	return err
}

// extending lets a long export take as long as its reader keeps reading.
type extending struct{ c *gin.Context }

func (w extending) Write(p []byte) (int, error) {
	edge.ExtendWrite(w.c)
	return w.c.Writer.Write(p)
}
