package alertnode_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestReadingsArePostedAsJSONOrCSV(t *testing.T) {
	t.Parallel()
	s := plan(t, "north").configured(`sensors: [{name: tide, source: push, event: Flood, levels: [{above: "{warn}", severity: Severe}]}]`).start()
	shown := func(sensor string) []any {
		list := get[model.Sensors](s, "/v1/sensors?sensor="+sensor).Sensors
		require.Len(t, list, 1)
		return []any{*list[0].Value, list[0].Level}
	}
	taken := post[model.ReadingsTaken](s, http.StatusOK, "/v1/readings", []byte("\uFEFFMessstelle;Wert;Warn\r\nquay;3,4;3,25\r\nmill;1,5;2\r\nSumme;4,9;\r\n"))
	assert.Equal(t, 2, taken.Accepted)
	assert.Len(t, taken.Problems, 1)
	assert.Equal(t, []any{3.4, "Severe"}, shown("quay"))

	s.call(t, http.StatusOK, "POST", "/v1/readings", []byte(`{"rule":"tide","readings":[{"sensor":"mill","value":2.1}]}`))
	assert.Equal(t, []any{2.1, "Severe"}, shown("mill"), "it keeps the limit from the file")
	s.call(t, http.StatusOK, "POST", "/v1/readings?rule=tide&sensor=quay", []byte("value;warn\n1,5;3"))
	assert.Equal(t, []any{1.5, "Normal"}, shown("quay"), "a body is whole without a line end")

	for body, want := range map[string]string{
		" ":                               "empty",
		`{"readings":[`:                   "not JSON",
		`[{"sensor":"quay","value":9}]`:   "want",
		`{"readings":[]}`:                 "no readings",
		`{"rule":"river","readings":[9]}`: "different rules",
		"quay,9\nmill,9\n":                "no row names the columns",
	} {
		assert.Contains(t, string(s.call(t, http.StatusBadRequest, "POST", "/v1/readings?rule=tide", []byte(body))), want)
	}
	s.call(t, http.StatusNotFound, "POST", "/v1/readings?rule=river", []byte("sensor,value\nquay,9\n"))
	assert.Equal(t, []any{1.5, "Normal"}, shown("quay"))
}
