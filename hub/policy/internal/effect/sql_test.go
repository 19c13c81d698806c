package effect

import (
	"math/rand/v2"
	"strings"
	"testing"
)

// Whatever quotes and comments stand around a write, some database may run it.
func TestSQLThatSomeDatabaseWouldWriteIsNotReadOnly(t *testing.T) {
	for _, wrapping := range []string{
		`select 'a\'' , W -- '`,         // MySQL's escapes
		`select 'a\', W -- '`,           // and the lack of them
		"select 1 # '\n, W -- '",        // MySQL's comments
		"select 1 --1, W",               // which need a space
		"select 1 /*!, W */",            // or are code
		"select /* /* */ ' */ W -- '",   // PostgreSQL nests them
		"select $a$'$a$, W, $a$'$a$",    // and has its own quotes
		"select 1 as ['], W as [']",     // as SQLite has
		"select 1 as `'`, W as `'`",     // and MySQL
		"select 1 ` 2, W, 1 ` 2",        // which are an operator elsewhere
		"select 1 as \"'\", W as \"'\"", // the standard's
	} {
		text := strings.Replace(wrapping, "W", "wipe(1)", 1)
		if is := sqlText(&analysis{}, text); is&ReadOnly != 0 {
			t.Errorf("%q is read-only", text)
		}
	}
}

func TestSQLAfterAnyTextIsNotReadOnly(t *testing.T) {
	pieces := strings.Fields("select 1 a ' \" ` [ ] ( ) ; /* */ /*! -- # $$ \\ , é")
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		text := "select"
		for range random.IntN(8) {
			text += " "[:random.IntN(2)] + pieces[random.IntN(len(pieces))]
		}
		if text += "\n; insert into a values (1)"; sqlText(&analysis{}, text)&ReadOnly != 0 {
			t.Fatalf("%q is read-only", text)
		}
	}
}
