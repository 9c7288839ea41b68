package database

import (
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/stretchr/testify/require"
)

// call requires an answer of the site's API, and returns its status and body.
func (s *site) call(method, path, body string) (int, string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(bounded(s.t), method, s.ports.Load().HTTP+path, strings.NewReader(body))
	require.NoError(s.t, err)
	response, err := http.DefaultClient.Do(request)
	require.NoError(s.t, err)
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	require.NoError(s.t, err)
	return response.StatusCode, string(answer)
}

// warn requires the site to take a new alert. Wait is empty, "majority" or "all".
func (s *site) warn(wait string) {
	s.t.Helper()
	if wait != "" {
		wait = "?timeout=50s&wait=" + wait
	}
	status, answer := s.call(http.MethodPost, "/v1/alerts"+wait, fmt.Sprintf(`<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
<identifier>%s</identifier><sender>warnings@floods.example.org</sender><sent>%s</sent><status>Actual</status><msgType>Alert</msgType><scope>Public</scope>
<info><category>Met</category><event>Flood</event><urgency>Expected</urgency><severity>Severe</severity><certainty>Likely</certainty></info></alert>`,
		rand.Text(), time.Now().UTC().Format("2006-01-02T15:04:05-00:00")))
	require.Equal(s.t, http.StatusCreated, status, "an alert at site %s: %s", s.id, answer)
}

// grant requires the site to grant the select of a new object.
func (s *site) grant() {
	s.t.Helper()
	status, answer := s.call(http.MethodPost, "/v1/select", fmt.Sprintf(`{"objects":["pump/%s"],"by":"desk","timeout":"50s"}`, rand.Text()))
	require.Equal(s.t, http.StatusOK, status, "a select at site %s: %s", s.id, answer)
}
