package edge

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gin-gonic/gin"
)

// checkQuery refuses what net/url would drop in silence, which would leave a list unfiltered.
func checkQuery(query string) error {
	if query == "" {
		return nil
	}
	for pair := range strings.SplitSeq(query, "&") {
		if text, err := url.QueryUnescape(pair); err != nil || !utf8.ValidString(text) || strings.Contains(pair, ";") {
			name, _, _ := strings.Cut(pair, "=")
			return Invalid("the query's %.40q cannot be decoded: send UTF-8, with %%25 for %% and %%3B for ;", name)
		}
	}
	if _, err := url.ParseQuery(query); err != nil {
		return Invalid("the query cannot be decoded: %v", err)
	}
	return nil
}

// CheckFilters refuses a query that misspells one of a list's filters, because its sender would take the whole list for the part.
func CheckFilters(c *gin.Context, filters ...string) error {
	for name := range c.Request.URL.Query() {
		if slices.Contains(filters, name) {
			continue
		}
		for _, filter := range filters {
			if misspells(plain(name), plain(filter)) {
				return Invalid("the query has the unknown filter %.40q; did you mean %q?", name, filter)
			}
		}
	}
	return nil
}

// Limit reads the query's limit, clamped to between 1 and most.
func Limit(c *gin.Context, usual, most int) (int, error) {
	text := c.Query("limit")
	if text == "" {
		return usual, nil
	}
	n, err := strconv.Atoi(text)
	if err != nil && n == 0 { // A number that is merely too big is clamped like any other.
		return 0, Invalid("limit must be a whole number, not %.40q", text)
	}
	return min(max(n, 1), most), nil
}
