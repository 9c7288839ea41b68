package feed

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/setting"
	"alertnet/internal/testing/sinktest"
)

// This only fills in settings. Every test that polls gives an address on loopback.
func TestWhatPresetsFillIn(t *testing.T) {
	const nws = "https://api.weather.gov/alerts"
	for want, c := range map[string]Config{
		nws + "/active.atom?area=TX,OK 1m0s false " + nws + "?area=TX%2COK&message_type=cancel&start={since}": {Preset: "NWS", Region: "tx, ok"},
		nws + "/active.atom 1m0s false " + nws + "?message_type=cancel&start={since}":                         {Preset: "nws"},
		nws + "/active/zone/TXC001 1m0s false " + nws + "?message_type=cancel&zone=TXC001&start={since}":      {URL: nws + "/active/zone/TXC001"},
		nws + "/active.atom 1m0s false ": {Preset: "nws", CancelURL: "none"},
		"https://apps.fema.gov/IPAWSOPEN_EAS_SERVICE/rest/public/recent/{since} 2m0s false ":  {Preset: "ipaws"},
		"https://feeds.meteoalarm.org/feeds/meteoalarm-legacy-atom-united-kingdom 2m0s true ": {Preset: "meteoalarm", Region: "United Kingdom"},
		"http://127.0.0.1:1/a.zip 2m0s true ":                                                 {Preset: "dwd", URL: "http://127.0.0.1:1/a.zip"},
		"http://127.0.0.1:1/a.zip 1h0m0s false ":                                              {Preset: "dwd", URL: "http://127.0.0.1:1/a.zip", Every: setting.Duration(time.Hour), Complete: new(false)},
	} {
		c, err := c.filled()
		require.NoError(t, err)
		assert.Equal(t, want, fmt.Sprint(c.URL, " ", c.Every.Or(defaultEvery), " ", c.isComplete(), " ", c.CancelURL))
	}
	s, err := StreamConfig{Preset: "naads"}.filled()
	require.NoError(t, err)
	assert.Equal(t, StreamConfig{Preset: "naads", Address: "streaming.alertready.ca:8443", TLS: new(true), Archive: "https://cap.alertready.ca"}, s)
}

func TestMistakesWithPresets(t *testing.T) {
	for want, c := range map[string]interface{ Validate() error }{
		"want nws, ipaws": Config{Preset: "noaa"}, "under streams": Config{Preset: "naads"}, "under feeds": StreamConfig{Preset: "dwd"},
		"English name": Config{Preset: "meteoalarm", Region: "AT"}, "like TX": Config{Preset: "nws", Region: "Texas"},
		"take one": Config{Preset: "dwd", Region: "Hessen"}, "write none": Config{Preset: "nws", URL: "http://127.0.0.1:1/"},
	} {
		assert.ErrorContains(t, c.Validate(), want)
	}
}

func TestNWSCancelsAreFetchedFromTheSameServer(t *testing.T) {
	a := newAgency(t, map[string]any{
		"/alerts/active": atomXML(linked("/1")), "/1": alertXML("1"), "/2": followerXML("2", "Cancel", "1"),
		"/alerts": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			assert.Regexp(t, `^area=TX&message_type=cancel&start=\d{4}-.*Z$`, r.URL.RawQuery)
			fmt.Fprint(w, atomXML(linked("/2")))
		}),
	})
	sink := &sinktest.Sink{}
	c := Config{Name: "nws", Preset: "nws", Region: "TX", URL: a.URL + "/alerts/active?area={region}&severity=Severe", Every: setting.Duration(shortestEvery)}
	c.Filter.MinSeverity = "Severe"
	m := testManager(t, sink, Sources{Feeds: []Config{c}})
	awaitAlerts(t, sink, "1", "2")
	assert.Equal(t, "nws/cancels", m.Health()[1].Name)
}
