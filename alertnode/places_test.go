package alertnode_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

func samplePlaces() string {
	return fmt.Sprintf("places: [{file: %q, scheme: DISTRICT}]\n", filepath.Join(testenv.Root(), "samples", "places", "districts.geojson"))
}

func inDistrict(code string) func(*cap.Alert) {
	return func(a *cap.Alert) {
		a.Info[0].Area = []cap.Area{{AreaDesc: "District " + code, Geocode: []cap.Pair{{ValueName: "DISTRICT", Value: code}}}}
	}
}

func TestSitesWithDifferentPlacesAgree(t *testing.T) {
	t.Parallel()
	a, b, c := trio(t, "")
	district := warning("district", 0, inDistrict("1"))
	a.send(district)
	a.send(warning("town", 0, func(town *cap.Alert) {
		town.Sender, town.Info[0].Area[0].Circle[0] = "town@example.org", cap.Circle{Center: cap.Point{Lat: 52.6, Lon: -2.3}, Radius: 1}
	}))
	b.awaits("district", "town")
	require.Empty(t, b.identifiers(t, "point=52.65,-2.5"))

	require.NoError(t, b.configured(samplePlaces()).Reload())
	require.Equal(t, []string{"district"}, b.identifiers(t, "point=52.65,-2.5"))
	require.Equal(t, []string{"district"}, b.identifiers(t, "bbox=-2.6,52.6,-2.5,52.7&geocode=DISTRICT%3D001"))
	require.Contains(t, string(b.bytes("/v1/alerts?format=geojson")), "[-2.35,52.76]")
	require.Contains(t, string(b.bytes("/v1/incidents?format=geojson")), "[-2.35,52.76]")
	found := get[model.Places](b, "/v1/places?text=vale&limit=1&geometry=true")
	require.Equal(t, 2, found.Total)
	require.Equal(t, "Polygon", found.Places[0].Geometry.Type)
	require.Len(t, get[model.Incidents](b, "/v1/incidents").Incidents, 2, "a site's own table must not regroup")

	b.call(t, http.StatusOK, http.MethodPost, "/v1/alerts", district)
	eventually(t, func(t require.TestingT) {
		for _, s := range []*station{a, b, c} {
			require.Len(t, fetch[model.Incidents](t, s, "/v1/incidents").Incidents, 1)
		}
	})
	c.stop()
	require.Len(t, get[model.Incidents](c.start(), "/v1/incidents").Incidents, 1)
	require.Len(t, c.identifiers(t, ""), 2)
}

func TestAreaFiltersKnowPlaces(t *testing.T) {
	t.Parallel()
	pages := make(chan string, 16)
	documents := map[string][]byte{"/inside": warning("inside", 0, inDistrict("001")), "/outside": warning("outside", 0, inDistrict("004"))}
	agency := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if body, _ := io.ReadAll(r.Body); r.Method == http.MethodPost {
			pages <- string(body)
		}
		_, _ = w.Write(documents[r.URL.Path])
	}))
	t.Cleanup(agency.Close)
	s := plan(t, "north").configured(samplePlaces() + strings.ReplaceAll(`
feeds:
  - {name: outside, url: "URL/outside", area: ["52.6,-2.3 2"]}
  - {name: inside, url: "URL/inside", area: ["52.6,-2.3 2"]}
notify: [{name: duty, webhook: "URL", area: ["52.6,-2.3 2"]}]
`, "URL", agency.URL)).start()
	eventually(t, func(t require.TestingT) { require.NotEmpty(t, pages) })
	require.Contains(t, <-pages, "Flood inside")
	require.Equal(t, []string{"inside"}, s.identifiers(t, ""))
}
