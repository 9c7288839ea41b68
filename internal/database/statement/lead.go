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
