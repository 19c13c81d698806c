package evaluation

import (
	"encoding/base64"
	"strings"
	"testing"

	"github.com/signoff/signoff/hub/internal/mask"
)

func TestACallSaysWhetherItIsStoredAsItWasJudged(t *testing.T) {
	args := func(text string) Evaluation { return Evaluation{Args: []byte(text)} }
	long := strings.Repeat("x", 1500)
	for name, c := range map[string]struct {
		e           Evaluation
		masked, cut bool
	}{
		"plain":               {e: args(`{"command":"ls","n":1.10}`)},
		"escapes":             {e: args(`{"command":"echo \u0061\/ \u003c \"b\"\n"}`)},
		"long but whole":      {e: args(`{"a":"` + long[:900] + `","b":"` + long[:900] + `"}`)},
		"the marks, as sent":  {e: args(`{"command":"echo [masked] … [cut; 1 more bytes cut]\n"}`)},
		"a secret":            {e: args(`{"password":"hunter2"}`), masked: true},
		"a secret in base64":  {e: args(`{"command_b64":"` + base64.StdEncoding.EncodeToString([]byte("echo the-token")) + `"}`), masked: true},
		"a long value":        {e: args(`{"text":"` + long + `"}`), cut: true},
		"many values":         {e: args(`{"list":[` + strings.Repeat("1,", 2000) + `1]}`), cut: true},
		"both":                {e: args(`{"password":"hunter2","text":"` + long + `"}`), masked: true, cut: true},
		"a secret directory":  {e: Evaluation{Args: []byte("{}"), WorkingDir: "/srv/the-token"}, masked: true},
		"a secret run":        {e: Evaluation{Args: []byte("{}"), RunID: "the-token"}, masked: true},
		"a NUL in a tool":     {e: Evaluation{Args: []byte("{}"), Tool: "a\x00b"}, masked: true},
		"a secret in the why": {e: Evaluation{Args: []byte("{}"), Message: "the-token"}},
	} {
		Conceal(&c.e, mask.Masker{"the-token"})
		if text := Encode(&c.e); c.e.Masked != c.masked || c.e.Cut != c.cut || strings.Contains(text, "the-token") || strings.Contains(text, "hunter2") {
			t.Errorf("%s: %.300s", name, text)
		}
	}
}
