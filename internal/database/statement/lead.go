package statement

import "strings"

// Lead fills tokens with the first ones of sql. Words are put in lower case; what is quoted keeps its quotes.
func Lead(sql string, standardStrings bool, tokens []string) {
	in := scanner{sql: sql, standardStrings: standardStrings}
	for i := range tokens {
		token := in.next()
		for i == 0 && token == ";" {
			token = in.next()
		}
		if token != "" && letter(token[0]) {
			token = strings.ToLower(token)
		}
		tokens[i] = token
	}
}

// harmless has the words before a parenthesis that are syntax, or common built-in functions without effects.
var harmless = strings.Fields(`select from where and or not in exists any all on using join as by over filter values when then else
	having union lateral distinct cast coalesce nullif greatest least extract array row numeric varchar
	count sum avg min max abs round lower upper length now date_trunc row_number rank lag lead array_agg string_agg`)

// PlainQuery reports whether sql is a SELECT that names no function which might write. That is
// only a good guess, since a view, an operator or a function of the same name can hide a write.
func PlainQuery(sql string, standardStrings bool) bool {
	in := scanner{sql: sql, standardStrings: standardStrings}
	previous := in.next()
	if !strings.EqualFold(previous, "select") {
		return false
	}
	for token := in.next(); token != ""; previous, token = token, in.next() {
		call := token == "(" && (letter(previous[0]) || previous[0] == '"')
		if strings.EqualFold(token, "into") || call && !words(harmless).has(previous) {
			return false
		}
	}
	return true
}

// MoreThan reports whether sql has more than n semicolons outside quotes and comments. Unlike Split, it keeps nothing.
func MoreThan(n int, sql string, standardStrings bool) bool {
	if strings.Count(sql, ";") <= n {
		return false
	}
	in := scanner{sql: sql, standardStrings: standardStrings}
	for token := in.next(); token != "" && n >= 0; token = in.next() {
		if token == ";" {
			n--
		}
	}
	return n < 0
}
