package cap

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/internal/testing/testenv"
)

// expectation is a line of cases.jsonl or of the corpus's expected.jsonl.
type expectation struct {
	File, Kind, Outcome string
	SchemaValid         *bool  `json:"schema_valid"`
	MessageContains     string `json:"message_contains"`
	Alerts              []summary
	data                []byte
}

type summary struct {
	Version, Identifier, Sender, Sent, Status, MsgType, Event, Severity, Headline string
	References, Infos, Polygons, Circles, Geocodes                                int
	Signed                                                                        bool
}

func summarise(documents []Document) (list []summary) {
	for _, d := range documents {
		a := d.Alert
		s := summary{
			Version: a.Version, Identifier: a.Identifier, Sender: a.Sender, Sent: a.Sent.UTC().Format(time.RFC3339),
			Status: a.Status, MsgType: a.MsgType, References: len(a.References), Infos: len(a.Info), Signed: a.Signed,
		}
		for i, info := range a.Info {
			if i == 0 {
				s.Event, s.Severity, s.Headline = info.Event, info.Severity, info.Headline
			}
			for _, area := range info.Area {
				s.Polygons += len(area.Polygon)
				s.Circles += len(area.Circle)
				s.Geocodes += len(area.Geocode)
			}
		}
		list = append(list, s)
	}
	return list
}

func readFile(t testing.TB, path ...string) []byte {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return data
}

func expectations(t testing.TB, dir, name string) (list []expectation) {
	t.Helper()
	for line := range bytes.Lines(readFile(t, dir, name)) {
		var e expectation
		require.NoError(t, json.Unmarshal(line, &e))
		e.data = readFile(t, dir, e.File)
		list = append(list, e)
	}
	require.NotEmpty(t, list)
	return list
}

func (e expectation) checkStrict(t *testing.T) {
	t.Helper()
	if _, err := Read(e.data, Options{Strict: true}); e.SchemaValid != nil {
		assert.Equal(t, *e.SchemaValid, err == nil, "strict: %v", err)
	} else if e.Kind == "malformed" {
		assert.Error(t, err)
	}
}

func TestCases(t *testing.T) {
	for _, e := range expectations(t, "testdata/cases", "cases.jsonl") {
		t.Run(e.File, func(t *testing.T) {
			result, err := Read(e.data, Options{})
			if e.Outcome == "reject" {
				require.ErrorContains(t, err, e.MessageContains)
				return
			}
			require.NoError(t, err)
			assert.Equal(t, e.Alerts, summarise(result.Documents))
			assert.Equal(t, e.Outcome == "accept-with-warning", len(result.Problems) > 0, result.Problems)
			assert.Equal(t, e.data, result.Documents[0].Bytes)
			e.checkStrict(t)
		})
	}
}

func TestCorpus(t *testing.T) {
	for _, e := range expectations(t, testenv.Corpus(t), "expected.jsonl") {
		t.Run(e.File, func(t *testing.T) {
			result, err := Read(e.data, Options{})
			var want []summary
			for _, s := range e.Alerts {
				if s.Identifier != "" {
					want = append(want, s)
				}
			}
			switch {
			case e.Kind == "malformed":
				require.NoError(t, err)
				assert.NotEmpty(t, result.Problems)
			case len(want) == 0:
				assert.ErrorIs(t, err, ErrNoAlert)
			default:
				require.NoError(t, err)
				assert.Equal(t, want, summarise(result.Documents))
			}
			if e.Kind == "alert" {
				assert.Equal(t, e.data, result.Documents[0].Bytes)
			}
			for _, p := range result.Problems {
				t.Log(strings.ToUpper(p.Level), p.Line, p.Message)
			}
			e.checkStrict(t)
			checkInvariants(t, e.data)
		})
	}
}
