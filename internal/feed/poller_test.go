package feed

import (
	"encoding/pem"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"alertnet/cap"
	"alertnet/internal/alert/filter"
	"alertnet/internal/setting"
	"alertnet/internal/testing/testenv"
)

func TestEveryShapeOfFeed(t *testing.T) {
	mixed := atomXML("<title>Überflutung</title>", embedded(alertXML("1")), linked("2.xml"))
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(mixed)
	latin1, _ := charmap.ISO8859_1.NewEncoder().String(`<?xml version="1.0" encoding="ISO-8859-1"?>` + mixed)
	for name, feed := range map[string]string{
		"Atom": mixed, "UTF-16": utf16, "Latin-1": latin1, "BOM": "\uFEFF" + mixed,
		"RSS":      "<rss><channel><link>/page.html</link><item><title>A & B&nbsp;\x01</title><link>\r\n /cap/1.xml </link></item><item><link>/page.html</link><enclosure url='2.xml' type='text/xml'/></item></channel></rss>",
		"xml:base": atomXML(`<entry xml:base="/cap/x/"><link href="../1.xml"/></entry><entry><content src="2.xml" type="application/cap+xml"/></entry>`),
		"guid":     "<rss><channel><item><guid isPermaLink='true'>1.xml</guid></item><item><guid>http://127.0.0.1:1/x.xml</guid><link>2.xml</link></item></channel></rss>",
		"wrapper":  "<alerts>" + alertXML("1") + alertXML("2") + "</alerts>",
	} {
		t.Run(name, func(t *testing.T) {
			a := newAgency(t, map[string]any{"/cap/feed": feed, "/cap/1.xml": alertXML("1"), "/cap/2.xml": alertXML("2")})
			p, sink := testPoller(t, Config{URL: a.URL + "/cap/feed"})
			require.NoError(t, p.poll(t.Context()))
			assert.ElementsMatch(t, []string{"1", "2"}, sink.Identifiers())
			_, problem := p.verdict()
			assert.NoError(t, problem)
		})
	}
}

func TestAnswersThatAreNoFeed(t *testing.T) {
	for body, want := range map[string]string{
		atomXML(): "", "<alerts/>": "", "": "empty", `{"features":[]}`: "not Atom",
		`{"detail":"Down<br/>for now"}`: "is JSON", `callback("<br/>")`: "not Atom", "<error>Invalid PIN</error>": "<error> with a message",
		"<alerts>Invalid PIN</alerts>": "with a message", `<response code="401"/>`: "but <response>", "<rss><channel><title>Quiet</title></channel></rss>": "",
		"<rss><channel><item><guid>urn:1</guid></item></channel></rss>": "has an alert or a link", zipped(t): "",
		`<rss><channel><item><guid isPermaLink="false">http://127.0.0.1:1/1</guid></item></channel></rss>`: "has an alert or a link",
		"<!DOCTYPE html><html><p>Log in": "not Atom",
		"<feed><entry><title>cut":        "cut short at line 1", strings.Repeat(" ", cap.MaxInputBytes+1): "larger than 32 MiB",
	} {
		p, _ := testPoller(t, Config{URL: newAgency(t, map[string]any{"/": body}).URL})
		if err := p.poll(t.Context()); want == "" {
			assert.NoError(t, err)
		} else {
			assert.ErrorContains(t, err, want)
		}
	}
}

func TestNothingIsFetchedTwiceAndOneBadEntryStopsNothing(t *testing.T) {
	feed := []string{linked("/late"), linked("/junk"), embedded(alertXML("")), linked("/1"), linked("/1")}
	a := newAgency(t, map[string]any{"/": atomXML(feed...), "/1": alertXML("1"), "/junk": "<html/>"})
	p, sink := testPoller(t, Config{URL: a.URL})
	require.NoError(t, p.poll(t.Context()))
	assert.ElementsMatch(t, []string{"/ 200", "/late 404", "/junk 200", "/1 200"}, a.takeRequests())
	works, problem := p.verdict()
	assert.True(t, works)
	assert.ErrorContains(t, problem, "2 of 3 entries failed")

	a.set("/late", alertXML("late"))
	require.NoError(t, p.poll(t.Context()))
	assert.ElementsMatch(t, []string{"/ 304", "/late 200", "/junk 200"}, a.takeRequests())

	a.set("/", atomXML(linked("/late"), strings.Replace(linked("/1"), "Entry", "Revised", 1)))
	a.set("/1", alertXML("2"))
	require.NoError(t, p.poll(t.Context()))
	assert.Equal(t, []string{"/ 200", "/1 200"}, a.takeRequests())
	assert.Equal(t, []string{"1", "late", "2"}, sink.Identifiers())
}

