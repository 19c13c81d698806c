package policy

import (
	"fmt"
	"strings"
)

// suggest names the valid word nearest to a wrong one, and all of them if none is near.
func suggest(wrong string, valid []string) string {
	wrong = strings.ToLower(wrong[:min(len(wrong), 64)])
	nearest, least := valid[0], distance(wrong, valid[0])
	for _, word := range valid[1:] {
		if d := distance(wrong, word); d < least {
			nearest, least = word, d
		}
	}
	if least <= max(2, len(nearest)/2) {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "use one of " + strings.Join(valid, ", ")
}

// distance is Levenshtein's.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
