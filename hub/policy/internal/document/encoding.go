package document

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// decode returns the text as UTF-8 with plain line ends. It follows what the
// file marks, and guesses no code page.
func decode(text []byte) ([]byte, *Error) {
	if wide := wideEncoding(text); wide != nil {
		var err error
		if text, err = wide.NewDecoder().Bytes(text); err != nil {
			return nil, &Error{1, "the file is not valid Unicode; save it as UTF-8"}
		}
	}
	text = bytes.TrimLeft(text, "\ufeff")
	text = bytes.ReplaceAll(bytes.ReplaceAll(text, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
	text = bytes.TrimSuffix(text, []byte{0x1a}) // the end-of-file mark of DOS tools

	line := 1
	for rest := text; len(rest) > 0; {
		r, size := utf8.DecodeRune(rest)
		switch {
		case r == '\n':
			line++
		case r == utf8.RuneError && size == 1:
			return nil, &Error{line, fmt.Sprintf("byte 0x%02X is not UTF-8; save the file as UTF-8", rest[0])}
		case r == utf8.RuneError:
			return nil, &Error{line, "a character was lost when the file changed encoding; type it again and save as UTF-8"}
		case r < ' ' && r != '\t' || 0x7f <= r && r < 0xa0:
			return nil, &Error{line, fmt.Sprintf("control character %U is not allowed; remove it", r)}
		}
		rest = rest[size:]
	}
	return text, nil
}

// wideEncoding recognises a byte-order mark, or the zero bytes beside a first character that is ASCII.
func wideEncoding(text []byte) encoding.Encoding {
	switch {
	case len(text) < 2:
		return nil
	case bytes.HasPrefix(text, []byte("\xff\xfe\x00\x00")):
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(text, []byte("\x00\x00\xfe\xff")):
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case bytes.HasPrefix(text, []byte("\xff\xfe")) || text[0] != 0 && text[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case bytes.HasPrefix(text, []byte("\xfe\xff")) || text[0] == 0 && text[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}
