package feed

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/testing/sinktest"
	"alertnet/internal/times"
)

// A watch is one site polling a made-up server, on the fake clock.
type watch struct {
	t      *testing.T
	config Config
	sink   *sinktest.Sink
	poller *poller
	began  time.Time
	pages  map[string]string
	header http.Header
	status int
}

func watching(t *testing.T, complete bool, test func(*watch)) {
	synctest.Test(t, func(t *testing.T) {
		w := &watch{
			t: t, sink: &sinktest.Sink{}, began: time.Now(), pages: map[string]string{}, status: http.StatusOK,
			config: Config{Name: "agency", URL: "http://127.0.0.1:1/", Complete: &complete},
		}
		w.restart()
		test(w)
	})
}

func (w *watch) restart() {
	var err error
	w.poller, err = newPoller(w.config, w.sink, nil, newHealth("agency", "feed", quietLog()), &pauses{})
	require.NoError(w.t, err)
	w.poller.fetcher.client.Transport = transportFunc(func(r *http.Request) (*http.Response, error) {
		out := httptest.NewRecorder()
		body, found := w.pages[r.URL.Path]
		for name, values := range w.header {
			out.Header()[name] = values
		}
		out.Header().Set("ETag", digest(body))
		switch {
		case !found:
			out.WriteHeader(http.StatusServiceUnavailable)
		case r.Header.Get("If-None-Match") == digest(body):
			out.WriteHeader(http.StatusNotModified)
		default:
			out.WriteHeader(w.status)
			fmt.Fprint(out, body)
		}
		response := out.Result()
		response.Request = r
		return response, nil
	})
}

// poll serves a page for some polls, a minute apart, and returns the last one's error.
func (w *watch) poll(times int, page string) (err error) {
	w.pages["/"] = page
	for range times {
		time.Sleep(time.Minute)
		err = w.poller.poll(w.t.Context())
	}
	return err
}

func timed(identifier string, sent, expires time.Time, replacements ...string) string {
	const layout = "2006-01-02T15:04:05-00:00"
	return alertXML(identifier, append(replacements, "2026-03-01T04:05:06+01:00", sent.UTC().Format(layout),
		"<headline>", "<expires>"+expires.UTC().Format(layout)+"</expires><headline>")...)
}

func (w *watch) warning(identifier string, replacements ...string) string {
	return timed(identifier, w.began, w.began.Add(6*time.Hour), replacements...)
}

// live reads the store as a site does: a reference ends every version sent up to the message that has it.
func (w *watch) live(identifier string) bool {
	var ended time.Time
	for _, d := range w.sink.Documents() {
		for _, r := range d.Alert.References {
			if r.Identifier == identifier && d.Alert.Identifier != identifier {
				ended = times.Later(ended, d.Alert.Sent)
			}
		}
	}
	for _, d := range w.sink.Documents() {
		if a := d.Alert; a.Identifier == identifier && a.Sent.After(ended) && len(alert.LiveBlocks(a, time.Now())) > 0 {
			return true
		}
	}
	return false
}

func (w *watch) stored() int { return len(w.sink.Documents()) }

func zipped(t *testing.T, namesAndTexts ...string) string {
	var out bytes.Buffer
	archive := zip.NewWriter(&out)
	for i := 0; i < len(namesAndTexts); i += 2 {
		file, err := archive.Create(namesAndTexts[i])
		require.NoError(t, err)
		fmt.Fprint(file, namesAndTexts[i+1])
	}
	require.NoError(t, archive.Close())
	return out.String()
}

func TestAnAlertEndsByLeavingAndLivesByReturning(t *testing.T) {
	for _, shape := range []string{"embedded", "linked", "zip", "wrapper"} {
		for _, restarts := range []bool{false, true} {
			watching(t, true, func(w *watch) {
				w.pages["/1"] = w.warning("1")
				pages := map[string][2]string{
					"embedded": {atomXML(embedded(w.warning("1"))), atomXML()}, "linked": {atomXML(linked("/1")), atomXML()},
					"zip": {zipped(t, "1.xml", w.warning("1")), zipped(t)}, "wrapper": {"<alerts>" + w.warning("1") + "</alerts>", "<alerts/>"},
				}[shape]
				for round := range 6 {
					if restarts {
						w.restart()
					}
					require.NoError(t, w.poll(1, pages[round%2]))
					assert.True(t, w.live("1"), "one answer brings it back, and two end it")
					require.NoError(t, w.poll(4, pages[round%2]))
					assert.Equal(t, round%2 == 0, w.live("1"), "%s, round %d", shape, round)
					assert.Equal(t, round+1, w.stored())
				}
				cancel := w.sink.Documents()[1].Alert
				assert.Contains(t, cancel.Note, "left feed agency")
				assert.False(t, IsPublic(cancel))
			})
		}
	}
}

