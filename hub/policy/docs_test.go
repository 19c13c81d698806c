package policy

import (
	"os"
	"regexp"
	"testing"
)

func TestExamplesInTheReferenceLoadAndPassTheirTests(t *testing.T) {
	page, err := os.ReadFile("../../docs/policy.md")
	must(t, err)
	examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(page, -1)
	if len(examples) == 0 {
		t.Fatal("the page has no examples")
	}
	for _, example := range examples {
		checkClean(t, parse(t, string(example[1])))
	}
}
