package area

import (
	"slices"
	"strings"

	"alertnet/cap"
)

// IsNumber reports whether a geocode's value is all digits.
func IsNumber(code string) bool { return code != "" && strings.Trim(code, "0123456789") == "" }

// PlainCode returns a geocode's value in capitals, and a number without the leading zeros that spreadsheets lose.
func PlainCode(code string) string {
	if IsNumber(code) {
		return strings.TrimLeft(code[:len(code)-1], "0") + code[len(code)-1:]
	}
	return strings.ToUpper(code)
}

// IsCoded reports whether a geocode names the area.
func IsCoded(a cap.Area) bool {
	return slices.ContainsFunc(a.Geocode, func(code cap.Pair) bool { return !IsHole(code) })
}

// IsUndrawn reports whether an area has geocodes and no shape.
func IsUndrawn(a cap.Area) bool {
	return len(a.Circle) == 0 && !slices.ContainsFunc(a.Polygon, func(ring cap.Polygon) bool { return len(ring) > 0 }) && IsCoded(a)
}
