package effect

import (
	"slices"
	"strings"
	"unicode"
)

// The verbs in the names of tools, each with a space on both sides.
const (
	// These only read when they come first.
	readingVerbs = " get list read search find describe show view inspect count lookup stat "
	// These also do so after a noun, as in pods_list.
	laterReadingVerbs = " get list describe search "
	// These change something, but are also nouns that a reading verb can have.
	nounVerbs = " run build commit push merge comment review release deploy install start stop set post order book schedule label tag link " +
		"import export sync share lock patch change transfer charge refund request call mark archive backup scale open close store trigger "
	changingVerbs = " create add update write edit replace put insert upsert modify move rename copy send execute exec apply upload save " +
		"enable disable restart reset restore revoke rotate cancel approve reject assign subscribe unsubscribe invite submit pay kill " +
		"clear empty append generate refresh reorder sort make new pop consume claim acquire increment login logout and or then " +
		"rebuild reindex trim repair attach detach activate deactivate "
	destroyingVerbs = " delete destroy drop terminate truncate purge wipe erase remove rm del uninstall prune flush flushall flushdb deprovision teardown "
	deployingVerbs  = " deploy redeploy undeploy provision rollback scale "
)

func among(verbs, word string) bool { return strings.Contains(verbs, " "+word+" ") }

// ofName reads the verb in the name of a tool that nothing else is known of.
func ofName(name, short string) (Set, Access) {
	const unknown = Read | Write | Unsure
	words := nameWords(short)
	has := func(verbs string) bool {
		return slices.ContainsFunc(words, func(word string) bool { return among(verbs, word) })
	}
	switch short {
	case "TaskDelete", "TeamDelete", "CronDelete": // a host's own lists
		return 0, 0
	}
	switch lower := strings.ToLower(name); {
	case has(destroyingVerbs) && !strings.Contains(strings.Join(words, " "), "drag"):
		return DestroysData, Write | Unsure
	case len(words) == 2 && words[0] == "list" && among(nounVerbs, words[1]):
		return 0, unknown // in list_push, the list is the noun
	case len(words) > 0 && !has(changingVerbs) && (among(readingVerbs, words[0]) || has(laterReadingVerbs) && !has(nounVerbs) && !has(" publish ") && afterNoun(words)):
		if has(" web url internet browser ") {
			return 0, Read
		}
		if has(" list ") {
			return ReadOnly, 0
		}
		if has(" search ") {
			return ReadOnly, Read | Whole | Visible
		}
		return ReadOnly, Read
	case has(" publish unpublish ") || has(" release ") && has(" create "):
		return Publishes, unknown
	case len(words) == 2 && words[0] == "deployment" && among(" status logs history events info details ", words[1]):
		return 0, unknown
	case has(deployingVerbs) || strings.Contains(lower, "deploy") || strings.Contains(lower, "production"):
		return ChangesInfra, unknown
	}
	return 0, unknown
}

// afterNoun reports whether a reading verb stands where a verb would: second or last.
func afterNoun(words []string) bool {
	return len(words) > 1 && (among(laterReadingVerbs, words[1]) || among(laterReadingVerbs, words[len(words)-1]))
}

// nameWords cuts snake_case, kebab-case, dotted and camelCase names into words in lower case.
func nameWords(name string) []string {
	var spaced strings.Builder
	letters := []rune(name)
	for i, c := range letters {
		starts := i > 0 && unicode.IsUpper(c) && (!unicode.IsUpper(letters[i-1]) || i+1 < len(letters) && unicode.IsLower(letters[i+1]))
		if starts || !unicode.IsLetter(c) {
			spaced.WriteByte(' ')
		}
		if unicode.IsLetter(c) {
			spaced.WriteRune(unicode.ToLower(c))
		}
	}
	return strings.Fields(spaced.String())
}
