package cap

import (
	"math"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

func TestWriteGivesBackWhatWasRead(t *testing.T) {
	samples, err := filepath.Glob("../samples/alerts/*.xml")
	require.NoError(t, err)
	require.NotEmpty(t, samples)
	for _, path := range append(samples, "testdata/complete.xml") {
		text := string(readFile(t, path))
		a, problems := readOne(t, text)
		assert.Empty(t, problems, path)
		written, err := Write(a)
		require.NoError(t, err)
		again, _ := readOne(t, string(written))
		assert.Equal(t, a, again, path)
	}
}

func TestWriteKeepsTextAsText(t *testing.T) {
	a, _ := readOne(t, complete(t))
	a.Info[0].Headline = "</headline> & ]]> \r\n \x00\xff"
	a.Sent = time.Date(2026, 3, 1, 4, 5, 6, 7, time.UTC)
	written, err := Write(a)
	require.NoError(t, err)
	assert.Contains(t, string(written), "<sent>2026-03-01T04:05:06-00:00</sent>")
	again, _ := readOne(t, string(written))
	assert.Equal(t, "</headline> & ]]> \r\n \uFFFD\uFFFD", again.Info[0].Headline)
}

func TestWriteNamesTheFieldAtFault(t *testing.T) {
	for field, spoil := range map[string]func(*Alert){
		"identifier": func(a *Alert) { a.Identifier = "two words" },
		"sender":     func(a *Alert) { a.Sender = "" },
		"sent":       func(a *Alert) { a.Sent = time.Time{} },
		"scope":      func(a *Alert) { a.Scope = "" },
		"references": func(a *Alert) { a.References[0].Identifier = "a,b" },
		"incidents":  func(a *Alert) { a.Incidents[0] = `"` },
		"severity":   func(a *Alert) { a.Info[0].Severity = "High" },
		"event":      func(a *Alert) { a.Info[0].Event = "" },
		"web":        func(a *Alert) { a.Info[0].Web = "100%" },
		"polygon":    func(a *Alert) { a.Info[0].Area[0].Polygon[0][1].Lat = 91 },
		"circle":     func(a *Alert) { a.Info[0].Area[0].Circle[0].Radius = math.NaN() },
		"ceiling":    func(a *Alert) { a.Info[0].Area[0].Altitude = nil },
	} {
		a, _ := readOne(t, complete(t))
		spoil(a)
		_, err := Write(a)
		assert.ErrorContains(t, err, "<"+field+">")
	}
}

func TestWrittenCorpusPassesXmllint(t *testing.T) {
	var documents []string
	for _, e := range expectations(t, testenv.Corpus(t), "expected.jsonl") {
		result, _ := Read(e.data, Options{})
		for _, d := range result.Documents {
			if written, err := Write(d.Alert); err == nil {
				documents = append(documents, string(written))
			} else {
				assert.NotEmpty(t, result.Problems, "%s reads cleanly, so it must be writable: %v", e.File, err)
			}
		}
	}
	require.NotEmpty(t, documents)
	assert.NotContains(t, xmllint(t, v12, documents), false)
}
