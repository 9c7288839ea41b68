package sensor

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/setting"
)

var start = time.Date(2026, 3, 1, 4, 0, 0, 0, time.UTC)

func minutes(n int) setting.Duration { return setting.Duration(time.Duration(n) * time.Minute) }

func number(value float64) *Number { return &Number{Value: value} }

func river(edits ...func(*Rule)) Rule {
	r := Rule{
		Name: "river", Database: "sqlite://gauges.db", Query: "SELECT gauge AS sensor, level AS value FROM latest", Event: "Flood",
		Levels:   []Level{{Above: number(4.0), Severity: "Moderate"}, {Above: number(5.0), Severity: "severe"}},
		Deadband: Number{Value: 0.2},
	}
	for _, edit := range edits {
		edit(&r)
	}
	return r
}

// A bench judges polls on a made-up clock.
type bench struct {
	t      testing.TB
	plan   *plan
	site   string
	now    time.Time
	states map[string]state
	sent   []*cap.Alert
}

func newBench(t testing.TB, edits ...func(*Rule)) *bench {
	b := &bench{t: t, site: "north", now: start, states: map[string]state{}}
	b.reload(edits...)
	return b
}

func (b *bench) reload(edits ...func(*Rule)) {
	var err error
	b.plan, err = river(edits...).plan()
	require.NoError(b.t, err)
}

func (b *bench) collect(columns string, rows ...[]any) poll {
	c := collector{plan: b.plan, poll: poll{began: b.now, ended: b.now, rows: map[string][]reading{}}}
	require.NoError(b.t, c.Columns(strings.Fields(columns)))
	for _, row := range rows {
		c.Row(row)
	}
	c.order()
	return c.poll
}

// judge passes every state through its stored form, as a restart would, and
// every message through strict CAP. Then a minute goes by.
func (b *bench) judge(result poll) string {
	var said []*cap.Alert
	for _, o := range b.plan.judgePoll(b.site, b.states, result) {
		stored, err := o.state.encode()
		require.NoError(b.t, err)
		var s state
		require.NoError(b.t, json.Unmarshal(stored, &s))
		if b.states[o.sensor] = s; o.forgotten {
			delete(b.states, o.sensor)
		}
		for _, a := range o.alerts {
			data, err := cap.Write(a)
			require.NoError(b.t, err)
			read, err := cap.Read(data, cap.Options{Strict: true})
			require.NoError(b.t, err)
			require.Empty(b.t, read.Problems)
			said = append(said, read.Documents[0].Alert)
		}
	}
	b.sent = append(b.sent, said...)
	b.now = b.now.Add(time.Minute)
	return summary(said)
}

// values polls one sensor once for each value, and returns what each poll sent.
func (b *bench) values(values ...any) []string {
	var said []string
	for _, v := range values {
		said = append(said, b.judge(b.collect("sensor value", []any{"weir", v})))
	}
	return said
}

func (b *bench) history(rows ...[]any) string {
	return b.judge(b.collect("sensor value time", rows...))
}
func (b *bench) last() *cap.Alert { return b.sent[len(b.sent)-1] }

func at(minute int, value any) []any {
	return []any{"weir", value, start.Add(time.Duration(minute) * time.Minute)}
}

func summary(alerts []*cap.Alert) string {
	var words []string
	for _, a := range alerts {
		word := a.MsgType
		for _, info := range a.Info {
			if word += " " + info.Severity; len(info.ResponseType) > 0 {
				word = info.ResponseType[0]
			}
			if info.Event == faultEvent {
				word = "fault " + word
			}
		}
		words = append(words, word)
	}
	return strings.Join(words, ", ")
}