func TestAFailedWriteIsFetchedAgain(t *testing.T) {
	for _, entry := range []string{embedded(alertXML("1")), linked("/1")} {
		p, sink := testPoller(t, Config{URL: newAgency(t, map[string]any{"/": atomXML(entry), "/1": alertXML("1")}).URL})
		sink.Fail(errors.New("disk full"))
		require.ErrorContains(t, p.poll(t.Context()), "disk full")
		sink.Fail(nil)
		require.NoError(t, p.poll(t.Context()))
		assert.Equal(t, []string{"1"}, sink.Identifiers())
	}
}

func TestLinksAndRedirectsStayOnAllowedHosts(t *testing.T) {
	other := newAgency(t, map[string]any{"/2": alertXML("2"), "/1": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Empty(t, r.Header.Get("Authorization")+r.Header.Get("Referer"), "the token is for the feed's own host")
		fmt.Fprint(w, alertXML("1"))
	})})
	a := newAgency(t, map[string]any{
		"/":      atomXML(linked(other.URL+"/2"), linked("/moved")),
		"/moved": http.HandlerFunc(http.RedirectHandler(other.URL+"/1", http.StatusFound).ServeHTTP),
	})
	t.Setenv("FEED_TOKEN", "hunter2")
	config := Config{URL: a.URL + "/?key=hunter2", Token: setting.Secret{Env: "FEED_TOKEN"}}
	p, sink := testPoller(t, config)
	require.NoError(t, p.poll(t.Context()))
	works, problem := p.verdict()
	assert.False(t, works)
	assert.ErrorContains(t, problem, "list it under hosts")
	assert.NotContains(t, problem.Error(), "hunter2")
	assert.Empty(t, sink.Identifiers())
	assert.Empty(t, other.takeRequests())

	config.Hosts = []string{other.Listener.Addr().String()}
	p, sink = testPoller(t, config)
	require.NoError(t, p.poll(t.Context()))
	assert.ElementsMatch(t, []string{"1", "2"}, sink.Identifiers())
}

func TestTokenAuthorityContactAndSince(t *testing.T) {
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "Bearer hunter2", r.Header.Get("Authorization"))
		assert.Equal(t, "alertnode (duty@example.org)", r.UserAgent())
		assert.Regexp(t, `^/recent/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$`, r.URL.Path)
		fmt.Fprint(w, alertXML("1"))
	}))
	defer server.Close()
	t.Setenv("FEED_TOKEN", "hunter2")
	config := Config{URL: server.URL + "/recent/{since}", Token: setting.Secret{Env: "FEED_TOKEN"}, Contact: "duty@example.org"}
	config.CAFile = filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(config.CAFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}), 0o600))
	p, sink := testPoller(t, config)
	require.NoError(t, p.poll(t.Context()))
	assert.Equal(t, []string{"1"}, sink.Identifiers())
}

type transportFunc func(*http.Request) (*http.Response, error)

func (f transportFunc) RoundTrip(r *http.Request) (*http.Response, error) { return f(r) }

func TestBackoffHeedsRetryAfter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, _ := testPoller(t, Config{URL: "http://127.0.0.1:1/", Every: setting.Duration(10 * time.Second)})
		var gaps []time.Duration
		last := time.Now()
		p.fetcher.client.Transport = transportFunc(func(r *http.Request) (*http.Response, error) {
			gaps, last = append(gaps, time.Since(last).Truncate(time.Second)), time.Now()
			w := httptest.NewRecorder()
			if len(gaps) == 4 {
				w.Header().Set("Retry-After", "600")
			}
			if len(gaps) <= 4 {
				w.WriteHeader(http.StatusServiceUnavailable)
			}
			fmt.Fprint(w, atomXML())
			response := w.Result()
			response.Request = r
			return response, nil
		})
		polling := start(p.run)
		time.Sleep(time.Minute)
		assert.Equal(t, "the server answered 503 Service Unavailable", p.gate.health.read().Error)
		time.Sleep(11 * time.Minute)
		polling.stop()
		assert.Equal(t, []time.Duration{0, 10 * time.Second, 20 * time.Second, 40 * time.Second, 600 * time.Second, 10 * time.Second}, gaps[:6])
		assert.True(t, p.gate.health.read().OK)
	})
}

