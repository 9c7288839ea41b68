package notify

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestAnIncidentIsWrittenAsReleased(t *testing.T) {
	owned := model.Incident{
		ID: "i", Title: "Weir\nfloods", Severity: "Severe", Peak: "Extreme", State: model.Active, Status: "Actual",
		Hazards: []string{"flood"}, Area: "Valley", Alerts: []string{"i", "l"}, Lead: "l", Count: 2,
		Owner: &model.Owner{By: "desk", Site: "a", Token: 7, Orphaned: true},
	}
	for released, in := range map[string]model.Incident{
		`{"id":"i","title":"Weir floods","severity":"Severe","state":"active","status":"Actual","hazards":["flood"],` +
			`"area":"Valley","owner":"desk","orphaned":true,"alert":"l","alerts":2}`: owned,
		`{"id":"","title":"","severity":"","state":"","status":"","hazards":[],` +
			`"area":"","owner":"","orphaned":false,"alert":"","alerts":0}`: {},
	} {
		written, err := json.Marshal(renderIncident(in))
		require.NoError(t, err)
		require.Equal(t, released, string(written))

		var queued notice
		require.NoError(t, json.Unmarshal([]byte(`{"message":{"data":{"incident":`+released+`}}}`), &queued))
		require.Equal(t, renderIncident(in), queued.Message.Data.Incident)
	}
}
