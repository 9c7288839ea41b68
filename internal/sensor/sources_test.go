package sensor

import (
	"context"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/sensor/intake"
	"alertnet/internal/setting"
	"alertnet/internal/testing/testenv"
)

func from(origin Origin, edits ...func(*Rule)) Rule {
	r := river(edits...)
	r.Database, r.Query, r.Origin = "", "", origin
	if r.Every == 0 {
		r.Every = setting.Duration(20 * time.Millisecond)
	}
	return r
}

func hourly(r *Rule) { r.Every = setting.Duration(time.Hour) }

func minutesAgo(n int) string {
	return time.Now().UTC().Add(-time.Duration(n) * time.Minute).Format(time.RFC3339)
}

func mustPush(t *testing.T, m *Manager, format string, args ...any) model.ReadingsTaken {
	t.Helper()
	taken, err := m.Push("river", fmt.Appendf(nil, "["+format+"]", args...))
	require.NoError(t, err)
	return taken
}

// afterCrash has only what has been stored so far.
func (s *site) afterCrash() *site {
	next := newSite()
	next.state, _ = s.State("")
	return next
}

func TestPushedReadingsAreJudgedAndStoredBeforeTheAnswer(t *testing.T) {
	t.Parallel()
	s, rule := newSite(), from(Origin{Source: "push"}, hourly)
	m := s.manager(t, rule)
	mustPush(t, m, `{"sensor":"weir","value":1,"time":%q}`, minutesAgo(9))
	spike := fmt.Sprintf(`{"sensor":"weir","value":2,"time":%q},{"sensor":"weir","value":6,"time":%q}`, minutesAgo(7), minutesAgo(8))
	assert.Equal(t, 2, mustPush(t, m, "%s", spike).Accepted)
	assert.Equal(t, 1, mustPush(t, m, "%s", spike).Late)
	assert.Equal(t, "Alert Severe, AllClear", s.said(), "in order of time, and once")

	taken := mustPush(t, m, `{"value":9},{"sensor":"mill"},{"sensor":"weir","value":3.5}`)
	assert.Equal(t, 1, taken.Accepted)
	assert.Len(t, taken.Problems, 2)
	crashed := s.afterCrash()
	rule.Levels = []Level{{Above: &Number{Value: 3}, Severity: "Minor"}}
	crashed.manager(t, rule)
	crashed.await(t, "Alert Minor")

	s.fail(true, false)
	_, err := m.Push("", []byte(`[{"sensor":"weir","value":3.6}]`))
	assert.ErrorIs(t, err, refusal.ErrUnavailable)
	s.fail(false, false)
	_, err = m.Push("", []byte(`[{"value":1}]`))
	assert.ErrorIs(t, err, ErrInvalid)
	_, err = m.Push("tide", []byte(`[]`))
	assert.ErrorIs(t, err, refusal.ErrNotFound)
}

func TestAPushedBacklogIsJudgedWhole(t *testing.T) {
	t.Parallel()
	s := newSite()
	m := s.manager(t, from(Origin{Source: "push"}, hourly))
	mustPush(t, m, `{"sensor":"weir","value":1,"time":%q}`, minutesAgo(55))
	file := "sensor;value;time\n"
	for i := range 50 {
		file += fmt.Sprintf("weir;%d,5;%s\n", 6-i%2*5, minutesAgo(50-i))
	}
	_, err := m.PushCSV("river", "", []byte(file))
	require.NoError(t, err)
	assert.Equal(t, 25, strings.Count(s.said(), "AllClear"))
}

func TestAPushedGaugeKeepsItsLimitAndFaultsInSilence(t *testing.T) {
	t.Parallel()
	s := newSite()
	rule := from(Origin{Source: "push"}, func(r *Rule) { r.Levels = []Level{{Above: &Number{Column: "warn"}, Severity: "Severe"}} })
	m := s.manager(t, rule)
	mustPush(t, m, `{"sensor":"weir","value":1,"WARN":2,"lat":51.5,"lon":7}`)
	mustPush(t, m, `{"sensor":"weir","value":2.5}`)
	require.Equal(t, "Alert Severe", s.said())
	assert.Len(t, s.alerts[0].Info[0].Area[0].Circle, 1)
	rule.StaleAfter, rule.FaultAfter = setting.Duration(time.Millisecond), setting.Duration(time.Millisecond)
	require.NoError(t, m.Apply([]Rule{rule}))
	s.await(t, "Alert Severe, fault Alert Moderate")
}

