package words

import (
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/signoff/signoff/hub/approval"
)

// OfRequest returns the text in which a search looks for r, less its id, in lower case.
func OfRequest(r *approval.Request) string {
	texts := []string{r.Tool, r.Agent, r.AgentMessage, r.Reason, r.DecidedBy, r.WithdrawnBy, r.WithdrawReason, r.RunID, plainJSON(r.Args)}
	if r.Edit != nil {
		texts = append(texts, r.Edit.By, plainJSON(r.Edit.Args))
	}
	var distinct []string
	for _, text := range append(texts, r.ApprovedBy...) {
		if text != "" && !slices.Contains(distinct, text) {
			distinct = append(distinct, text)
		}
	}
	return strings.ToLower(strings.Join(distinct, "\n"))
}

// Spellings returns the ways in which word may stand in that text: arguments are there as JSON.
func Spellings(word string) []string {
	quoted, _ := jsontext.AppendQuote(nil, word)
	return slices.Compact([]string{word, string(quoted[1 : len(quoted)-1])})
}

// InRequest reports whether r, which has its arguments, mentions each of words.
func InRequest(r *approval.Request, words []string) bool {
	if len(words) == 0 {
		return true
	}
	text := r.ID + "\n" + OfRequest(r)
	return !slices.ContainsFunc(words, func(word string) bool {
		return !slices.ContainsFunc(Spellings(word), func(spelling string) bool { return strings.Contains(text, spelling) })
	})
}

// plainJSON spells out needless escapes, so that none can hide a word from a search.
func plainJSON(text []byte) string {
	plain, _ := jsontext.AppendFormat(nil, text)
	return string(plain)
}
