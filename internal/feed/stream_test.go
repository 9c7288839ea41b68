package feed

import (
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/testing/sinktest"
)

func heartbeatXML(identifiers ...string) string {
	var references []string
	for _, identifier := range identifiers {
		references = append(references, "agency@example.org,"+identifier+",2026-03-01T04:05:06+01:00")
	}
	return alertXML("beat", "Actual", "System", "agency@example.org", "NAADS-Heartbeat", "</scope>", "</scope><references>"+strings.Join(references, " ")+"</references>")
}

func selfSigned(t *testing.T) (_ *tls.Config, caFile string) {
	server := httptest.NewTLSServer(http.NotFoundHandler())
	server.Close()
	caFile = filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(caFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	return &tls.Config{Certificates: server.TLS.Certificates, MinVersion: tls.VersionTLS13}, caFile
}

func awaitHealth(t *testing.T, m *Manager, works bool, problem string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		assert.Equal(c, works, m.Health()[0].OK)
		assert.Regexp(c, problem, m.Health()[0].Error)
	}, eventually, often)
}

func TestNAADSOverTLSWithMissedAlerts(t *testing.T) {
	t.Parallel()
	const folder = "/2026-03-01/2026_03_01T04_05_06"
	archive := newAgency(t, map[string]any{
		folder + "p01_00Iurn_oid_2.xml": alertXML("urn:oid-2"), folder + "_01_00Iminor.xml": alertXML("minor", "Severe", "Minor"),
		folder + "_01_00Ilate.xml": alertXML("another"),
	})
	secured, caFile := selfSigned(t)
	address, accept := listen(t)
	c := StreamConfig{Name: "naads", Preset: "naads", Address: address, Archive: archive.URL, CAFile: caFile}
	c.Filter.MinSeverity = "Severe"
	sink := &sinktest.Sink{}
	m := testManager(t, sink, Sources{Streams: []StreamConfig{c}})
	conn := tls.Server(accept(), secured)
	require.NoError(t, conn.Handshake())
	assert.False(t, m.Health()[0].OK, "it has not spoken")

	beat := heartbeatXML("1", "urn:oid-2", "minor", "late")
	fmt.Fprint(conn, alertXML("1"), beat)
	awaitHealth(t, m, true, `not given 1 of the missed alerts.*"late".*another alert`)
	awaitAlerts(t, sink, "1", "urn:oid-2")

	archive.takeRequests()
	archive.set(folder+"_01_00Ilate.xml", alertXML("late"))
	fmt.Fprint(conn, heartbeatXML("1", "minor"))
	awaitHealth(t, m, true, "^$")
	awaitAlerts(t, sink, "1", "urn:oid-2", "late")
	assert.Equal(t, []string{folder + "_01_00Ilate.xml 200"}, archive.takeRequests())
}

func TestAStreamThatCannotSpeakIsNotHealthy(t *testing.T) {
	t.Parallel()
	secured, _ := selfSigned(t)
	for _, c := range []struct {
		client, server bool
		says, want     string
	}{
		{want: "closed the stream, and it has said nothing: if it expects TLS"},
		{says: "<html>Log in</html>", want: "what it sent is not CAP"},
		{client: true, says: alertXML("1"), want: "does not speak TLS"},
		{client: true, server: true, want: "unknown authority"},
	} {
		address, accept := listen(t)
		m := testManager(t, &sinktest.Sink{}, Sources{Streams: []StreamConfig{{Name: "s", Address: address, TLS: &c.client}}})
		conn := accept()
		if c.server {
			assert.Error(t, tls.Server(conn, secured).Handshake())
		} else if fmt.Fprint(conn, c.says); !c.client {
			conn.Close()
		}
		awaitHealth(t, m, false, c.want)
		assert.Zero(t, m.Health()[0].LastSuccess)
	}
}

func TestAHeartbeatOfOnlyMissedAlertsWarnsOfMore(t *testing.T) {
	m := &missed{holds: emptySite{}.Holds}
	for _, identifier := range strings.Split("abcdefghij", "") {
		m.note(documents(t, alertXML(identifier))[0].Alert)
	}
	m.note(documents(t, heartbeatXML(strings.Split("jklmnopqrs", "")...))[0].Alert)
	assert.NoError(t, m.trouble())
	m.note(documents(t, heartbeatXML(strings.Split("0123456789", "")...))[0].Alert)
	assert.ErrorContains(t, m.trouble(), "earlier ones may be lost")
}

func TestAnIdentifierStaysInItsArchiveFolder(t *testing.T) {
	sent := time.Date(2026, 3, 1, 23, 0, 0, 0, time.FixedZone("", -4*3600))
	assert.Equal(t, []string{"2026-03-01/2026_03_01T23_00_00_04_00I%2F..%2Fa%3Fb.xml"}, archivePaths(cap.Reference{Identifier: "/../a?b", Sent: sent}))
}