func TestLevels(t *testing.T) {
	for name, c := range map[string]struct {
		edit   func(*Rule)
		values []any
		want   []string
	}{
		"one chain": {func(*Rule) {}, []any{4.0, 4.1, 5.5, 4.9, 4.8, 3.9, 3.8, 6.0},
			[]string{"", "Alert Moderate", "Update Severe", "", "Update Moderate", "", "AllClear", "Alert Severe"}},
		"hovering": {func(*Rule) {}, []any{4.01, 3.99, 4.01, 3.81, 4.2}, []string{"Alert Moderate", "", "", "", ""}},
		"below": {func(r *Rule) { r.Levels = append(r.Levels, Level{Below: number(1.0), Severity: "Minor"}) },
			[]any{1.0, "0.9", 1.1, 1.2}, []string{"", "Alert Minor", "", "AllClear"}},
		"raising waits for an unbroken run": {func(r *Rule) { r.RaiseAfter = minutes(2) },
			[]any{4.5, 3.0, 4.5, 5.5, 4.5, 5.5, 5.5, 5.5}, []string{"", "", "", "", "Alert Moderate", "", "", "Update Severe"}},
		"silence does not count towards clearing": {func(r *Rule) { r.ClearAfter = minutes(2) },
			[]any{4.5, 3.0, nil, 3.0, 3.0, 3.0}, []string{"Alert Moderate", "", "", "", "", "AllClear"}},
		"rise, even under a wide deadband": {func(r *Rule) { r.Levels, r.Window = []Level{{Rise: number(0.15), Severity: "Minor"}}, minutes(2) },
			[]any{1.0, 1.05, 1.1, 1.3, 1.3, 1.3}, []string{"", "", "", "Alert Minor", "", "AllClear"}},
		"fall": {func(r *Rule) { r.Levels, r.Window = []Level{{Fall: number(1.0), Severity: "Minor"}}, minutes(2) },
			[]any{3.0, 5.0, 3.9}, []string{"", "", "Alert Minor"}},
		"sparse readings give their average rate": {func(r *Rule) {
			r.Levels, r.Window = []Level{{Rise: number(1.0), Severity: "Minor"}}, minutes(1)/4
		}, []any{0.0, 3.9, 8.0}, []string{"", "", "Alert Minor"}},
	} {
		t.Run(name, func(t *testing.T) { assert.Equal(t, c.want, newBench(t, c.edit).values(c.values...)) })
	}
}

func TestSilenceKeepsTheAlertLiveAndRaisesAFault(t *testing.T) {
	const timed = "sensor value time"
	value := func(v any) func(*bench) poll {
		return func(b *bench) poll { return b.collect(timed, []any{"weir", v, b.now}) }
	}
	dated := func(when any) func(*bench) poll {
		return func(b *bench) poll { return b.collect(timed, []any{"weir", 1.0, when}) }
	}
	for cause, silence := range map[string]func(*bench) poll{
		"missing":          func(b *bench) poll { return b.collect(timed) },
		"value is NULL":    value(nil),
		"not a number":     value("1,5"),
		"\"NaN\"":          value("NaN"),
		"valid range":      value(-9999.0),
		"stale":            dated(start.Add(time.Second)),
		"time is NULL":     dated(nil),
		"not a time":       dated("01/02/2026"),
		"in the future":    dated(start.AddDate(1, 0, 0)),
		"went back":        dated(start.Add(-time.Second)),
		"no time column":   func(b *bench) poll { return b.collect("sensor value", []any{"weir", 1.0}, []any{"weir", 2.0}) },
		"connection reset": func(b *bench) poll { return poll{began: b.now, ended: b.now, failure: "connection reset"} },
	} {
		t.Run(cause, func(t *testing.T) {
			b := newBench(t, func(r *Rule) { r.Valid.Min, r.StaleAfter = number(0.0), minutes(1)/2 })
			require.Equal(t, "Alert Severe", b.history(at(0, 5.5)))
			said := map[int]string{}
			for minute := 1; minute <= 61; minute++ {
				if words := b.judge(silence(b)); words != "" {
					said[minute] = words
				}
			}
			assert.Equal(t, map[int]string{6: "fault Alert Moderate", 30: "Update Severe", 36: "fault Update Moderate", 60: "Update Severe"}, said)
			assert.Contains(t, b.sent[1].Info[0].Description, cause)
			assert.Equal(t, "Restricted", b.sent[1].Scope)
			assert.Equal(t, "AllClear, fault AllClear", b.judge(value(1.0)(b)))
		})
	}
}

func TestAReadingWithABadTimeStillRaises(t *testing.T) {
	assert.Equal(t, "Alert Severe", newBench(t).history(at(120, 5.5)))
	assert.Equal(t, "Alert Severe", newBench(t).history([]any{"weir", 5.5, nil}))
	assert.Equal(t, "Alert Severe", newBench(t).history(at(-9000, 5.5)))
}