func TestNoDoubtfulAnswerEndsAnAlert(t *testing.T) {
	const dated = "<updated>2000-01-01T00:00:00Z</updated>"
	for name, c := range map[string]struct {
		page   string
		header http.Header
		status int
		fails  bool
	}{
		"error":           {page: "<error>Down</error>", fails: true},
		"empty error":     {page: "<error/>", fails: true},
		"wrapped error":   {page: "<alerts><error>Down</error></alerts>", fails: true},
		"message":         {page: "<response>Back soon</response>", fails: true},
		"HTML":            {page: "<html><body/></html>", fails: true},
		"status":          {page: atomXML(), status: 500, fails: true},
		"cut":             {page: "<feed><title>x</title>", fails: true},
		"cut archive":     {page: zipped(t, "2.xml", alertXML("2"))[:200], fails: true},
		"unknown root":    {page: "<ok/>", fails: true},
		"unknown list":    {page: "<alertList/>"},
		"cut after one":   {page: "<feed>" + embedded(alertXML("2"))},
		"bad alert":       {page: atomXML(embedded(alertXML("2")), embedded(alertXML("")))},
		"bad file":        {page: zipped(t, "2.xml", alertXML("2"), "1.xml", "<error/>")},
		"bare entry":      {page: atomXML("<entry><title>Flood</title></entry>"), fails: true},
		"one bare entry":  {page: atomXML(embedded(alertXML("2")), "<entry><title>Flood</title></entry>")},
		"unread link":     {page: atomXML(linked("/revised"))},
		"next page":       {page: atomXML(`<link rel="next" href="/?page=2"/>`)},
		"more results":    {page: atomXML(`<totalResults>3</totalResults>`)},
		"next in header":  {page: atomXML(), header: http.Header{"Link": {`</?page=2>; rel="next"`}}},
		"partial":         {page: atomXML(), status: http.StatusPartialContent},
		"older":           {page: atomXML("<updated>1999-12-31T23:00:00Z</updated>")},
		"older RSS":       {page: "<rss><channel><lastBuildDate>Fri, 31 Dec 1999 23:00:00 GMT</lastBuildDate></channel></rss>"},
		"modified before": {page: atomXML(), header: http.Header{"Last-Modified": {"Fri, 31 Dec 1999 23:00:00 GMT"}}},
		"cached":          {page: atomXML(), header: http.Header{"Age": {"3600"}}},
		"served stale":    {page: atomXML(), header: http.Header{"Warning": {`110 - "Response is Stale"`}}},
	} {
		t.Run(name, func(t *testing.T) {
			watching(t, true, func(w *watch) {
				w.header = http.Header{"Last-Modified": {"Sat, 01 Jan 2000 00:00:00 GMT"}}
				require.NoError(t, w.poll(1, atomXML(dated, embedded(w.warning("1")))))
				w.header, w.status = c.header, max(c.status, http.StatusOK)
				assert.Equal(t, c.fails, w.poll(4, c.page) != nil)
				w.restart()
				assert.Equal(t, c.fails, w.poll(4, c.page) != nil)
				assert.True(t, w.live("1"))

				w.header, w.status = nil, http.StatusOK
				require.NoError(t, w.poll(2, atomXML(dated)))
				assert.False(t, w.live("1"))
			})
		})
	}
}

