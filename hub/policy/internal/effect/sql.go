package effect

import (
	"slices"
	"strings"
)

// sqlText reads statements for any of the common databases. They disagree on
// comments and escapes, so harm is looked for in two readings, and text
// that they could read differently is never proven to only read.
func sqlText(a *analysis, text string) Set {
	foreignCode(a, text) // readfile('x') and its kin
	text = strings.TrimSuffix(strings.TrimRight(text, "; \n"), `\G`)
	tokens, plain := sqlTokens(text, false)
	if sqlDestroys(tokens) {
		return DestroysData
	}
	if !plain {
		if tokens, _ = sqlTokens(text, true); sqlDestroys(tokens) {
			return DestroysData
		}
		return 0
	}
	for statement := range sqlStatements(tokens) {
		if !sqlReads(statement) {
			return 0
		}
	}
	return ReadOnly
}

// sqlDestroys looks at every position, since a statement may be inside a block or a WITH.
func sqlDestroys(tokens []string) bool {
	for s := range sqlStatements(tokens) {
		if s[0] == "explain" && !slices.Contains(s, "analyze") && !slices.Contains(s, "analyse") || s[0] == "grant" || s[0] == "revoke" {
			continue
		}
		executes, updates := s[0] == "do" || s[len(s)-1] == "gexec", false
		everyRow := false // an UPDATE has had its SET, and no WHERE since
		for i, token := range s {
			before, next := tokenAt(s, i-1), tokenAt(s, i+1)
			event := hasWord("on before after of or for", before) // of a trigger, a key or a lock
			switch token {
			case "drop":
				if isName(next) && !hasWord(sqlRebuildable, next) {
					return true
				}
			case "truncate", "delete":
				if isName(next) && !event {
					return true
				}
			case "update":
				updates = updates || isName(next) && !event && !hasWord("do key then", before)
			case "set":
				everyRow, updates = everyRow || updates, false
			case "where":
				everyRow = false
			case "replace":
				if before == "or" && hasWord("table database schema", next) {
					return true
				}
			case "execute", "exec", "prepare", "sp_executesql":
				executes = true
			default:
				if code, ok := strings.CutPrefix(token, "'"); ok && executes && destructiveVerb(code) {
					return true
				}
			}
		}
		if everyRow {
			return true
		}
	}
	return false
}

// destructiveVerb judges a string that is run as SQL, and may be only its start.
func destructiveVerb(code string) bool {
	return slices.ContainsFunc(strings.Fields(strings.ToLower(code)), func(word string) bool { return hasWord("drop truncate delete", word) })
}

func sqlReads(s []string) bool {
	if s[0] == "pragma" {
		return hasWord(sqlReportingPragmas, tokenAt(s, 1)) || len(s) == 2 && hasWord(sqlSettingPragmas, s[1])
	}
	if !hasWord("select with values table show describe desc explain", s[0]) {
		return false
	}
	for i, token := range s {
		before, next := tokenAt(s, i-1), tokenAt(s, i+1)
		switch {
		case token == "create" && i == 1 && s[0] == "show", token == "replace" && next == "(":
		case hasWord(sqlActing, strings.TrimPrefix(token, `"`)), token == ":" && next == "=":
			return false
		case next == "(" && isName(token) && (before == "." || !hasWord(sqlBeforeBracket, token) && !hasWord(sqlPureFunctions, token)):
			return false // any other function may write
		}
	}
	return true
}

// hasWord looks in a list that has spaces between its words.
func hasWord(list, word string) bool {
	for w := range strings.FieldsSeq(list) {
		if w == word {
			return true
		}
	}
	return false
}

const (
	// What can be dropped with no loss of rows.
	sqlRebuildable = `index view materialized trigger function procedure routine constraint default not check foreign primary key
		identity expression policy rule prepare temporary statistics`

	// Words that write, lock, run something or show password hashes.
	sqlActing = `into insert update delete merge replace create alter drop truncate call do exec execute declare refresh copy set lock share
		procedure nextval next pg_shadow pg_authid pg_user_mapping pg_user_mappings authentication_string`

	sqlBeforeBracket = `select from join on using where and or not in exists any all some as values over filter group by having when then else case
		union intersect except distinct between like lateral explain limit offset array row rollup cube sets varchar char numeric decimal`

	sqlPureFunctions = `count sum avg min max abs round floor ceil ceiling mod power sqrt greatest least coalesce nullif ifnull if iif cast convert
		lower upper length char_length octet_length trim ltrim rtrim substr substring left right concat concat_ws split_part position instr hex md5
		lpad rpad regexp_replace now date time datetime strftime julianday date_trunc date_part date_format date_add date_sub datediff extract age
		year month day curdate from_unixtime unix_timestamp to_char to_date to_timestamp string_agg array_agg group_concat bool_and bool_or
		stddev percentile_cont row_number rank dense_rank lag lead first_value last_value unnest generate_series array_length typeof random rand
		json_agg jsonb_agg json_extract json_each json_build_object jsonb_build_object jsonb_pretty jsonb_array_length row_to_json to_json to_jsonb
		version sqlite_version database current_database current_schema current_setting user pg_typeof pg_size_pretty pg_database_size
		pg_relation_size pg_total_relation_size pg_table_size pg_indexes_size pg_is_in_recovery pg_get_indexdef pg_get_constraintdef`

	sqlReportingPragmas = `table_info table_xinfo table_list index_list index_info index_xinfo foreign_key_list foreign_key_check database_list
		integrity_check quick_check compile_options page_count freelist_count`

	// With a value, these change it.
	sqlSettingPragmas = `user_version schema_version journal_mode foreign_keys page_size encoding synchronous auto_vacuum`
)
