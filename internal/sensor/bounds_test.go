package sensor

import (
	"encoding/json"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"alertnet/internal/model"
)

func ownLimits(r *Rule) {
	r.Levels = []Level{{Above: &Number{Column: "watch"}, Severity: "Moderate"}, {Above: &Number{Column: "warn"}, Severity: "Severe"}}
	r.Unit = "m"
}

func (b *bench) limited(value, watch, warn any) string {
	return b.judge(b.collect("sensor value watch warn", []any{"weir", value, watch, warn}))
}

func (b *bench) shown(sensor string) model.Sensor {
	return b.plan.status(sensor, b.states[sensor], b.now)
}

func TestLimitsFromTheRow(t *testing.T) {
	for name, c := range map[string]struct {
		value, watch, warn any
		said, state        string
	}{
		"under both":       {3.0, 4.0, 5.0, "", "normal"},
		"as text":          {4.5, "4", "5.0", "Alert Moderate", "raised"},
		"NULL is not zero": {4.5, nil, 5.0, "", "normal"},
		"no limit":         {4.5, nil, " ", "", "no-limits"},
		"out of order":     {4.5, 5.0, 4.0, "Alert Severe", "raised"},
		"equal":            {4.5, 4.0, 4.0, "Alert Severe", "raised"},
		"unreadable":       {3.0, 4.0, "tbc", "", "faulty"},
		"the other counts": {4.5, 4.0, "tbc", "Alert Moderate", "raised"},
		"placeholder":      {3.0, 4.0, -9999.0, "", "faulty"},
	} {
		b := newBench(t, ownLimits)
		assert.Equal(t, c.said, b.limited(c.value, c.watch, c.warn), name)
		assert.Equal(t, c.state, b.shown("weir").State, name)
	}
}

func TestALostLimitIsNoAllClear(t *testing.T) {
	for _, lost := range []any{nil, "tbc"} {
		b := newBench(t, ownLimits)
		require.Equal(t, "Alert Severe", b.limited(5.5, 4.0, 5.0))
		said := map[int]string{}
		for minute := 1; minute <= 30; minute++ {
			if words := b.limited(1.0, lost, lost); words != "" {
				said[minute] = words
			}
		}
		assert.Equal(t, map[int]string{6: "fault Alert Moderate", 30: "Update Severe"}, said)
		assert.Contains(t, b.last().Info[0].Description, "above 5 m. That limit can no longer be read")
		assert.Equal(t, "Update Moderate", b.limited(1.0, lost, 5.0))
		assert.Contains(t, b.last().Info[0].Headline, "above 4 m")
		assert.Equal(t, "AllClear, fault AllClear", b.limited(1.0, 4.0, 5.0))
	}
}

func TestAMissingColumnFaultsTheRuleAndTheRestIsJudged(t *testing.T) {
	b := newBench(t, ownLimits)
	assert.Equal(t, "Alert Moderate", b.judge(b.collect("sensor value watch", []any{"weir", 9.0, 4.0})))
	assert.Contains(t, b.states[wholeRule].Trouble, "{warn}")
}

func TestDeadbandAndRangeFromTheRow(t *testing.T) {
	b := newBench(t, func(r *Rule) { r.Deadband, r.Valid.Max = Number{Column: "noise"}, &Number{Column: "top"} })
	poll := func(value, noise, top any) string {
		return b.judge(b.collect("sensor value noise top", []any{"weir", value, noise, top}))
	}
	assert.Empty(t, poll(12.0, 0.5, 10.0))
	assert.Contains(t, b.shown("weir").Fault, "outside the valid range")
	assert.Equal(t, "Alert Severe", poll(12.0, 0.5, nil))
	assert.Equal(t, "Update Moderate", poll(3.6, 0.5, 10.0))
	assert.Equal(t, "AllClear", poll(3.6, 0.1, 10.0))
}

func TestAReleasedStateCarriesOnItsChain(t *testing.T) {
	const stored = `{"version":1,"last":{"time":"2026-03-01T03:59:00Z","value":4.5},"holds":[{"kind":"above","severity":"Moderate","held":true}],
		"episode":{"limit":{"kind":"above","bound":4,"severity":"Moderate"},"onset":"2026-03-01T03:00:00Z","expires":"2026-03-01T04:20:00Z",
		"sent":[{"sender":"sensors@north","identifier":"river/weir/1-1","sent":"2026-03-01T03:20:00Z"}]},"messages":1}`
	for _, watch := range []any{4.0, nil} {
		b := newBench(t, ownLimits)
		var s state
		require.NoError(t, json.Unmarshal([]byte(stored), &s))
		b.states["weir"] = s
		require.Equal(t, "Update Moderate", b.limited(4.5, watch, 5.0))
		assert.Equal(t, "river/weir/1-1", b.last().References[0].Identifier)
		assert.Contains(t, b.last().Info[0].Headline, "above 4 m")
	}
}

func TestAShelvedSensorShowsThatItIsOver(t *testing.T) {
	b := newBench(t, ownLimits)
	b.states["weir"] = state{Shelf: &model.Shelf{Until: start.Add(time.Hour)}}
	assert.Empty(t, b.limited(3.0, 4.0, 5.0))
	assert.Equal(t, "shelved", b.shown("weir").State)
	assert.Empty(t, b.limited(5.5, 4.0, 5.0))
	shown := b.shown("weir")
	assert.Equal(t, []string{"over", "above 5 m", Normal}, []string{shown.State, shown.Over, shown.Level})
	assert.Equal(t, []model.Limit{{Kind: "above", Value: 5, Severity: "Severe"}, {Kind: "above", Value: 4, Severity: "Moderate"}}, shown.Limits)
}

func TestRoundingNeverHidesALimit(t *testing.T) {
	for _, c := range []struct {
		decimals *int
		value    float64
		want     string
	}{
		{nil, 4.123456, "4.123 m"}, {nil, 4.00004, "4.00004 m"}, {nil, 0.00012345, "0.000123 m"}, {nil, 4.00000001, "4.00000001 m"},
		{new(1), 4.04, "4.04 m"}, {new(1), 3.99, "4.0 m"}, {new(2), 4.5, "4.50 m"}, {new(0), 5.2, "5.2 m"}, {new(1), -0.01, "0.0 m"},
	} {
		b := newBench(t, func(r *Rule) { r.Unit, r.Decimals = "m", c.decimals })
		b.values(c.value)
		assert.Equal(t, c.want, b.shown("weir").Text)
		for _, a := range b.sent {
			assert.Contains(t, a.Info[0].Description, "read "+c.want)
		}
	}
}

func TestANumberOrAColumn(t *testing.T) {
	for text, want := range map[string]Number{`4.5`: {Value: 4.5}, `"1_000"`: {Value: 1000}, `"{Warn}"`: {Column: "warn"}, `{warn}`: {Column: "warn"}} {
		var n Number
		require.NoError(t, yaml.Unmarshal([]byte(text), &n))
		assert.Equal(t, want, n)
	}
	for _, text := range []string{`warn`, `4,5`, `"{warn}+1"`, `NaN`, `[1]`, `""`} {
		assert.ErrorContains(t, yaml.Unmarshal([]byte(text), new(Number)), "want a number", text)
	}
}