func TestWhatIsNotALeaving(t *testing.T) {
	for name, next := range map[string]func(*watch) string{
		"a revision": func(w *watch) string {
			return embedded(timed("1", w.began.Add(time.Minute), w.began.Add(time.Hour), "Severe", "Minor"))
		},
		"an Update": func(w *watch) string {
			return embedded(strings.Replace(w.warning("2", ">Alert<", ">Update<"), "</scope>", "</scope><references>agency@example.org,1,2000-01-01T00:00:00-00:00</references>", 1))
		},
		"a failing link": func(w *watch) string {
			delete(w.pages, "/1")
			return strings.Replace(linked("/1"), "Entry", "Revised", 1)
		},
		"another address": func(w *watch) string { w.config.URL += "?area=other"; w.restart(); return "" },
		"not complete":    func(w *watch) string { w.config.Complete = nil; w.restart(); return "" },
		"expiry":          func(*watch) string { time.Sleep(7 * time.Hour); return "" },
	} {
		watching(t, true, func(w *watch) {
			w.pages["/1"] = w.warning("1")
			require.NoError(t, w.poll(1, atomXML(linked("/1"))))
			require.NoError(t, w.poll(4, atomXML(next(w))))
			for _, d := range w.sink.Documents() {
				assert.NotEqual(t, "Cancel", d.Alert.MsgType, name)
			}
		})
	}
}

func TestALinkThatWasBrokenAllAlongBlocksNoEnding(t *testing.T) {
	watching(t, true, func(w *watch) {
		require.NoError(t, w.poll(1, atomXML(embedded(w.warning("1")), linked("/broken"))))
		require.NoError(t, w.poll(2, atomXML(linked("/broken"))))
		assert.False(t, w.live("1"))
	})
}

func TestAStalePageBringsNothingBack(t *testing.T) {
	watching(t, true, func(w *watch) {
		page := func(minute int, entries ...string) string {
			return atomXML(append(entries, fmt.Sprintf("<updated>2000-01-01T00:%02d:00Z</updated>", minute))...)
		}
		w.pages["/1"] = w.warning("1")
		require.NoError(t, errors.Join(w.poll(1, page(0, linked("/1"))), w.poll(2, page(1)), w.poll(3, page(0, linked("/1")))))
		assert.False(t, w.live("1"))
		require.NoError(t, w.poll(2, page(5, linked("/1"))))
		assert.True(t, w.live("1"))
	})
}

func TestAFailedWriteLosesNoEndingAndNoReturn(t *testing.T) {
	watching(t, true, func(w *watch) {
		for round, page := range []string{atomXML(embedded(w.warning("1"))), atomXML(), atomXML(embedded(w.warning("1")))} {
			w.sink.Fail(errors.New("disk full"))
			require.ErrorContains(t, w.poll(2, page), "disk full")
			w.sink.Fail(nil)
			require.NoError(t, w.poll(3, page))
			assert.Equal(t, round != 1, w.live("1"))
		}
	})
}

func TestOneSiteTakesBackAnothersCancel(t *testing.T) {
	watching(t, true, func(w *watch) {
		other := *w
		other.config.Name = "the same agency"
		other.restart()
		page := atomXML(embedded(w.warning("1")))
		require.NoError(t, errors.Join(w.poll(1, page), other.poll(1, page), other.poll(2, atomXML()), w.poll(1, page)))
		assert.False(t, w.live("1"), "this site may only be behind")
		require.NoError(t, w.poll(3, page))
		assert.True(t, w.live("1"))
		require.NoError(t, w.poll(2, atomXML()))
		assert.False(t, w.live("1"))
	})
}

func TestMovingTimesKeepAnAlertLiveWithFewCopies(t *testing.T) {
	for name, version := range map[string]func(*watch) string{
		"expires":          func(w *watch) string { return timed("1", w.began, time.Now().Add(4*time.Hour)) },
		"sent and expires": func(*watch) string { return timed("1", time.Now(), time.Now().Add(4*time.Hour)) },
		"both, equal":      func(*watch) string { return timed("1", time.Now(), time.Now()) },
		"neither, equal":   func(w *watch) string { return timed("1", w.began, w.began) },
	} {
		for _, link := range []bool{false, true} {
			for _, complete := range []bool{false, true} {
				watching(t, complete, func(w *watch) {
					for range 48 * 6 {
						time.Sleep(9 * time.Minute)
						w.pages["/1"] = version(w)
						entry := map[bool]string{false: embedded(version(w)), true: linked("/1")}[link]
						require.NoError(t, w.poll(1, atomXML(entry)))
						require.True(t, w.live("1"), "%s, link %v, after %v", name, link, time.Since(w.began))
					}
					assert.LessOrEqual(t, w.stored(), 26, name)
					require.NoError(t, w.poll(2, atomXML()))
					assert.Equal(t, !complete, w.live("1"), name)
				})
			}
		}
	}
}

