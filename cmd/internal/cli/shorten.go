package cli

import "fmt"

// Shorten cuts a text to so many characters, and says how many more it had.
func Shorten(text string, most int) string {
	if runes := []rune(text); len(runes) > most {
		return fmt.Sprintf("%s… (+%d)", string(runes[:most]), len(runes)-most)
	}
	return text
}
