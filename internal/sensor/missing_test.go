package sensor

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestAPlaceholderIsAFaultAndNoReading(t *testing.T) {
	both := func(r *Rule) {
		r.Levels = append(r.Levels, Level{Below: number(0.5), Severity: "Minor"}, Level{Rise: number(3.0), Severity: "Extreme"})
	}
	for _, value := range []any{-999.0, "-999.9", int64(-9999), -99999.0, -999999.0, 999.0, 9999.99, 99999.0, 999999.0, float64(float32(-999.9))} {
		for _, before := range []float64{2, 5.5} {
			b := newBench(t, both)
			b.values(before)
			assert.Equal(t, []string{""}, b.values(value), "%v after %v", value, before)
			assert.Contains(t, b.states["weir"].Trouble, "placeholder")
			b.values(value, value, value, value, value)
			assert.Equal(t, faultEvent, b.last().Info[0].Event)
			assert.Equal(t, before > 5, b.states["weir"].Episode != nil)
		}
	}
	for _, value := range []float64{99, 998, 999.5, 1000, -1000, 9990, 1e6} {
		assert.False(t, isPlaceholder(value), value)
	}
}

func TestAPlaceholderThatCouldBeTrueWarnsAndIsAFault(t *testing.T) {
	discharge := func(r *Rule) {
		r.Levels = []Level{{Above: number(800.0), Severity: "Moderate"}, {Above: number(2000.0), Severity: "Severe"}}
	}
	b := newBench(t, discharge)
	b.values(100.0, 999999.0)
	assert.Empty(t, b.sent)
	b.values(999.0)
	assert.Equal(t, "Moderate", b.states["weir"].Episode.level().Severity)
	assert.NotEmpty(t, b.states["weir"].Trouble)
	b.values(2500.0, 999.0)
	assert.Equal(t, "Severe", b.states["weir"].Episode.level().Severity, "it lowers nothing")
}

func TestAValidRangeVouchesForAPlaceholderOnlyWithAnEndOnItsSide(t *testing.T) {
	b := newBench(t, func(r *Rule) { r.Valid.Min = number(0.0) })
	b.values(9999.0)
	assert.Empty(t, b.sent)
	b.reload(func(r *Rule) { r.Valid.Max = number(20000.0) })
	b.values(9999.0)
	assert.Len(t, b.sent, 1)
	assert.Empty(t, b.states["weir"].Trouble)
}
