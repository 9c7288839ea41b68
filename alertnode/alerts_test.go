package alertnode_test

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
)

func TestAnAlertIsTakenOnceAndKeptAsSent(t *testing.T) {
	t.Parallel()
	s, document := alone(t), warning("one", 50)
	id := s.send(document)
	again := post[model.Accepted](s, http.StatusOK, "/v1/alerts?wait=all", append([]byte("\uFEFF"), document...))
	require.Equal(t, []model.Receipt{{ID: id, Duplicate: true, Identifier: "one"}}, again.Alerts)

	s.stop()
	s.start()
	require.Equal(t, document, s.bytes("/v1/alerts/"+id+"/cap"))
	alert := get[model.Alert](s, "/v1/alerts/"+strings.ToUpper(id))
	require.Equal(t, []any{"north", "active", id, []string{"north"}}, []any{alert.Origin, alert.State, alert.Incident, alert.HeldBy})
}

func TestOneAlertFromManyClientsIsNewToOne(t *testing.T) {
	t.Parallel()
	s, document := alone(t), warning("one", 50)
	statuses := make([]int, 20)
	var clients sync.WaitGroup
	for i := range statuses {
		clients.Go(func() {
			response := s.open(t, http.MethodPost, "/v1/alerts", document)
			statuses[i] = response.StatusCode
			assert.NoError(t, response.Body.Close())
		})
	}
	clients.Wait()
	require.Equal(t, 1, strings.Count(fmt.Sprint(statuses), "201"))
	require.Equal(t, 19, strings.Count(fmt.Sprint(statuses), "200"))
}

func TestWaitingForOtherSites(t *testing.T) {
	t.Parallel()
	a, _, c := trio(t, "")
	c.cut()
	post[model.Accepted](a, http.StatusCreated, "/v1/alerts?wait=majority&timeout=1m", warning("one", 10))
	second := warning("two", 20)
	id := post[model.Accepted](a, http.StatusAccepted, "/v1/alerts?wait=all&timeout=50ms", second).Alerts[0].ID
	post[model.Accepted](a, http.StatusAccepted, "/v1/alerts?wait=all&timeout=50ms", second)
	post[model.Accepted](c, http.StatusAccepted, "/v1/alerts?wait=majority&timeout=50ms", warning("three", 30))
	require.Contains(t, get[model.Alert](a, "/v1/alerts/"+id).Awaited, "c")

	c.heal()
	post[model.Accepted](a, http.StatusOK, "/v1/alerts?wait=all&timeout=1m", second)
	require.Equal(t, []string{"a", "b", "c"}, get[model.Alert](a, "/v1/alerts/"+id).HeldBy)
	a.awaits("one", "two", "three")
}

func TestListsPageAndFilter(t *testing.T) {
	t.Parallel()
	s := alone(t)
	s.send(warning("old", 10, lapsed))
	s.send(warning("first", 20))
	s.send(warning("second", 20, following("Update", "first"), func(a *cap.Alert) { a.Info[0].Severity = "Extreme" }))
	s.send(warning("blaze", 30, func(a *cap.Alert) {
		a.Info[0].Event, a.Info[0].Headline, a.Status = "Wildfire", "Fire near Crâng", "Exercise"
	}))

	var paged []string
	for after, pages := "", 0; pages == 0 || after != ""; pages++ {
		page := get[model.Alerts](s, "/v1/alerts?limit=3&after="+url.QueryEscape(after))
		for _, alert := range page.Alerts {
			paged = append(paged, alert.Identifier+" "+alert.State)
		}
		after = page.Next
	}
	require.Equal(t, []string{"old expired", "first superseded", "second active", "blaze active"}, paged)
	for query, want := range map[string][]string{
		"state=Active": {"second", "blaze"}, "severity=severe": {"second"}, "hazard=fire": {"blaze"}, "status=exercise": {"blaze"},
		"point=20.01,10": {"first", "second"}, "text=crang": {"blaze"}, "to=1d": {"old"}, "from=1h&order=newest": {"blaze", "second", "first"},
	} {
		require.Equal(t, want, s.identifiers(t, query), query)
	}
	incidents := get[model.Incidents](s, "/v1/incidents?order=worst").Incidents
	require.Equal(t, []any{3, "Extreme", 2}, []any{len(incidents), incidents[0].Severity, len(incidents[0].Alerts)})
	for _, list := range []string{"alerts", "incidents"} {
		features := get[model.Features](s, "/v1/"+list+"?format=geojson&hazard=fire").Features
		require.Len(t, features, 1)
		require.Contains(t, fmt.Sprint(features[0].Geometry), "Polygon")
	}
}

func TestAPageOfLargeAlertsEndsEarlyAndLosesNone(t *testing.T) {
	t.Parallel()
	s := alone(t)
	for i := range 7 {
		s.send(warning(fmt.Sprint(i), 10, func(a *cap.Alert) { a.Info[0].Description = strings.Repeat("water ", 1_200_000) }))
	}
	first := get[model.Alerts](s, "/v1/alerts")
	require.Len(t, first.Alerts, 5)
	require.Equal(t, []string{"5", "6"}, s.identifiers(t, "after="+url.QueryEscape(first.Next)))
}

