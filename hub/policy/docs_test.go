package policy

import (
	"os"
	"regexp"
	"testing"
)

func TestExamplesInTheDocsLoadAndPassTheirTests(t *testing.T) {
	for _, name := range []string{"policy.md", "routing.md", "writing-a-policy.md"} {
		page, err := os.ReadFile("../../docs/" + name)
		must(t, err)
		examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllSubmatch(page, -1)
		if len(examples) == 0 {
			t.Fatalf("%s has no examples", name)
		}
		for _, example := range examples {
			checkClean(t, parse(t, string(example[1])))
		}
	}
}
