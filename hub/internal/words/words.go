// Package words says what a search means, alike in every list and in both tiers of storage.
package words

import "strings"

// most bounds the work of one search. The last word takes all that is left.
const most = 16

// Split returns what a search looks for, in lower case: each word, and each "phrase in quotes" whole.
// A quote inside a word, or one that is never closed, is an ordinary character.
func Split(search string) []string {
	var words []string
	for rest := strings.TrimSpace(strings.ToLower(search)); rest != ""; rest = strings.TrimSpace(rest) {
		word := rest
		if len(words) < most-1 {
			word = firstWord(rest)
		}
		rest = rest[len(word):]
		if len(word) > 2 && word[0] == '"' && strings.IndexByte(word[1:], '"') == len(word)-2 {
			word = word[1 : len(word)-1]
		}
		words = append(words, word)
	}
	return words
}

func firstWord(text string) string {
	if end := strings.IndexByte(text[1:], '"') + 2; text[0] == '"' && end > 2 && (end == len(text) || text[end] == ' ') {
		return text[:end]
	}
	for word := range strings.FieldsSeq(text) {
		return word
	}
	return text
}

// AllIn reports whether text, which is in lower case, holds each of words.
func AllIn(text string, words []string) bool {
	for _, word := range words {
		if !strings.Contains(text, word) {
			return false
		}
	}
	return true
}