func TestEveryNewReadingIsJudgedOnce(t *testing.T) {
	b := newBench(t)
	rows := [][]any{at(-30, 6.0), at(-20, 3.0)}
	assert.Empty(t, b.history(rows...), "a flood that was over before the rule began")

	b.now = start.Add(3 * time.Hour)
	rows = append(rows, at(179, 3.0), at(10, 4.5), at(20, 5.5))
	assert.Equal(t, "Alert Moderate, Update Severe, AllClear", b.history(rows...))
	assert.Equal(t, start.Add(10*time.Minute), b.last().Info[0].Onset.UTC())
	assert.Empty(t, b.history(rows...))

	rows = append(rows, at(179, 4.5), at(179, 3.0))
	assert.Equal(t, "Alert Moderate, AllClear", b.history(rows...), "readings that share a time")
	assert.Empty(t, b.history(rows...))
	assert.Equal(t, "Alert Severe", b.history(at(179, 5.5)), "a corrected value")
}

func TestALongBacklogIsSpreadOverPolls(t *testing.T) {
	b := newBench(t)
	rows := [][]any{at(0, 3.0)}
	b.history(rows...)
	for i := 1; i <= 50; i++ {
		rows = append(rows, at(i, 3.0+float64(i%2)*3))
	}
	b.now = start.Add(time.Hour)
	b.history(rows...)
	assert.Len(t, b.sent, maxChanges)
	assert.Equal(t, start, b.states[wholeRule].Judged, ":since must not pass what is left")
	b.history(rows...)
	assert.Len(t, b.sent, 50)
}

func TestAReloadContinuesTheChain(t *testing.T) {
	b := newBench(t)
	b.values(4.5)
	only := func(bound float64, severity string) func(*Rule) {
		return func(r *Rule) {
			r.Levels, r.RaiseAfter = []Level{{Above: number(bound), Severity: severity}}, minutes(5)
		}
	}
	b.reload(only(3.9, "Moderate"))
	assert.Equal(t, []string{""}, b.values(4.5))
	b.reload(only(3.9, "Extreme"))
	assert.Equal(t, []string{"", "Update Extreme"}, b.values(nil, 4.5))
	b.reload(only(9, "Extreme"))
	assert.Equal(t, []string{"", "AllClear"}, b.values(nil, 4.5))
}

func TestAShelfFreezesASensorUntilItEnds(t *testing.T) {
	b := newBench(t, func(r *Rule) { r.FaultAfter = minutes(1) })
	b.values(4.5)
	s := b.states["weir"]
	s.Shelf = &model.Shelf{Until: start.Add(6 * time.Minute)}
	b.states["weir"] = s
	assert.Equal(t, []string{"", "", "", "", "", "Update Severe"}, b.values(0.0, nil, nil, nil, 9.0, 9.0))
}

func TestManySilentSensorsShareOneFaultAlert(t *testing.T) {
	b := newBench(t)
	var rows [][]any
	for i := range 100 {
		rows = append(rows, []any{int64(i), 1.0})
	}
	b.judge(b.collect("sensor value", rows...))
	for range 6 {
		b.judge(b.collect("sensor value"))
	}
	assert.Len(t, b.sent, maxFaultAlerts+1)
	assert.Contains(t, b.last().Info[0].Description, "80 more sensors")
	assert.Equal(t, maxFaultAlerts+1, strings.Count(b.judge(b.collect("sensor value", rows...)), "fault AllClear"))
}

