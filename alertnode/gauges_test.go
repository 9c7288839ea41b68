package alertnode_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
	"alertnet/internal/testing/dbtest"
)

func TestAGaugeShowsAtASiteThatDoesNotReadIt(t *testing.T) {
	t.Parallel()
	a, b, _ := trio(t, "")
	db := dbtest.SQLite(t)
	require.NoError(t, a.configured(strings.Replace(riverRule(db.URL), "event:", "lat: 52, lon: -2, event:", 1)).Reload())
	shows := func(check func(require.TestingT, []model.Sensor)) {
		t.Helper()
		eventually(t, func(t require.TestingT) {
			check(t, fetch[model.Sensors](t, b, "/v1/sensors?order=worst&text=WEI").Sensors)
		})
	}
	shows(func(t require.TestingT, list []model.Sensor) {
		require.Len(t, list, 1)
		require.Equal(t, []any{"a", "Severe", true, false}, []any{list[0].Site, list[0].Level, list[0].Elsewhere, list[0].OutOfDate})
	})
	b.call(t, http.StatusBadRequest, "GET", "/v1/sensors?order=best", nil)
	draft := model.Draft{Event: "Flood", Headline: "Weir", Severity: "Minor", AreasOf: []string{"sensor/river/weir"}}
	b.call(t, http.StatusOK, "POST", "/v1/compose", draft)
	b.call(t, http.StatusNoContent, "POST", "/v1/sensors/shelve", model.Shelving{Sensor: "weir", For: "90d", Reason: "cleaning"})
	assert.NotNil(t, get[model.Sensors](b, "/v1/sensors").Sensors[0].Shelved)
	b.call(t, http.StatusNoContent, "POST", "/v1/sensors/unshelve", model.Shelving{Sensor: "weir"})
	assert.Contains(t, string(b.call(t, http.StatusNotFound, "POST", "/v1/sensors/forget", model.Shelving{Sensor: "weir"})), "the site that reads it")

	a.call(t, http.StatusNoContent, "POST", "/v1/sensors/forget", model.Shelving{Sensor: "weir", KeepWarning: true})
	assert.Empty(t, a.identifiers(t, "state=cancelled"))
	require.NoError(t, a.configured("").Reload())
	shows(func(t require.TestingT, list []model.Sensor) { require.Empty(t, list) })
}