func TestFilters(t *testing.T) {
	for _, c := range []struct {
		filter filter.Config
		taken  bool
	}{
		{filter.Config{MinSeverity: "severe", Hazards: []string{"flood"}, Area: []string{"49,7 51,7 51,9 49,9"}}, true},
		{filter.Config{MinSeverity: "Extreme"}, false},
		{filter.Config{Hazards: []string{"fire"}}, false},
		{filter.Config{Area: []string{"40, 8 100"}}, false},
		{filter.Config{Area: []string{"40,8 100"}, Geocodes: []string{"UGC=TX"}}, true},
		{filter.Config{Geocodes: []string{"OK"}}, false},
	} {
		p, sink := testPoller(t, Config{URL: "http://127.0.0.1:1/", Filter: c.filter})
		require.NoError(t, p.gate.admit(t.Context(), documents(t, alertXML("1"))))
		assert.Equal(t, c.taken, len(sink.Documents()) == 1, "%+v", c.filter)
	}
}

func TestWhatChangesAHeldAlertPassesTheFilterInAnyOrder(t *testing.T) {
	p, sink := testPoller(t, Config{URL: "http://127.0.0.1:1/", Filter: filter.Config{MinSeverity: "Severe"}})
	require.NoError(t, p.gate.admit(t.Context(), documents(t, followerXML("cancel", "Cancel", "update"), followerXML("stray", "Cancel", "unknown"))))
	require.NoError(t, p.gate.admit(t.Context(), documents(t, followerXML("update", "Update", "1"))))
	assert.Empty(t, sink.Identifiers())
	require.NoError(t, p.gate.admit(t.Context(), documents(t, alertXML("1"))))
	assert.Equal(t, []string{"1", "update", "cancel"}, sink.Identifiers())
}

func TestAgenciesIndexes(t *testing.T) {
	base := &url.URL{Scheme: "https", Host: "example.org"}
	for file, want := range map[string]string{
		"meteoalarm-py/meteoalarm-legacy-atom-poland.xml": "/api/v1/warnings/",
		"google-cap-library/ny_index.rss":                 "GetCapAlert",
		"google-cap-library/earthquake_index.atom":        "/catalogs/cap/",
		"cap-go/nws_atom.xml":                             "wwacapget",
	} {
		body, err := os.ReadFile(filepath.Join(testenv.Corpus(t), file))
		require.NoError(t, err)
		listing, err := readIndex(body, base)
		require.NoError(t, err, file)
		require.NotEmpty(t, listing.entries, file)
		for _, e := range listing.entries {
			assert.Contains(t, e.link, want)
		}
	}
}

func FuzzReadIndex(f *testing.F) {
	f.Add([]byte(atomXML(linked("/1"), embedded(alertXML("2")))))
	f.Fuzz(func(t *testing.T, body []byte) {
		listing, _ := readIndex(body, &url.URL{Scheme: "https", Host: "example.org"})
		for _, e := range listing.entries {
			assert.NotEmpty(t, e.link)
		}
	})
}

func TestAnIdentifierThatIsUsedAgainIsFetchedAgain(t *testing.T) {
	entry := func(link string) string {
		return atomXML(`<entry><link href="` + link + `"/><sender>agency@example.org</sender><identifier>weir</identifier></entry>`)
	}
	server := newAgency(t, map[string]any{"/march.xml": alertXML("weir"), "/june.xml": alertXML("weir", "2026-03", "2026-06")})
	p, sink := testPoller(t, Config{URL: server.URL + "/feed"})
	for _, page := range []string{entry("/march.xml"), atomXML(), entry("/june.xml")} {
		server.set("/feed", page)
		require.NoError(t, p.poll(t.Context()))
	}
	require.Len(t, sink.Documents(), 2)
}
