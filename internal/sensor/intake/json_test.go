package intake

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestAMappingFindsEveryReading(t *testing.T) {
	nested := Mapping{Rows: "stations[].levels[]", Fields: map[string]string{"Sensor": "../id", "value": "m", "time": "at"}}
	for name, c := range map[string]struct {
		Mapping
		document string
		want     []Row
	}{
		"a bare number, after a BOM": {Mapping{}, "\ufeff4.20", []Row{{Value: "4.20"}}},
		"members in any case":        {Mapping{}, `{"readings":[{"SENSOR":"weir","Value":true,"time":""}]}`, []Row{{Sensor: "weir", Value: int64(1)}}},
		"a list of one, and a missing time that must not pass for now": {
			nested, `{"stations":[{"id":90071992547409931,"levels":{"m":1.5}},{"id":"dry","levels":null},{"id":"weir","levels":[{"m":2,"at":"noon"}]}]}`,
			[]Row{{Sensor: "90071992547409931", Value: "1.5", Time: nil}, {Sensor: "weir", Value: "2", Time: "noon"}},
		},
	} {
		var rows []Row
		require.NoError(t, c.Validate(), name)
		require.NoError(t, c.Read([]byte(c.document), func(r Row) { rows = append(rows, r) }), name)
		assert.Equal(t, c.want, rows, name)
	}
}

func TestAMappingNamesWhatIsWrong(t *testing.T) {
	none := func(r Row) { t.Errorf("took %v", r) }
	require.ErrorContains(t, Mapping{}.Read([]byte("<html>"), none), "not JSON")
	require.ErrorContains(t, Mapping{Rows: "items"}.Read([]byte(`{"error":"busy"}`), none), `no "items"`)

	err := Mapping{Rows: "items", Fields: map[string]string{"sensor": "../../id", "time": "$.at"}}.Validate()
	for _, cause := range []string{"needs a path for value", "more ../ than rows has lists", "want a path like"} {
		assert.ErrorContains(t, err, cause)
	}
}
