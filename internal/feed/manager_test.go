package feed

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/alert"
	"alertnet/internal/alert/filter"
	"alertnet/internal/setting"
	"alertnet/internal/source"
	"alertnet/internal/testing/sinktest"
)

func awaitAlerts(t *testing.T, sink *sinktest.Sink, want ...string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) { assert.ElementsMatch(c, want, sink.Identifiers()) }, eventually, often)
}

func listen(t *testing.T) (address string, accept func() net.Conn) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	require.NoError(t, listener.(*net.TCPListener).SetDeadline(time.Now().Add(eventually)))
	return listener.Addr().String(), func() net.Conn {
		conn, err := listener.Accept()
		require.NoError(t, err)
		t.Cleanup(func() { conn.Close() })
		return conn
	}
}

func TestStream(t *testing.T) {
	address, accept := listen(t)
	sink := &sinktest.Sink{}
	sources := Sources{Streams: []StreamConfig{{Name: "naads", Address: address}}}
	m := testManager(t, sink, sources)

	const declaration = `<?xml version="1.0"?>`
	heartbeat := alertXML("beat", "Actual", "System", "agency@example.org", "NAADS-Heartbeat")
	conn := accept()
	fmt.Fprint(conn, declaration, heartbeat, declaration, alertXML(""), declaration, alertXML("1"), alertXML("2")[:100])
	awaitAlerts(t, sink, "1")

	require.NoError(t, m.Apply(sources), "a reload keeps the connection")
	require.ErrorContains(t, m.Apply(Sources{Streams: []StreamConfig{{Name: "naads", Address: address, Filter: filter.Config{Hazards: []string{"flod"}}}}}), "flod")
	fmt.Fprint(conn, alertXML("2")[100:])
	awaitAlerts(t, sink, "1", "2")

	conn.Close()
	fmt.Fprint(accept(), alertXML("1"), alertXML("3"))
	awaitAlerts(t, sink, "1", "2", "3")
	require.Eventually(t, func() bool { line := m.Health()[0]; return line.OK && line.Alerts == 3 }, eventually, often)

	require.NoError(t, m.Apply(Sources{}))
	assert.Empty(t, m.Health())
}

func TestASilentStreamIsDialledAgain(t *testing.T) {
	address, accept := listen(t)
	m := testManager(t, &sinktest.Sink{}, Sources{Streams: []StreamConfig{{Name: "naads", Address: address, Silence: setting.Duration(20 * time.Millisecond)}}})
	accept()
	accept()
	require.Eventually(t, func() bool {
		return m.Health()[0].Error == "no message for 20ms, and it has said nothing: if it expects TLS, set tls: true"
	}, eventually, often)
}

// An organisation serves a sink's alerts as a node does.
type organisation struct {
	sinktest.Sink
	url                  string
	downloads, unchanged atomic.Int32
}

func newOrganisation(t *testing.T, alerts ...string) *organisation {
	o := &organisation{}
	require.NoError(t, o.Submit(t.Context(), source.Entry{Documents: documents(t, alerts...)}))
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var items []Item
		for _, d := range o.Documents() {
			items = append(items, Item{ID: alert.Identify(d.Alert).String(), Alert: d.Alert, Received: d.Alert.Sent})
			if r.URL.Path == "/proxy/feed/"+items[len(items)-1].ID+".xml" {
				o.downloads.Add(1)
				_, _ = w.Write(d.Bytes)
				return
			}
		}
		atom := Render("a", "", "", items)
		if r.Header.Get("If-None-Match") == atom.ETag {
			o.unchanged.Add(1)
		}
		atom.ServeHTTP(w, r)
	}))
	t.Cleanup(server.Close)
	o.url = server.URL + "/proxy/feed.atom"
	return o
}

func TestTwoNetworksSubscribedToEachOtherDoNotLoop(t *testing.T) {
	north := newOrganisation(t, alertXML("n"), alertXML("restricted", "Public", "Restricted"), alertXML("private", "Public", "Private"), alertXML("drill", "Actual", "Exercise"))
	south := newOrganisation(t, alertXML("s"), followerXML("cancel", "Cancel", "s"))
	for from, to := range map[*organisation]*organisation{north: south, south: north} {
		testManager(t, &to.Sink, Sources{Feeds: []Config{{Name: "partner", URL: from.url, Every: setting.Duration(shortestEvery)}}})
	}
	awaitAlerts(t, &south.Sink, "s", "cancel", "n")
	awaitAlerts(t, &north.Sink, "n", "restricted", "private", "drill", "s", "cancel")
	north.unchanged.Store(0)
	south.unchanged.Store(0)
	require.Eventually(t, func() bool { return north.unchanged.Load() > 1 && south.unchanged.Load() > 1 }, eventually, often)
	// Each of the three public alerts is fetched once from each side, and then all is still.
	assert.EqualValues(t, 3, north.downloads.Load())
	assert.EqualValues(t, 3, south.downloads.Load())
	assert.Equal(t, north.Documents()[0].Bytes, south.Documents()[2].Bytes)
}

func TestRender(t *testing.T) {
	held := documents(t, alertXML("1"), followerXML("2", "Cancel", "1"))
	noon := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	items := []Item{{"aa", held[0].Alert, noon}, {"bb", held[1].Alert, noon.Add(time.Hour)}}
	atom := Render("a&b", "", "https://example.org/alerts/", items)
	listing, err := readIndex(atom.Body, new(url.URL))
	require.NoError(t, err)
	require.Len(t, listing.entries, 2)
	assert.Equal(t, "https://example.org/alerts/feed/bb.xml", listing.entries[0].link)
	assert.Equal(t, "Cancelled: Überflutung <b> & mehr", listing.entries[0].title)
	assert.Equal(t, atom, Render("a&b", "", "https://example.org/alerts", []Item{items[1], items[0]}))
	assert.NotEqual(t, atom.ETag, Render("a&b", "", "https://example.org/alerts", items[1:]).ETag)

	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, "/feed.atom", nil)
	r.Header.Set("If-None-Match", atom.ETag)
	atom.ServeHTTP(w, r)
	assert.Equal(t, http.StatusNotModified, w.Code)
}
