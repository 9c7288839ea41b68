package alertnode_test

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
)

func (s *station) sheet(path string) [][]string {
	text, marked := strings.CutPrefix(string(s.bytes(path)), "\ufeff")
	require.True(s.t, marked)
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(s.t, err)
	return rows[1:]
}

func timing(f model.Figures, measure, severity, site string) model.Timing {
	i := slices.IndexFunc(f.Timings, func(t model.Timing) bool { return t.Measure == measure && t.Severity == severity && t.Site == site })
	if i < 0 {
		return model.Timing{}
	}
	return f.Timings[i]
}

// Each length is checked against readings of the true clock from before and after its two ends, so a slow machine changes nothing.
func TestEverySiteSumsUpANightAlikeThoughOneClockIsWrong(t *testing.T) {
	t.Parallel()
	pager := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	t.Cleanup(pager.Close)
	a, b, c := trio(t, `
sensors: [{name: tide, source: push, event: Flood, levels: [{above: 3, severity: Minor}]}]
notify: [{name: duty, webhook: "`+pager.URL+`", min_severity: Severe}]`)
	c.stop()
	c.wrongClock().Store(int64(10 * time.Minute))
	settle(a, b, c.start())
	eventually(t, func(t require.TestingT) {
		for _, site := range fetch[model.Status](t, c, "/v1/status").Sites {
			require.True(t, site.ID == "c" || site.Clock != nil)
		}
	})

	since := time.Now()
	period := "since=" + since.UTC().Format(time.RFC3339Nano)
	c.cut()
	settle(a, b)
	eventually(t, func(t require.TestingT) {
		require.Equal(t, 1, fetch[model.Figures](t, a, "/v1/figures?"+period).CutOff[2].Count)
	})
	beforeSending := time.Now()
	weir := a.send(warning("weir", 10, func(a *cap.Alert) { a.Info[0].Severity = "Extreme" }))
	sent := time.Now()
	a.call(t, http.StatusOK, "POST", "/v1/readings", []byte(`{"rule":"tide","readings":[{"sensor":"quay","value":4}]}`))
	eventually(t, func(t require.TestingT) {
		f := fetch[model.Figures](t, a, "/v1/figures?"+period)
		require.Equal(t, []string{"c"}, f.Unheard)
		require.Equal(t, model.Timing{Measure: model.ToReach, Site: "c", Never: 2}, timing(f, model.ToReach, "", "c"))
		require.Equal(t, 1, timing(f, model.ToPage, "", "").Count)
	})
	healing := time.Now()
	c.heal()
	settle(a, b, c)
	healed := time.Now()
	c.claim(http.StatusOK, "select", "desk", "incident/"+weir)
	taken := time.Now()
	post[model.Incident](c, http.StatusOK, "/v1/incidents/"+weir+"/close", model.Decision{By: "desk", Reason: "=over"})
	closed := time.Now()

	period += "&until=" + closed.UTC().Format(time.RFC3339Nano)
	var f model.Figures
	eventually(t, func(t require.TestingT) {
		f = fetch[model.Figures](t, a, "/v1/figures?"+period)
		require.Zero(t, timing(f, model.ToReach, "", "").Never+timing(f, model.ToEnd, "Extreme", "").Never)
		for _, timing := range f.Timings {
			require.Zero(t, timing.Unbounded)
		}
		require.Equal(t, f, fetch[model.Figures](t, b, "/v1/figures?"+period))
		require.Equal(t, f, fetch[model.Figures](t, c, "/v1/figures?"+period))
	})
	lies := func(l *model.Length, least, most time.Duration) {
		t.Helper()
		require.NotNil(t, l)
		require.Less(t, l.Seconds+l.Uncertainty, 300.0, "the wrong clock is corrected")
		require.GreaterOrEqual(t, l.Seconds+l.Uncertainty+0.002, least.Seconds())
		require.LessOrEqual(t, l.Seconds-l.Uncertainty-0.002, most.Seconds())
	}
	lies(timing(f, model.ToReach, "Extreme", "").Worst, healing.Sub(sent), taken.Sub(beforeSending))
	lies(timing(f, model.ToPage, "Extreme", "").Worst, 0, healing.Sub(beforeSending))
	lies(timing(f, model.ToTake, "", "c").Median, healed.Sub(sent), taken.Sub(beforeSending))
	lies(timing(f, model.ToEnd, "", "a").Median, taken.Sub(sent), closed.Sub(beforeSending))
	lies(&f.CutOff[2].Total, healing.Sub(beforeSending), closed.Sub(since))
	for _, measure := range []string{model.ToPage, model.ToTake, model.ToEnd} {
		require.Equal(t, model.Timing{Measure: measure, Severity: "Minor", Never: 1}, timing(f, measure, "Minor", ""))
	}
	require.Equal(t, []model.GaugeNoise{{Rule: "tide", Sensor: "quay", Raised: 1, Alerts: 1}}, f.Gauges)

	require.Len(t, b.sheet("/v1/figures.csv?"+period), len(f.Timings)+1+3)
	require.Contains(t, fmt.Sprint(b.sheet("/v1/timelines.csv?incident="+weir)), "'=over")
	for _, row := range b.sheet("/v1/timelines.csv?severity=Severe") {
		require.Equal(t, weir, row[0])
	}
	require.Equal(t, f.Gauges, get[model.Report](b, "/v1/report?"+period).Figures.Gauges)
	require.Contains(t, string(b.bytes("/v1/report?format=html&"+period)), "Taken at site c")
}

func TestExportsHaveEveryRowThatTheFiltersPick(t *testing.T) {
	t.Parallel()
	s := alone(t)
	const many = 260 // more than a page
	batch := []byte("<alerts>")
	for i := range many {
		_, alert, _ := strings.Cut(string(warning(fmt.Sprint("n", i), float64(i)/2-65)), "?>")
		batch = append(batch, alert...)
	}
	s.send(append(batch, "</alerts>"...))
	s.send(warning("over", 80, lapsed))
	for _, noun := range []string{"alerts", "incidents", "timelines"} {
		require.Len(t, s.sheet("/v1/"+noun+".csv"), many+1, noun)
		require.Len(t, s.sheet("/v1/"+noun+".csv?state=active"), many, noun)
		require.Len(t, s.sheet("/v1/"+noun+".csv?limit=3"), 3, noun)
		require.Empty(t, s.sheet("/v1/"+noun+".csv?severity=Extreme"), noun)
		s.call(t, http.StatusBadRequest, "GET", "/v1/"+noun+".csv?state=wet", nil)
	}
	require.Equal(t, many+1, timing(get[model.Figures](s, "/v1/figures?since=1h"), model.ToReach, "", "").Count, "an alert that came too late came all the same")
	s.call(t, http.StatusNotFound, "GET", "/v1/timelines.csv?incident=0000000000000000", nil)
	for _, mistake := range []string{"figures", "figures.csv", "figures?since=1h&until=2h", "figures?since=1h&status=real", "timelines.csv?incident=x&state=active"} {
		s.call(t, http.StatusBadRequest, "GET", "/v1/"+mistake, nil)
	}
}
