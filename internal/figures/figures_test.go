package figures

import (
	"errors"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

var evening = time.Date(2026, 3, 1, 18, 0, 0, 0, time.UTC)

func clock(seconds float64) time.Time {
	return evening.Add(time.Duration(seconds*1000) * time.Millisecond)
}

func about(seconds, margin float64) model.Interval {
	return model.Interval{Earliest: clock(seconds - margin), Latest: clock(seconds + margin)}
}

func at(seconds float64) model.Interval { return about(seconds, 0) }

// sent is an alert that a site took in, and that reached others so many seconds later.
func sent(site string, seconds float64, severity string, delays map[string]float64) model.Entry {
	e := model.Entry{Kind: model.KindAlert, Site: site, At: at(seconds), Severity: severity, Receipts: map[string]model.Arrival{site: {At: at(seconds), Source: true}}}
	for other, delay := range delays {
		e.Receipts[other] = model.Arrival{At: at(seconds + delay)}
	}
	return e
}

func did(kind, site string, seconds float64, result, value string) model.Entry {
	return model.Entry{Kind: kind, Site: site, At: at(seconds), Result: result, Value: value}
}

func incident(id, state, peak string, updated, end float64, timeline ...model.Entry) model.IncidentDetail {
	return model.IncidentDetail{Incident: model.Incident{ID: id, State: state, Peak: peak, Status: "Actual", Updated: clock(updated), End: clock(end)}, Timeline: timeline}
}

func each(incidents ...model.IncidentDetail) iter.Seq2[model.IncidentDetail, error] {
	return func(yield func(model.IncidentDetail, error) bool) {
		for _, in := range incidents {
			if !yield(in, nil) {
				return
			}
		}
	}
}

func hour(outages ...model.Outage) model.Report {
	return model.Report{Since: clock(0), Until: clock(3600), Generated: clock(9000), Sites: []string{"c", "a", "b"}, Outages: outages}
}

func sum(t *testing.T, head model.Report, incidents ...model.IncidentDetail) model.Figures {
	made, err := Of(head, "", each(incidents...))
	require.NoError(t, err)
	return made
}

func lines(f model.Figures, measure string) (list []string) {
	for _, t := range f.Timings {
		if t.Measure == measure {
			list = append(list, fmt.Sprintf("%s%s: %d+%d, %s, %s %s", Label(t), Mark(t.Unbounded > 0), t.Count, t.Never, Say(t.Median), Say(t.Worst), t.WorstIncident))
		}
	}
	return list
}

func TestAFloodNightHasItsKnownFigures(t *testing.T) {
	type to = map[string]float64
	night := []model.IncidentDetail{
		incident("weir", model.Ended, "Extreme", 700, 700,
			sent("a", 100, "Extreme", to{"b": 1, "c": 2}),
			did(model.KindNotification, "a", 103, "failed", "opened"), did(model.KindNotification, "b", 110, "delivered", "opened"),
			did(model.KindSelect, "c", 130, model.Refused, ""), did(model.KindSelect, "b", 160, model.Granted, ""), did(model.KindTakeOver, "c", 400, model.Granted, ""),
			sent("a", 700, "", to{"b": 1, "c": 4})),
		incident("town", model.Closed, "Severe", 200, 8000,
			sent("b", 200, "Severe", to{"a": 3, "c": 300}),
			did(model.KindNotification, "b", 220, "delivered", "opened"), did(model.KindClose, "a", 300, "", ""), did(model.KindReopen, "a", 400, "", ""),
			did(model.KindSelect, "a", 3800, model.Granted, ""), did(model.KindClose, "a", 7400, "", "")),
		incident("ford", model.Active, "Severe", 300, 90000, sent("b", 300, "Severe", to{"a": 5})),
		incident("lane", model.Closed, "Minor", 400, 1600,
			sent("c", 400, "Minor", to{"a": 6, "b": 6}), did(model.KindNotification, "a", 1600, "delivered", "ended"), did(model.KindClose, "a", 2000, "", "")),
		// Of these, only the update belongs to the period.
		incident("older", model.Active, "Minor", 0, 90000, sent("a", -1, "Minor", to{}), sent("a", 0, "Minor", to{"b": 8, "c": 8})),
		incident("newer", model.Active, "Minor", 3600, 90000, sent("a", 3600, "Minor", to{})),
	}
	made := sum(t, hour(), night...)
	require.Equal(t, []string{
		"All: 5+1, 6 s, 5 min town", "Extreme: 1+0, 2 s, 2 s weir", "Severe: 1+1, 5 min, 5 min town", "Minor: 2+0, 7 s, 8 s older", "Unknown: 1+0, 4 s, 4 s weir",
		"To site a: 3+0, 5 s, 6 s lane", "To site b: 4+0, 3.5 s, 8 s older", "To site c: 4+1, 6 s, 5 min town",
	}, lines(made, model.ToReach))
	require.Equal(t, []string{
		"All: 2+2, 15 s, 20 s town", "Extreme: 1+0, 10 s, 10 s weir", "Severe: 1+1, 20 s, 20 s town", "Minor: 0+1, –, – ", "Paged by site b: 2+0, 15 s, 20 s town",
	}, lines(made, model.ToPage))
	require.Equal(t, []string{
		"All: 2+2, 30.5 min, 1 h town", "Extreme: 1+0, 1 min, 1 min weir", "Severe: 1+1, 1 h, 1 h town", "Minor: 0+1, –, – ",
		"Taken at site a: 1+0, 1 h, 1 h town", "Taken at site b: 1+0, 1 min, 1 min weir",
	}, lines(made, model.ToTake))
	require.Equal(t, []string{
		"All: 3+1, 20 min, 2 h town", "Extreme: 1+0, 10 min, 10 min weir", "Severe: 1+1, 2 h, 2 h town", "Minor: 1+0, 20 min, 20 min lane",
		"Began at site a: 1+0, 10 min, 10 min weir", "Began at site b: 1+1, 2 h, 2 h town", "Began at site c: 1+0, 20 min, 20 min lane",
	}, lines(made, model.ToEnd))
	require.Empty(t, Cautions(made))

	slices.Reverse(night)
	require.Equal(t, made, sum(t, hour(), night...), "another site may list them in another order")

	drills, err := Of(hour(), "exercise", each(night...))
	require.NoError(t, err)
	require.Equal(t, []string{"All: 0+0, –, – "}, lines(drills, model.ToReach))

	failure := errors.New("the disk failed")
	_, err = Of(hour(), "", func(yield func(model.IncidentDetail, error) bool) { yield(model.IncidentDetail{}, failure) })
	require.ErrorIs(t, err, failure)
}

func TestATimeBetweenSitesCarriesItsUncertainty(t *testing.T) {
	unknown := at(130)
	unknown.Unbounded = true
	for want, arrival := range map[string]model.Arrival{
		"To site b: 1+0, 10 s ± 3 s, 10 s ± 3 s i":   {At: about(110, 2)},
		"To site b: 1+0, 2 s ± 2 s, 2 s ± 2 s i":     {At: about(101, 2), Source: true},
		"To site b: 1+0, 20 s ± 20 s, 20 s ± 20 s i": {At: at(139), Bound: true},
		"To site b *: 1+0, 30 s ± 1 s, 30 s ± 1 s i": {At: unknown},
	} {
		e := sent("a", 100, "Minor", nil)
		e.Receipts["a"], e.Receipts["b"] = model.Arrival{At: about(100, 1), Source: true}, arrival
		made := sum(t, hour(), incident("i", model.Active, "Minor", 100, 9999, e))
		require.Contains(t, lines(made, model.ToReach), want)
		require.Equal(t, arrival.At.Unbounded, len(Cautions(made)) == 1)
	}
}

func TestTheTrueMedianAndWorstLieInsideTheirBounds(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, count := range []int{1, 2, 3, 10, 101, 50_000} {
		var s sample
		truth := make([]int64, count)
		for i := range truth {
			truth[i] = random.Int64N(1 << (1 + random.IntN(30)))
			s.add("i", lapse{happened: true, least: max(truth[i]-random.Int64N(3), 0), most: truth[i] + random.Int64N(3)})
		}
		slices.Sort(truth)
		timing := s.timing()
		require.InDelta(t, float64(truth[(count-1)/2]+truth[count/2])/2000, timing.Median.Seconds, timing.Median.Uncertainty+1e-9)
		require.InDelta(t, float64(truth[count-1])/1000, timing.Worst.Seconds, timing.Worst.Uncertainty+1e-9)
		require.LessOrEqual(t, timing.Median.Uncertainty, timing.Median.Seconds/100+0.003)
		require.LessOrEqual(t, len(s.most), 1000+900*7)
	}
}

func TestAGaugeIsNoNoisierForBeingReadTwice(t *testing.T) {
	var timeline []model.Entry
	add := func(times int, sender, identifier, msgType, text string) {
		for range times {
			e := sent("a", 10, "Minor", nil)
			e.Sender, e.Identifier, e.MsgType, e.Text = sender, identifier, msgType, text
			timeline = append(timeline, e)
		}
	}
	add(2, "sensors@a", "river/weir/1-1", "Alert", "Flood")
	add(2, "sensors@b", "river/weir/1-1", "Alert", "Flood")
	add(9, "sensors@b", "river/weir/1-1", "Update", "Flood")
	add(3, "sensors@a", "river/Old+mill%2F2/1-1", "Alert", "Flood")
	add(1, "sensors@a", "tide/1-1", "Alert", "Sensor fault: rule tide")
	add(5, "agency@example.org", "river/other/1", "Alert", "Flood")
	for i := range maxNoisiest {
		add(1, "sensors@a", fmt.Sprint("river/calm", i, "/1-1"), "Update", "Flood")
	}
	made := sum(t, hour(), incident("i", model.Active, "Minor", 10, 9999, timeline...))
	require.Equal(t, []model.GaugeNoise{
		{Rule: "river", Sensor: "Old mill/2", Raised: 3, Alerts: 3}, {Rule: "river", Sensor: "weir", Raised: 2, Alerts: 11}, {Rule: "tide", Faults: 1, Alerts: 1},
	}, made.Gauges[:3])
	require.Equal(t, []int{maxNoisiest, maxNoisiest + 3}, []int{len(made.Gauges), made.GaugesHeard})
}

func TestASiteIsCutOffWhileItLacksAMajority(t *testing.T) {
	// lost takes pairs such as "ab", for a that did not hear b.
	lost := func(from, until model.Interval, pairs ...string) (list []model.Outage) {
		for _, p := range pairs {
			list = append(list, model.Outage{Site: p[:1], Peer: p[1:], From: from, Until: until})
		}
		return list
	}
	const none = "0, 0 s, 0 s"
	for name, c := range map[string]struct {
		outages []model.Outage
		want    []string
	}{
		"a cut, seen from both sides": {lost(at(60), at(180), "ac", "bc", "ca", "cb"), []string{none, none, "1, 2 min, 2 min"}},
		"a site that was down, twice": {append(lost(at(60), at(120), "ac", "bc"), lost(at(200), at(320), "ac", "bc")...), []string{none, none, "2, 3 min, 2 min"}},
		"two sites that were down":    {lost(at(0), at(60), "ab", "ac"), []string{"1, 1 min, 1 min", "1, 1 min, 1 min", "1, 1 min, 1 min"}},
		"a cut, seen from inside it":  {lost(at(3000), model.Interval{}, "ab", "ac"), []string{"1, 10 min, 10 min", none, none}},
		"one link":                    {lost(at(60), at(180), "ac", "ca"), []string{none, none, none}},
		"links around which it hears": {[]model.Outage{{Site: "a", Peer: "b", Relayed: true}, {Site: "a", Peer: "c", Relayed: true}}, []string{none, none, none}},
		"beyond both ends":            {lost(model.Interval{}, at(5000), "ac", "bc"), []string{none, none, "1, 1 h, 1 h"}},
		"before the period":           {lost(at(-90), at(-30), "ac", "bc"), []string{none, none, none}},
		"links that fail in turn":     {append(lost(at(0), at(50), "ac", "ca"), lost(at(30), at(90), "bc", "cb")...), []string{none, none, "1, 20 s, 20 s"}},
		"uncertain clocks":            {lost(about(60, 1), about(90, 2), "ac", "bc"), []string{none, none, "1, 30 s ± 3 s, 30 s ± 3 s"}},
	} {
		var got []string
		for _, site := range sum(t, hour(c.outages...)).CutOff {
			got = append(got, fmt.Sprintf("%d, %s, %s", site.Count, Say(&site.Total), Say(&site.Longest)))
		}
		require.Equal(t, c.want, got, name)
	}

	running := hour(lost(at(60), model.Interval{}, "ac", "bc")...)
	running.Generated = clock(100)
	require.Equal(t, model.Length{Seconds: 40}, sum(t, running).CutOff[2].Total, "the future is not counted")
}

func TestEachMomentIsJudgedByTheSitesThatThereWere(t *testing.T) {
	head := hour(
		model.Outage{Site: "a", Peer: "c", From: at(60)}, model.Outage{Site: "b", Peer: "c", From: at(60)},
		model.Outage{Site: "d", Peer: "c", From: at(1000)},
	)
	head.Sites = []string{"a", "b", "d", "e"}
	head.Lists = []model.SiteList{
		{From: clock(5), Sites: []string{"a", "b", "c"}}, {From: clock(1000), Sites: []string{"a", "b", "c", "d"}}, {From: clock(1260), Sites: head.Sites},
	}
	f := sum(t, head,
		incident("old", model.Active, "Minor", 0, 0, sent("a", 1, "Minor", map[string]float64{"b": 1, "c": 2, "d": 1000, "e": 1300})),
		incident("new", model.Active, "Minor", 0, 0, sent("a", 2000, "Minor", map[string]float64{"b": 1, "d": 3, "e": 4})))
	require.Equal(t, "All: 2+0, 3 s, 4 s new", lines(f, model.ToReach)[0])
	require.Len(t, f.CutOff, 5)
	require.Equal(t, model.Isolation{Site: "c", Count: 1, Total: model.Length{Seconds: 1200}, Longest: model.Length{Seconds: 1200}}, f.CutOff[2])
}

func BenchmarkAMillionIncidents(b *testing.B) {
	for b.Loop() {
		_, err := Of(hour(), "", func(yield func(model.IncidentDetail, error) bool) {
			for i := range 1_000_000 {
				yield(incident("i", model.Active, "Minor", 0, 0, sent("a", 1, "Minor", map[string]float64{"b": float64(i) / 1000, "c": 1})), nil)
			}
		})
		require.NoError(b, err)
	}
}
