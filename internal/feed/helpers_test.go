package feed

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sirupsen/logrus"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/testing/sinktest"
)

const (
	eventually = 30 * time.Second
	often      = 5 * time.Millisecond
)

func quietLog() *logrus.Logger {
	log := logrus.New()
	log.SetOutput(io.Discard)
	return log
}

// alertXML gives a severe flood warning, after the replacements.
func alertXML(identifier string, replacements ...string) string {
	return strings.NewReplacer(replacements...).Replace(`<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>` + identifier +
		`</identifier><sender>agency@example.org</sender><sent>2026-03-01T04:05:06+01:00</sent><status>Actual</status>` +
		`<msgType>Alert</msgType><scope>Public</scope><info><category>Met</category><event>Flood</event><urgency>Immediate</urgency>` +
		`<severity>Severe</severity><certainty>Observed</certainty><headline>Überflutung &lt;b&gt; &amp; mehr</headline><area><areaDesc>Valley</areaDesc>` +
		`<circle>50,8 5</circle><geocode><valueName>UGC</valueName><value>TXC001</value></geocode></area></info></alert>`)
}

// followerXML gives a minor Update or Cancel of target.
func followerXML(identifier, msgType, target string) string {
	return alertXML(identifier, ">Alert<", ">"+msgType+"<", "Severe", "Minor", "04:05:06", "05:00:00",
		"</scope>", "</scope><references>agency@example.org,"+target+",2026-03-01T04:05:06+01:00</references>")
}

func documents(t *testing.T, texts ...string) []cap.Document {
	result, err := cap.Read([]byte(strings.Join(texts, "")), cap.Options{})
	require.NoError(t, err)
	return result.Documents
}

func atomXML(entries ...string) string {
	return `<feed xmlns="http://www.w3.org/2005/Atom">` + strings.Join(entries, "") + `</feed>`
}

func linked(address string) string {
	return fmt.Sprintf(`<entry><title>Entry</title><link href="/page.html"/><link type="application/cap+xml" href="%s"/></entry>`, address)
}

func embedded(alert string) string {
	return `<entry><link href="/page.html"/><content type="text/xml">` + alert + `</content></entry>`
}

// An agency serves pages with ETags, and notes each request as "PATH STATUS".
type agency struct {
	*httptest.Server
	mu       sync.Mutex
	pages    map[string]any
	requests []string
}

func newAgency(t *testing.T, pages map[string]any) *agency {
	a := &agency{pages: pages}
	a.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		a.mu.Lock()
		page := a.pages[r.URL.Path]
		a.mu.Unlock()
		status := http.StatusNotFound
		switch page := page.(type) {
		case http.HandlerFunc:
			page(w, r)
			return
		case string:
			etag := fmt.Sprintf(`"%d"`, len(page))
			w.Header().Set("ETag", etag)
			if status = http.StatusOK; r.Header.Get("If-None-Match") == etag {
				status = http.StatusNotModified
			}
		}
		a.mu.Lock()
		a.requests = append(a.requests, fmt.Sprint(r.URL.Path, " ", status))
		a.mu.Unlock()
		w.WriteHeader(status)
		fmt.Fprint(w, page)
	}))
	t.Cleanup(a.Close)
	return a
}

func (a *agency) set(path string, page any) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.pages[path] = page
}

func (a *agency) takeRequests() (requests []string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	requests, a.requests = a.requests, nil
	return requests
}

func testPoller(t *testing.T, c Config) (*poller, *sinktest.Sink) {
	sink := &sinktest.Sink{}
	c.Name = "agency"
	pollers, err := newPollers(c, sink, nil, quietLog(), &pauses{})
	require.NoError(t, err)
	p := pollers[0]
	t.Cleanup(p.fetcher.transport.CloseIdleConnections)
	return p, sink
}

func testManager(t *testing.T, sink *sinktest.Sink, sources Sources) *Manager {
	m, err := New(sink, quietLog())
	require.NoError(t, err)
	t.Cleanup(m.Close)
	require.NoError(t, m.Apply(sources))
	return m
}
