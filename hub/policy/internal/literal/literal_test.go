package literal

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func find(f *Finder, text string) (ids []int32) {
	f.Find(text, func(id int32) { ids = append(ids, id) })
	slices.Sort(ids)
	return ids
}

func TestFindsEachContainedStringOnce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	text := func(most int) string {
		letters := make([]byte, random.IntN(most))
		for i := range letters {
			letters[i] = "abc"[random.IntN(3)]
		}
		return string(letters)
	}
	for range 2000 {
		subject := text(30)
		var literals []string
		var want []int32
		for id := range random.Int32N(12) {
			if literals = append(literals, text(6)); strings.Contains(subject, literals[id]) {
				want = append(want, id)
			}
		}
		if got := find(New(literals), subject); !slices.Equal(got, want) {
			t.Fatalf("%q in %q: got %v, want %v", literals, subject, got, want)
		}
	}
}

func TestCaseSlashesAndLengthHideNothing(t *testing.T) {
	long := strings.Repeat("é", longest) + "x"
	if got := find(New([]string{`C:\Été`, "a/b", long, "absent"}), `c:/éTÉ A\B `+long); !slices.Equal(got, []int32{0, 1, 2}) {
		t.Errorf("got %v", got)
	}
}