func TestFilesThatGrowOrAreReplaced(t *testing.T) {
	t.Parallel()
	dir, s := t.TempDir(), newSite()
	write := func(name, text string) {
		draft := filepath.Join(dir, ".draft")
		require.NoError(t, os.WriteFile(draft, []byte(text), 0o600))
		require.NoError(t, os.Rename(draft, filepath.Join(dir, name)))
	}
	text := "time,value\n" + minutesAgo(9) + ",14.5\n"
	write("weir.CSV", text)
	m := s.manager(t, from(Origin{Folder: dir, Settle: setting.Duration(time.Hour)}))
	s.await(t, "Alert Severe")
	text += minutesAgo(8) + ",1"
	write("weir.CSV", text)
	awaitPoll(t, m)
	assert.Equal(t, "Alert Severe", s.said(), "half of 14.6 is no all-clear")

	s.fail(true, false)
	write("weir.CSV", text+"4.6\n"+minutesAgo(7)+",4.5\n")
	require.Eventually(t, func() bool { return strings.Contains(m.Health()[0].Error, "disk full") }, patience, 5*time.Millisecond)
	s.fail(false, false)
	s.await(t, "Alert Severe, Update Moderate")

	write("broken.csv", "PK\x03\x04\n")
	write("weir.CSV", "time,value\n"+minutesAgo(6)+",1\n")
	s.await(t, "Alert Severe, Update Moderate, AllClear")
	awaitPoll(t, m)
	assert.Contains(t, m.Health()[0].Error, "broken.csv cannot be read")
}

// The rules are those of the manual, and the answers have the shapes that the agencies give.
func TestTheDocumentedAgencies(t *testing.T) {
	t.Parallel()
	answers := map[string]string{
		"usgs": `{"features":[{"properties":{"monitoring_location_id":"USGS-01","time":"NOW","value":"12.5","unit_of_measure":"ft"},
			"geometry":{"type":"Point","coordinates":[-77.1,38.9]}}]}`,
		"usgs-iv": `{"value":{"timeSeries":[{"sourceInfo":{"siteName":"A","siteCode":[{"value":"01"}],
			"geoLocation":{"geogLocation":{"latitude":38.9,"longitude":-77.1}}},
			"values":[{"value":[{"value":"3","dateTime":"2020-01-01T00:00:00.000-05:00"},{"value":"12.5","dateTime":"NOW"}]}]}]}}`,
		"ea": `{"items":[{"notation":"1-level","label":"A","unitName":"m","latestReading":{"dateTime":"NOW","value":12.5}},{"notation":"2-level"}]}`,
		"pegelonline": `[{"number":"27","longname":"KÖLN","latitude":50.9,"longitude":6.9,"timeseries":[
			{"shortname":"Q","currentMeasurement":{"timestamp":"NOW","value":2000}},
			{"shortname":"W","currentMeasurement":{"timestamp":"NOW","value":712.0}}]}]`,
	}
	want := map[string]string{"usgs": "USGS-01 12.5", "usgs-iv": "01 12.5", "ea": "1-level 12.5", "pegelonline": "27 712"}
	agency := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, strings.ReplaceAll(answers[r.URL.Path[1:]], "NOW", minutesAgo(5)))
	}))
	defer agency.Close()
	page, err := os.ReadFile(filepath.Join(testenv.Root(), "docs", "readings.md"))
	require.NoError(t, err)
	_, text, _ := strings.Cut(string(page), "```yaml\nsensors:\n  - name: usgs\n")
	text, _, _ = strings.Cut(text, "```")
	var rules []Rule
	require.NoError(t, yaml.Unmarshal([]byte("  - name: usgs\n"+text), &rules))
	require.Len(t, rules, len(want))
	for i := range rules {
		rules[i].URL = agency.URL + "/" + rules[i].Name
	}
	rules = append(rules, from(Origin{URL: agency.URL + "/nothing"}))
	trials, err := Try(t.Context(), rules)
	require.NoError(t, err)
	for _, trial := range trials[:len(want)] {
		require.Empty(t, trial.Error, trial.Rule)
		assert.Equal(t, want[trial.Rule], fmt.Sprint(trial.Sensors[0].Sensor, " ", *trial.Sensors[0].Value))
		assert.Contains(t, summary(trial.Alerts), "Alert Severe", trial.Rule)
	}
	assert.Contains(t, trials[2].Sensors[1].Fault, "NULL")
	assert.Contains(t, trials[len(want)].Error, "not JSON")
}

func TestAKeyOfAnotherSourceIsRefused(t *testing.T) {
	assert.ErrorContains(t, from(Origin{Source: "push", Topic: "a"}).Validate(), "topic: has no meaning for the source push")
	assert.ErrorContains(t, from(Origin{Broker: "mqtt://host", Topic: "a/#/b"}).Validate(), "topic: want")
}

// A stuck poller does not heed its context, as a read from a lost file server does not.
type stuck chan struct{}

func (s stuck) Poll(context.Context, time.Time, func(intake.Row)) (intake.Findings, error) {
	<-s
	return intake.Findings{}, nil
}

func (stuck) Done() {}

func TestAStuckSourceFailsItsPolls(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, err := from(Origin{Folder: "share"}).plan()
		require.NoError(t, err)
		share := make(stuck)
		p.poller = share
		for range 2 {
			assert.Equal(t, errStuck.Error(), p.poll(t.Context(), time.Now()).failure)
		}
		close(share)
		synctest.Wait()
		assert.Empty(t, p.poll(t.Context(), time.Now()).failure)
	})
}
