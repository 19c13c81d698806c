package edge

import (
	"slices"
	"strings"
	"unicode"
)

// longestKey is more than any key of ours, or any attempt at one, is long.
const longestKey = 64

// plain drops what conventions differ in, so that run_id, runId and RUN-ID are one word.
func plain(key string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, key[:min(len(key), longestKey)])
}

// otherWords are a slip away from one of our keys, but are sent for their own meaning.
var otherWords = []string{
	"model", "more", "move", "patch", "rule", "score", "foo", "dir", "idx", "state", "stats", "agency", "cmd", "cid", "worker",
	"requester", "requestor", "requested", "requestip", "resolvedat", "resolvedon", "resolver", "approver", "approvedby", "approvedat", "approvers",
}

// misspells reports whether one plain word is another but for a slip, or two in a long word.
// Slips in the first letter mostly make other words, such as node from mode, so a short word must keep it.
func misspells(word, right string) bool {
	allowed := 1
	if len(right) >= 8 {
		allowed = 2
	}
	if word == "" || len(word) > len(right)+allowed || len(word) < len(right)-allowed || slices.Contains(otherWords, word) {
		return false
	}
	if word[0] != right[0] {
		swapped := len(right) > 1 && word == right[1:2]+right[:1]+right[2:]
		return swapped || len(right) > 4 && slips(word, right) == 1
	}
	return slips(word, right) <= allowed
}

// slips counts the letters to add, drop, change or swap with a neighbour to make a into b.
func slips(a, b string) int {
	var rows [3][longestKey + 1]int
	for i := range len(a) + 1 {
		row, above, twoAbove := &rows[i%3], &rows[(i+2)%3], &rows[(i+1)%3]
		for j := range len(b) + 1 {
			switch {
			case i == 0 || j == 0:
				row[j] = i + j
			case a[i-1] == b[j-1]:
				row[j] = above[j-1]
			case i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1]:
				row[j] = 1 + min(twoAbove[j-2], above[j], row[j-1])
			default:
				row[j] = 1 + min(above[j-1], above[j], row[j-1])
			}
		}
	}
	return rows[len(a)%3][len(b)]
}
