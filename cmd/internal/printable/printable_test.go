package printable

import "testing"

func TestLineSpellsOutWhatATerminalWouldHide(t *testing.T) {
	for in, want := range map[string]string{
		"rm -rf café 日本":    "rm -rf café 日本",
		"a\x1b[2Kb\r\n":     `a\u001b[2Kb\r\n`,
		"\u202egpj.exe":     `\u202egpj.exe`,
		"a\u200b\u3164\x9b": `a\u200b\u3164\x9b`,
		"\U000E0041\ufffd":  `\U000e0041` + "\ufffd",
	} {
		if got := Line(in); got != want {
			t.Errorf("Line(%q) = %s, want %s", in, got, want)
		}
	}
}
