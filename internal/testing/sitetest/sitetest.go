// Package sitetest runs a lone site with no API, for the tests of its parts.
package sitetest

import (
	"fmt"
	"io"
	"net"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alertlog"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/site"
	"alertnet/internal/store"
)

// Patience is enough for a strong call on a loaded machine.
var Patience = host.Patience{Timeout: time.Minute}

// A Site is named "weir".
type Site struct {
	*site.Site
	t   *testing.T
	dir *store.Dir
	log logrus.FieldLogger
}

// Start runs a new site until the test ends.
func Start(t *testing.T) *Site {
	log := logrus.New()
	log.SetOutput(io.Discard)
	dir, err := store.Create(t.TempDir(), log)
	require.NoError(t, err)
	s := &Site{t: t, dir: dir, log: log}
	s.open()
	t.Cleanup(func() {
		require.NoError(t, s.Close())
		dir.Close()
	})
	return s
}

func (s *Site) open() {
	var err error
	s.Site, err = site.Open(s.dir, host.Config{ID: "weir", Log: s.log, Now: time.Now}, site.Settings{})
	require.NoError(s.t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(s.t, err)
	require.NoError(s.t, s.Start(listener, deaf{}, func(c net.Conn) { _ = c.Close() }))
}

// Restart stops the site and opens its store again.
func (s *Site) Restart() {
	require.NoError(s.t, s.Close())
	s.open()
}

// Flood returns a live warning for a circle on the meridian of 8° east.
func Flood(identifier, severity string, lat, km float64) cap.Document {
	const layout = "2006-01-02T15:04:05-07:00"
	now := time.Now()
	read, _ := cap.Read(fmt.Appendf(nil, `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>%s</identifier>
<sender>floods@example.org</sender><sent>%s</sent><status>Actual</status><msgType>Alert</msgType><scope>Public</scope>
<info><category>Met</category><event>Flood</event><urgency>Immediate</urgency><severity>%s</severity><certainty>Observed</certainty>
<expires>%s</expires><headline>Flood at %[1]s</headline><area><areaDesc>%[1]s</areaDesc><circle>%[5]g,8 %[6]g</circle></area></info></alert>`,
		identifier, now.Format(layout), severity, now.Add(time.Hour).Format(layout), lat, km), cap.Options{})
	return read.Documents[0]
}

// Send stores an alert and returns its ID.
func (s *Site) Send(d cap.Document) string {
	receipts, _, err := s.Alerts.Inject(s.t.Context(), []cap.Document{d}, alertlog.Wait{})
	require.NoError(s.t, err)
	return receipts[0].ID
}

type deaf struct{}

func (deaf) Enabled() bool                        { return false }
func (deaf) Displaced(_ string, _, _ model.Owner) {}
func (deaf) Owned(string, model.Owner, string)    {}
func (deaf) Changed(string)                       {}
func (deaf) Idle(string, uint64)                  {}
func (deaf) Deliver(string, []byte)               {}
func (deaf) Heard(string) time.Time               { return time.Now() }
