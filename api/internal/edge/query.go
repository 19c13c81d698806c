package edge

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gin-gonic/gin"
	"github.com/go-json-experiment/json/jsontext"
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

var limitNames = words(argumentNames + `|digest|hash|(approval)?ids?|scope|remember|persist|for(ms)?|expir.*|ttl`)

// CheckNoLimits refuses a query that takes back or narrows what the body gives, since only the body is read.
func CheckNoLimits(c *gin.Context) error {
	for name, values := range c.Request.URL.Query() {
		for _, value := range values {
			quoted, _ := jsontext.AppendQuote(nil, value)
			if err := checkYes([]extra{{name, plain(name), quoted}}); err != nil {
				return err
			}
			if value != "" && limitNames().MatchString(plain(name)) {
				return Invalid("the query has %.40q, which this route reads only in its JSON body; send it there", name)
			}
		}
	}
	return nil
}

// filterNames are what some list, ours or another's, is filtered by.
var filterNames = words(`(entry|event|actor)?type|kind|status|state|action|decision|severity|level|since|until|from|to|after|before|q|query|search|filter|text|` +
	`(agent|actor|tool|session|run|crew|mission|approval|request)(id|name)?|id|idsuffix`)

// CheckFilters refuses a query with a filter that the list lacks or spells otherwise, because its sender would take the whole list for the part.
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
		if c.Query(name) != "" && filterNames().MatchString(plain(name)) {
			return Invalid("this list cannot be filtered by %.40q; it takes %s", name, strings.Join(filters, ", "))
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