func TestThePublicFeedShowsOnlyWhatIsPublicAndCurrent(t *testing.T) {
	t.Parallel()
	s := alone(t)
	live, withdrawn := s.send(warning("live", 10)), s.send(warning("withdrawn", 20))
	cancel := s.send(warning("cancel", 20, following("Cancel", "withdrawn")))
	hidden := []string{
		s.send(warning("restricted", 30, func(a *cap.Alert) { a.Scope, a.Restriction = "Restricted", "staff" })),
		s.send(warning("drill", 40, func(a *cap.Alert) { a.Status = "Exercise" })),
	}
	old := s.send(warning("old", 50, lapsed))
	atom := string(s.bytes("/feed.atom"))
	require.Equal(t, 2, strings.Count(atom, "<entry>"), "%s lists %s or %s", atom, withdrawn, old)
	for _, id := range []string{live, cancel} {
		require.Contains(t, atom, "feed/"+id+".xml")
		require.Equal(t, s.bytes("/v1/alerts/"+id+"/cap"), s.bytes("/feed/"+id+".xml"))
	}
	for _, id := range hidden {
		s.call(t, http.StatusNotFound, http.MethodGet, "/feed/"+id+".xml", nil)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	t.Parallel()
	s := alone(t)
	id := s.send(warning("one", 10))
	for _, c := range []struct {
		request, body string
		status        int
		cause         string
	}{
		{"POST /v1/alerts", "", 400, "empty"},
		{"POST /v1/alerts", "<feed/>", 400, "no alert"},
		{"POST /v1/alerts", strings.Repeat("<a>", 200), 413, "100"},
		{"POST /v1/alerts", strings.Replace(string(warning("big", 1)), "Valley", strings.Repeat("x", cap.MaxAlertBytes), 1), 413, "8 MiB"},
		{"POST /v1/alerts?wait=most", "", 400, "majority or all"},
		{"GET /v1/alerts?limit=0", "", 400, "up to 1000"},
		{"GET /v1/alerts?after=junk", "", 400, "junk"},
		{"GET /v1/alerts?state=wet", "", 400, "wet"},
		{"GET /v1/alerts?severity=high", "", 400, "Extreme"},
		{"GET /v1/alerts?point=NaN,1", "", 400, "LAT,LON"},
		{"GET /v1/incidents?from=noon", "", 400, "12h"},
		{"GET /v1/alerts/0000000000000000", "", 404, "no alert"},
		{"GET /v1/incidents/7", "", 404, "not an ID"},
		{"GET /v1/nothing", "", 404, "/v1/nothing"},
		{"PUT /v1/alerts", "", 405, "POST or GET"},
		{"POST /v1/select", "{", 400, "JSON"},
		{"POST /v1/select", `{"objects":"x"}`, 400, "objects: want a JSON array"},
		{"POST /v1/select", `{"objects":["x"]}`, 400, "by is missing"},
		{"POST /v1/select", `{"by":"desk"}`, 400, "objects"},
		{"POST /v1/select", `{"objects":["a\nb"],"by":"desk"}`, 400, "control character"},
		{"POST /v1/select", `{"objects":["x"],"by":"desk","mode":"now"}`, 400, "delay or cancel"},
		{"POST /v1/select", `{"objects":["x"],"by":"desk","timeout":"5"}`, 400, "such as 5s"},
		{"POST /v1/select", `{"objects":["incident/0000000000000000"],"by":"desk"}`, 404, "no alert or incident"},
		{"POST /v1/transfer", `{"objects":["x"],"by":"desk","to":"you","toSite":"moon"}`, 400, "no site"},
		{"POST /v1/notes", `{"object":"x","by":"desk","text":" "}`, 400, "text is missing"},
		{"POST /v1/fields", `{"object":"x","by":"desk","name":"n"}`, 409, "select it first"},
		{"POST /v1/incidents/" + id + "/split", `{"by":"desk","alerts":["` + id + `"]}`, 400, "nothing behind"},
		{"GET /v1/operations/7", "", 404, "not the ID"},
		{"GET /v1/report", "", 400, "since=12h"},
		{"GET /v1/snapshot?cut=0000000000000001-5", "", 409, "does not hold"},
		{"POST /v1/refound", `{}`, 400, "gone for good"},
		{"POST /v1/sites", `{"id":"a b"}`, 400, "letters"},
		{"POST /v1/sensors/shelve", `{"sensor":"x","for":"1h","reason":"r","by":"desk"}`, 404, "sensor"},
	} {
		method, path, _ := strings.Cut(c.request, " ")
		answer := string(s.call(t, c.status, method, path, []byte(c.body)))
		assert.Contains(t, answer, `"error":`, c.request)
		assert.Contains(t, answer, c.cause, c.request)
	}
}
