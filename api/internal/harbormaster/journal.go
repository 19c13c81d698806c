package harbormaster

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

func (a api) journal(c *gin.Context) error {
	limit, limitErr := edge.Limit(c, 100, 500)
	since, sinceErr := queryTime(c, "since")
	until, untilErr := queryTime(c, "until")
	if err := cmp.Or(limitErr, sinceErr, untilErr); err != nil {
		return err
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
	for word := range strings.FieldsFuncSeq(c.Query(name), func(r rune) bool { return r == ',' || r == ' ' }) {
		words = append(words, word)
	}
	return words
}

func queryTime(c *gin.Context, name string) (time.Time, error) {
	text := c.Query(name)
	// A plus sign that nobody escaped arrives as a space.
	t, err := time.Parse(time.RFC3339, strings.ReplaceAll(text, " ", "+"))
	if err != nil && text != "" {
		return t, edge.Invalid("%s must be an RFC 3339 time such as 2026-01-31T09:00:00Z, not %.40q", name, text)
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
