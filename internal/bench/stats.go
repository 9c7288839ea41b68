package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
)

// quantile interpolates between the nearest values. It is NaN if there are none.
func quantile(values []float64, q float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	whole, fraction := math.Modf(q * float64(len(sorted)-1))
	i := int(whole)
	return sorted[i] + fraction*(sorted[min(i+1, len(sorted)-1)]-sorted[i])
}

func median(values []float64) float64 { return quantile(values, 0.5) }

// number shows three significant digits, or all before the point.
func number(v float64) string {
	decimals := 0
	if size := math.Abs(v); size > 0 && size < 100 {
		decimals = min(2-int(math.Floor(math.Log10(size))), 3)
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

// spread shows the median and the range.
func spread(values []float64) string {
	switch len(values) {
	case 0:
		return "-"
	case 1:
		return number(values[0])
	}
	return fmt.Sprintf("%s (%s-%s)", number(median(values)), number(slices.Min(values)), number(slices.Max(values)))
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "MISSED"
}
