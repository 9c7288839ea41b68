package area

import "strings"

// IsNumber reports whether a geocode's value is all digits.
func IsNumber(code string) bool { return code != "" && strings.Trim(code, "0123456789") == "" }

// PlainCode returns a geocode's value in capitals, and a number without the leading zeros that spreadsheets lose.
func PlainCode(code string) string {
	if IsNumber(code) {
		return strings.TrimLeft(code[:len(code)-1], "0") + code[len(code)-1:]
	}
	return strings.ToUpper(code)
}