func TestAMovedExpiryIsNeverLost(t *testing.T) {
	for name, then := range map[string]func(*watch){
		"it stays":     func(w *watch) { _ = w.poll(6*60, w.pages["/"]) },
		"it leaves":    func(w *watch) { _ = w.poll(1, atomXML()) },
		"an outage":    func(w *watch) { _ = w.poll(6*60, "<error/>") },
		"a site stops": func(w *watch) { require.NoError(t, w.poller.keeper.flush(w.t.Context())) },
	} {
		watching(t, false, func(w *watch) {
			require.NoError(t, errors.Join(w.poll(1, w.warning("1")), w.poll(1, timed("1", w.began, w.began.Add(7*time.Hour)))))
			assert.Equal(t, 1, w.stored())
			then(w)
			time.Sleep(time.Until(w.began.Add(6*time.Hour + 30*time.Minute)))
			assert.True(t, w.live("1"), name)
		})
	}
}

func TestWhatIsStoredAtOnce(t *testing.T) {
	watching(t, false, func(w *watch) {
		version := func(minute, hours int, replacements ...string) string {
			return timed("1", w.began.Add(time.Duration(minute)*time.Minute), w.began.Add(time.Duration(hours)*time.Hour), replacements...)
		}
		cancel := `<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2"><identifier>c</identifier><sender>agency@example.org</sender>` +
			`<sent>2000-01-01T00:04:00-00:00</sent><status>Actual</status><msgType>Cancel</msgType><scope>Public</scope>` +
			`<references>agency@example.org,1,2000-01-01T00:03:00-00:00</references></alert>`
		// An earlier expiry, a leap, other words, the first words again, and those again after a Cancel.
		for i, page := range []string{
			version(0, 6), version(0, 5), version(0, 12), version(2, 12, "Severe", "Minor"), version(3, 12),
			version(3, 12) + cancel, cancel + version(5, 12),
		} {
			require.NoError(t, w.poll(1, "<alerts>"+page+"</alerts>"))
			assert.Equal(t, i+1, w.stored())
		}
	})
}

func TestARevisionPassesTheFilter(t *testing.T) {
	watching(t, false, func(w *watch) {
		w.config.Filter.MinSeverity = "Severe"
		w.restart()
		require.NoError(t, errors.Join(w.poll(1, w.warning("1")), w.poll(1, w.warning("1", "Severe", "Minor")), w.poll(1, w.warning("2", "Severe", "Minor"))))
		assert.Equal(t, []string{"1", "1"}, w.sink.Identifiers())
	})
}

func TestArchivesAreBounded(t *testing.T) {
	c, err := readArchive([]byte(zipped(t, "LICENCE.txt", "Free", "a/1.xml", alertXML("1"), "__MACOSX/._1.xml", "\x00")))
	require.NoError(t, errors.Join(err, c.flaw))
	assert.Len(t, c.documents, 1)

	c, err = readArchive([]byte(zipped(t, "1.xml", alertXML("1"), "2.xml", strings.Repeat(" ", 2*cap.MaxInputBytes))))
	require.NoError(t, err)
	assert.ErrorContains(t, c.flaw, "more than 64 MiB")

	var many []string
	for i := range maxEntries + 1 {
		many = append(many, fmt.Sprint(i, "/"), "")
	}
	_, err = readArchive([]byte(zipped(t, many...)))
	assert.ErrorContains(t, err, "more than 20000 entries")

	_, err = readArchive([]byte(zipped(t, "README", "Moved")))
	assert.ErrorContains(t, err, "no alert")
}

func TestAListOfWhatIsNewCannotBeComplete(t *testing.T) {
	assert.ErrorContains(t, Config{Name: "a", URL: "http://127.0.0.1:1/{since}", Complete: new(true)}.Validate(), "{since}")
}
