package alertnode_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/internal/model"
)

func TestUnknownParametersAndFieldsAreNamedOrRefused(t *testing.T) {
	t.Parallel()
	s := alone(t)
	s.send(warning("weir", 50))
	type named struct {
		Ignored []string
		Alerts  []model.Alert
	}
	list := get[named](s, "/v1/alerts?severty=Extreme&limit=5&text=a;b&%0A=1")
	require.Equal(t, []string{"severty", "text", "\n"}, list.Ignored)
	require.Len(t, list.Alerts, 1)
	require.NotContains(t, string(s.bytes("/v1/alerts?limit=5")), "ignored")

	draft := map[string]any{"Event": "Flood", "hedline": "x", "translations": []any{map[string]any{"language": "de", "event": "Flut", "txt": "y"}}}
	require.Equal(t, []string{"hedline", "translations.txt"}, post[named](s, http.StatusOK, "/v1/compose", draft).Ignored)

	claim := map[string]any{"objects": []string{"pump/7"}, "by": "ana", "timeuot": "1s"}
	require.Contains(t, string(s.call(t, http.StatusBadRequest, http.MethodPost, "/v1/select", claim, "Prefer: handling=strict")), "timeuot")
	require.NotContains(t, string(s.bytes("/v1/selections")), "pump/7")
	s.call(t, http.StatusBadRequest, http.MethodGet, "/v1/incidents?severty=Extreme", nil, "Prefer: handling=strict")

	answer := s.open(t, http.MethodGet, "/v1/report?snce=1h&format=html&since=1h", nil)
	defer answer.Body.Close()
	require.Equal(t, "snce", answer.Header.Get("Alertnode-Ignored"))
}
