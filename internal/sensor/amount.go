package sensor

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	// Without the key decimals, a value has up to usualDecimals, or as many significant digits if it is small.
	usualDecimals = 3
	maxDecimals   = 6
	// finestDecimals tells apart whatever differs by more than tolerance.
	finestDecimals = 10
)

// rounded writes a value. It adds digits until the text is beyond the same limits
// as the value, so that nobody reads "4.0 is above 4.0".
func (j *judge) rounded(value float64) string {
	digits := usualDecimals
	if j.Decimals != nil {
		digits = *j.Decimals
	} else if value != 0 {
		digits = min(maxDecimals, max(digits, digits-1-int(math.Floor(math.Log10(math.Abs(value))))))
	}
	for ; ; digits++ {
		shown, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'f', digits, 64), 64)
		misleads := func(l limit) bool { return !l.isRate() && l.passed(shown, false, 0) != l.passed(value, false, 0) }
		if digits >= finestDecimals || !slices.ContainsFunc(j.inForce, misleads) {
			return j.padded(strconv.FormatFloat(shown, 'f', -1, 64))
		}
	}
}

// padded fills a number up to the rule's decimals.
func (j *judge) padded(number string) string {
	if number == "-0" {
		number = "0"
	}
	whole, fraction, _ := strings.Cut(number, ".")
	if j.Decimals == nil || len(fraction) >= *j.Decimals {
		return number
	}
	return whole + "." + fraction + strings.Repeat("0", *j.Decimals-len(fraction))
}

func (j *judge) unit() string                  { return cmp.Or(j.Columns["unit"], j.Unit) }
func (j *judge) withUnit(number string) string { return strings.TrimSpace(number + " " + j.unit()) }
func (j *judge) amount(value float64) string   { return j.withUnit(j.rounded(value)) }

// boundText is not cut to the rule's decimals, since that would name another limit.
func (j *judge) boundText(l limit) string { return j.padded(decimal(l.Bound)) }
