package harbormaster

import (
	"cmp"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gin-gonic/gin"

	"github.com/signoff/signoff/api/internal/edge"
	"github.com/signoff/signoff/hub"
)

var wholeID = regexp.MustCompile(`^tap_[0-9a-f]{32}$`)

// journalFilter reads the query. A filter that cannot be applied is refused, never ignored.
func journalFilter(c *gin.Context) (hub.JournalFilter, error) {
	since, until, periodErr := edge.Period(c, time.UTC)
	f := hub.JournalFilter{
		Types: queryList(c, "entry_type"), ExcludeTypes: queryList(c, "exclude_entry_type"), Severities: queryList(c, "severity"),
		ActorType: c.Query("actor_type"), AgentID: c.Query("agent_id"), CrewID: c.Query("crew_id"), MissionID: c.Query("mission_id"),
		ApprovalID: strings.ToLower(c.Query("approval_id")), RunID: c.Query("run_id"), Text: c.Query("q"), Since: since, Until: until,
	}
	// Harbormaster has this severity and we do not, but "warn,error" can still match.
	if rest := slices.DeleteFunc(slices.Clone(f.Severities), func(s string) bool { return s == "error" }); len(rest) > 0 {
		f.Severities = rest
	}
	switch priorities := queryList(c, "priority"); {
	case f.ApprovalID != "" && !wholeID.MatchString(f.ApprovalID):
		return f, edge.Invalid("approval_id must be a whole id, tap_ and 32 hex digits, not %.80q; /api/tool-approvals?idSuffix= finds it by its end", f.ApprovalID)
	case c.Query("trace_id") != "":
		return f, edge.Invalid("this journal has no trace ids; filter by run_id or approval_id")
	case priorities != nil && !slices.Contains(priorities, "normal"):
		return f, edge.Invalid("every entry in this journal has the priority normal; filter by severity")
	}
	return f, cmp.Or(periodErr, edge.CheckFilters(c, "entry_type", "exclude_entry_type", "severity", "actor_type",
		"agent_id", "crew_id", "mission_id", "approval_id", "run_id", "q", "since", "until"))
}

func queryList(c *gin.Context, name string) (words []string) {
	for word := range strings.FieldsFuncSeq(strings.Join(c.QueryArray(name), ","), func(r rune) bool { return r == ',' || r == ' ' }) {
		words = append(words, word)
	}
	return words
}