func TestTextAndPlaceComeFromTheRow(t *testing.T) {
	b := newBench(t, func(r *Rule) {
		r.Name, r.Unit, r.Area, r.Geocodes = "river, upper", "m", "{Town}", map[string]string{"SAME": "{code}"}
		r.Headline, r.Lat, r.Lon = "{town}: {value} {unit} is over {limit} {typo}", new(1.0), new(2.0)
	})
	result := b.collect("sensor value town code lat lon",
		[]any{"a <&> \"1\"", "4.50", "M\xfcnster\x00<b>{sensor}", "012345", "52.5", 7.25}, []any{"b", 4.5, nil, nil, 999.0, 0.0})
	assert.Equal(t, []string{"typo"}, result.missing)
	b.judge(result)
	assert.Equal(t, "Münster <b>{sensor}: 4.5 m is over 4 {typo}", b.sent[0].Info[0].Headline)
	assert.Equal(t, []cap.Area{{
		AreaDesc: "Münster <b>{sensor}", Geocode: []cap.Pair{{ValueName: "SAME", Value: "012345"}},
		Circle: []cap.Circle{{Center: cap.Point{Lat: 52.5, Lon: 7.25}, Radius: 1}},
	}}, b.sent[0].Info[0].Area)
	assert.Equal(t, []cap.Area{{AreaDesc: "b", Circle: []cap.Circle{{Center: cap.Point{Lat: 1, Lon: 2}, Radius: 1}}}}, b.sent[1].Info[0].Area)
}

func TestRandomRiversKeepTheChainRules(t *testing.T) {
	for seed := range uint64(10) {
		random, b := rand.New(rand.NewPCG(seed, 0)), newBench(t, func(r *Rule) { r.ClearAfter = minutes(int(seed % 3)) })
		var live *cap.Alert
		identifiers, level := map[string]bool{}, 4.0
		for range 300 {
			level = min(6, max(3, level+random.NormFloat64()/4))
			var value any
			if random.IntN(4) > 0 {
				value = level
			}
			before := len(b.sent)
			b.values(value)
			for _, a := range b.sent[before:] {
				require.False(t, identifiers[a.Identifier], "seed %d", seed)
				if identifiers[a.Identifier] = true; a.Info[0].Event == faultEvent {
					continue
				}
				require.Equal(t, live == nil, a.MsgType == "Alert", "seed %d", seed)
				if live != nil {
					require.Equal(t, live.Identifier, a.References[len(a.References)-1].Identifier, "seed %d", seed)
				}
				if live = a; len(a.Info[0].ResponseType) > 0 {
					require.True(t, value != nil && level <= 3.8, "seed %d: all-clear at %v", seed, value)
					live = nil
				}
			}
			require.True(t, live != nil || value == nil || level <= 4, "seed %d: no alert at %v", seed, value)
			require.True(t, live == nil || live.Info[0].Expires.After(b.now), "seed %d: lapsed", seed)
		}
	}
}

func TestValidateBlamesTheKey(t *testing.T) {
	for want, edit := range map[string]func(*Rule){
		"name: is required":           func(r *Rule) { r.Name = "" },
		"database: must start":        func(r *Rule) { r.Database = "gauges.db" },
		"query: must be a SELECT":     func(r *Rule) { r.Query = "DELETE FROM latest" },
		"every: must be from":         func(r *Rule) { r.Every = minutes(61) },
		"expires: must be from 40s":   func(r *Rule) { r.Expires = minutes(1) / 2 },
		"timezone: \"Mars\"":          func(r *Rule) { r.Timezone = "Mars" },
		"levels: needs":               func(r *Rule) { r.Levels = nil },
		"levels.0: needs exactly one": func(r *Rule) { r.Levels[0].Below = number(1.0) },
		"levels.1.severity: want":     func(r *Rule) { r.Levels[1].Severity = "High" },
		"levels.1: above 4 (Moderate": func(r *Rule) { r.Levels[1].Severity = "Minor" },
		"lat: give both":              func(r *Rule) { r.Lon = new(1.0) },
		"headline: name a column":     func(r *Rule) { r.Headline = "{{.sensor}}" },
	} {
		assert.ErrorContains(t, river(edit).Validate(), want)
	}
}

func BenchmarkJudge10000(b *testing.B) {
	sensors := newBench(b, func(r *Rule) { r.Levels = append(r.Levels, Level{Rise: number(0.5), Severity: "Minor"}) })
	rows := make([][]any, 10_000)
	for i := range rows {
		rows[i] = []any{fmt.Sprint("gauge-", i), 1.0}
	}
	for b.Loop() {
		for _, o := range sensors.plan.judgePoll("north", sensors.states, sensors.collect("sensor value", rows...)) {
			sensors.states[o.sensor] = o.state
		}
		sensors.now = sensors.now.Add(time.Minute)
	}
}
