package feed

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// answering puts a handler in the place of a poller's network.
func answering(p *poller, handler http.HandlerFunc) {
	p.fetcher.client.Transport = transportFunc(func(r *http.Request) (*http.Response, error) {
		w := httptest.NewRecorder()
		handler(w, r)
		response := w.Result()
		response.Request = r
		return response, nil
	})
}

func TestARefusalPausesEveryFeedOfTheHost(t *testing.T) {
	for _, status := range []int{http.StatusForbidden, http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		synctest.Test(t, func(t *testing.T) {
			var entries []string
			for i := range 100 {
				entries = append(entries, linked(fmt.Sprint("/", i)))
			}
			var mu sync.Mutex
			refused, began := 0, time.Now()
			server := func(w http.ResponseWriter, r *http.Request) {
				mu.Lock()
				defer mu.Unlock()
				switch {
				case r.URL.Path == "/feed":
					fmt.Fprint(w, atomXML(entries...))
				case time.Since(began) < 50*time.Second:
					refused++
					w.WriteHeader(status)
				default:
					fmt.Fprint(w, alertXML(r.URL.Path))
				}
			}
			p, sink := testPoller(t, Config{URL: "http://127.0.0.1:1/feed"})
			other, _ := testPoller(t, Config{URL: "http://127.0.0.1:1/other"})
			other.fetcher.pauses = p.fetcher.pauses
			answering(p, server)
			answering(other, server)

			require.NoError(t, p.poll(t.Context()))
			assert.ErrorContains(t, other.poll(t.Context()), "nothing is asked of it until")
			assert.LessOrEqual(t, refused, 4*downloaders, "at 0, 5, 15 and 35 s")
			works, _ := p.verdict()
			assert.False(t, works)

			time.Sleep(time.Minute)
			require.NoError(t, p.poll(t.Context()))
			assert.Len(t, sink.Documents(), 100)
		})
	}
}

func TestIPAWSIsAskedEveryTwoMinutesForWhatIsNew(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, _ := testPoller(t, Config{Preset: "ipaws", URL: "http://127.0.0.1:1/recent/{since}"})
		var asked, since []time.Time
		answering(p, func(w http.ResponseWriter, r *http.Request) {
			assert.Empty(t, r.Header.Get("If-None-Match"), "it was another address's")
			asked, since = append(asked, time.Now()), append(since, parseStamp(strings.TrimPrefix(r.URL.Path, "/recent/")))
			if w.Header().Set("ETag", `"1"`); len(asked) == 2 {
				w.WriteHeader(http.StatusBadGateway)
			}
			fmt.Fprint(w, `<ns1:alerts xmlns:ns1="http://gov.fema.ipaws.services/feed"/>`)
		})
		polling := start(p.run)
		time.Sleep(7 * time.Minute)
		polling.stop()
		require.Len(t, asked, 4)
		for i, want := range []time.Time{asked[0].Add(-time.Hour), asked[0].Add(-overlap), asked[0].Add(-overlap), asked[2].Add(-overlap)} {
			assert.WithinDuration(t, want, since[i], time.Second)
			assert.True(t, i == 0 || asked[i].Sub(asked[i-1]) >= 2*time.Minute)
		}
	})
}

func TestAnUnreadLinkHoldsTheWindowForAWhile(t *testing.T) {
	watching(t, false, func(w *watch) {
		first := w.poller.window.since
		require.NoError(t, w.poll(30, atomXML(linked("/down"))))
		assert.Equal(t, first, w.poller.window.since)
		require.NoError(t, w.poll(100, atomXML(linked("/down"))))
		assert.True(t, w.poller.window.since.After(w.began))
	})
}

func TestPagesOfACompleteFeed(t *testing.T) {
	watching(t, true, func(w *watch) {
		first := atomXML(`<link rel="next" href="2"/><totalResults>2</totalResults>`, embedded(w.warning("1")))
		w.pages["/2"] = atomXML(`<link rel="previous" href="/"/>`, embedded(w.warning("2")))
		require.NoError(t, w.poll(3, first))
		assert.True(t, w.live("1") && w.live("2"))

		delete(w.pages, "/2")
		require.NoError(t, w.poll(4, first))
		assert.True(t, w.live("2"), "a page that fails ends nothing")
		_, problem := w.poller.verdict()
		assert.ErrorContains(t, problem, "page 2 of the feed")

		w.pages["/2"] = atomXML(embedded(w.warning("3")))
		require.NoError(t, w.poll(3, first))
		assert.Equal(t, []bool{true, false, true}, []bool{w.live("1"), w.live("2"), w.live("3")}, "though the first page never changed")
	})
}

func TestEndlessPagesAreCutOff(t *testing.T) {
	p, sink := testPoller(t, Config{URL: "http://127.0.0.1:1/?page=x"})
	answering(p, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Link", fmt.Sprintf(`</>; rel=first, </?%sx>; rel="next"`, r.URL.RawQuery))
		fmt.Fprint(w, atomXML(embedded(alertXML(r.URL.RawQuery))))
	})
	require.NoError(t, p.poll(t.Context()))
	assert.Len(t, sink.Documents(), maxPages)
	assert.ErrorContains(t, p.doubt, "read only 50")
}

func TestADroppedConnectionIsNamed(t *testing.T) {
	for sent, want := range map[string]string{
		"": "closed the connection before it had answered", "HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n<feed>": "in the middle of the answer",
	} {
		a := newAgency(t, map[string]any{"/": http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			if conn, _, err := http.NewResponseController(w).Hijack(); assert.NoError(t, err) {
				fmt.Fprint(conn, sent)
				conn.Close()
			}
		})})
		p, _ := testPoller(t, Config{URL: a.URL})
		assert.ErrorContains(t, p.poll(t.Context()), want)
	}
}
