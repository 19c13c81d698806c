package approval

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
)

func TestCheckObjectNamesTheFault(t *testing.T) {
	for text, want := range map[string]string{
		`{}`:                            "",
		`{"a":{"b":1,"B":2},"c":["a"]}`: "",
		`{"a":"A","b":"a"}`:             "",
		`{"a":[[1]]}`:                   "",
		`{"a":[[[1]]]}`:                 "nested more than 3",
		``:                              "empty",
		`[]`:                            "must be a JSON object",
		`{"a":1}{}`:                     "more after",
		`{"a":1} x`:                     "more after",
		`{"a":`:                         "not valid JSON",
		`{"a":{"b":1,"\u0062":2}}`:      `duplicate key "b"`,
		`{"name":{},"Name":2}`:          "differ only in case",
		`{"ask":1,"a\u017f\u212a":2}`:   "differ only in case",
		`{"é":1,"É":2}`:                 "differ only in case",
		`{"a":"\ud800"}`:                "not valid JSON",
		"{\"a\":\"\xff\"}":              "not valid JSON",
	} {
		err := CheckObject([]byte(text), 3)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

func TestDigestIgnoresSpellingButNotMeaning(t *testing.T) {
	digest := func(tool, dir, args string) string {
		d, err := Digest(tool, dir, []byte(args))
		if err != nil {
			t.Fatal(err)
		}
		return d
	}
	want := fmt.Sprintf("%x", sha256.Sum256([]byte(`["t","/d",{"a":"<é>","n":[1.10,9007199254740993,-0,1E2]}]`)))
	if got := digest("t", "/d", ` { "n": [1.10, 9007199254740993, -0, 1E2], "\u0061": "\u003c\u00e9>" }`); got != want {
		t.Errorf("digest = %s, want %s", got, want)
	}
	seen := map[string]bool{}
	for _, call := range [][3]string{
		{"t", "", `{"n":1.10}`}, {"t", "", `{"n":1.1}`}, {"t", "", `{"n":"1.1"}`}, {"t", "d", `{"n":1.1}`}, {"td", "", `{"n":1.1}`},
		{"t", "", `{"n":9007199254740993}`}, {"t", "", `{"n":9007199254740992}`}, {"t", "", `{"n":[1,2]}`}, {"t", "", `{"n":[2,1]}`},
	} {
		d := digest(call[0], call[1], call[2])
		if seen[d] {
			t.Errorf("%v has the digest of another call", call)
		}
		seen[d] = true
	}
}

func FuzzAcceptedArgumentsAreJSONAndHaveADigest(f *testing.F) {
	f.Add([]byte(`{"a":[1.10,{"b":"\u00e9"}],"c":null}`))
	f.Add([]byte(`{"a":1,"A":2}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		if CheckObject(text, 64) != nil {
			return
		}
		if _, err := Digest("t", "", text); err != nil || !json.Valid(text) {
			t.Fatalf("accepted %q: %v", text, err)
		}
	})
}
