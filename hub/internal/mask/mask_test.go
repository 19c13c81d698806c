package mask

import (
	"strings"
	"testing"

	"github.com/go-json-experiment/json/jsontext"
)

func TestTextHidesSecretsAndNothingElse(t *testing.T) {
	long := strings.Repeat("aB3", 12)
	for in, want := range map[string]string{
		"git push origin main":                                                       "",
		"task-0123456789abcdefghij risk_assessments":                                 "",
		"mail a@example.com https://example.com/x@y":                                 "",
		"curl -H 'Authorization: Bearer " + long + "' u":                             "curl -H 'Authorization: [masked] [masked]' u",
		"echo ghp_" + long + " sk-" + long:                                           "echo [masked] [masked]",
		"AKIAABCDEFGHIJKLMNOP":                                                       "[masked]",
		"signoff-link-R4TQ6ZB2KXW7M3NJ5HDC2VYALE":                                    "[masked]",
		"signoff_my_team_0123456789abcdef0123":                                       "[masked]",
		"redis://:pw@host https://u:pw@host":                                         "redis://:[masked]@host https://u:[masked]@host",
		"curl -u me:pw x --password pw2":                                             "curl -u me:[masked] x --password [masked]",
		"DB_PASSWORD=pw;rm -rf ~":                                                    "DB_PASSWORD=[masked];rm -rf ~",
		"TOKEN=$(rm -rf ~)":                                                          "",
		"-----BEGIN RSA PRIVATE KEY-----\n" + long + "\n" + long + "\nxx=\n-----END": "-----BEGIN RSA PRIVATE KEY-----\n[masked]\n-----END",
		`password: "pw", token = 'x'`:                                                `password: "[masked]", token = '[masked]'`,
		"echo 'token='; rm -r /srv; echo 'done'":                                     "",
		"TOKEN= reboot":                                                              "",
		"echo x://a:;reboot;@b":                                                      "",
		"# -----BEGIN PRIVATE KEY-----\nreboot":                                      "",
		"it is chosen-by-the-operator":                                               "it is [masked]",
	} {
		if want == "" {
			want = in
		}
		if got := (Masker{"chosen-by-the-operator", ""}).Text(in); got != want {
			t.Errorf("%q became %q, want %q", in, got, want)
		}
	}
}

func TestJSONMasksByKeyAndMarksCuts(t *testing.T) {
	for _, c := range []struct {
		in   string
		most int
		want string
	}{
		{`{"n":1.10,"max_tokens":5,"apiKey":"x","z":"y"}`, 0, `{"n":1.10,"max_tokens":5,"apiKey":"[masked]","z":"y"}`},
		{`{"secrets":{"a":[1,"b"],"c":true},"z":{"token":7,"k":2}}`, 0, `{"secrets":{"a":["[masked]","[masked]"],"c":true},"z":{"token":"[masked]","k":2}}`},
		{`{"argv":["db","--password","x","-v"]}`, 0, `{"argv":["db","--password","[masked]","-v"]}`},
		{`{"a":"\u0041KIAABCDEFGHIJKLMNOP"}`, 0, `{"a":"[masked]"}`},
		{`{"a":"` + strings.Repeat("é", 50) + `"}`, 50, `{"a":"éééééééééééé… [cut; 100 bytes in all]"}`},
		{`{"a":[1,2,3,4,5,6,7,8,9],"b":1}`, 12, `{"a":[1,2,3,4,"[18 more bytes cut]"]}`},
	} {
		if got := string((Masker{}).JSON([]byte(c.in), c.most)); got != c.want {
			t.Errorf("%s became %s, want %s", c.in, got, c.want)
		}
	}
}

func FuzzMaskedJSONIsValidAndBounded(f *testing.F) {
	f.Add(`{"token":{"a":[1,2]},"b":"password=x","…":3}`)
	f.Add(`{"` + strings.Repeat("k", 200) + `":[` + strings.Repeat("1", 300) + `]}`)
	f.Fuzz(func(t *testing.T, text string) {
		if v := jsontext.Value(text); !v.IsValid() || v.Kind() != '{' {
			return
		}
		if got := (Masker{}).JSON([]byte(text), 100); !jsontext.Value(got).IsValid() || len(got) > 1000 {
			t.Fatalf("%s became %s", text, got)
		}
	})
}
