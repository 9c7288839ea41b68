package compose

import (
	"io/fs"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/model"
	"alertnet/internal/testing/testenv"
)

var now = time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC)

func sample(t *testing.T, name string) *cap.Alert {
	data, err := os.ReadFile(filepath.Join(testenv.Root(), "samples", "alerts", name))
	require.NoError(t, err)
	result, err := cap.Read(data, cap.Options{})
	require.NoError(t, err)
	return result.Documents[0].Alert
}

func build(t *testing.T, d model.Draft, of *cap.Alert) *cap.Alert {
	t.Helper()
	document, err := buildPlain(d, of, "north", now)
	require.NoError(t, err)
	result, err := cap.Read(document.Bytes, cap.Options{Strict: true})
	require.NoError(t, err)
	assert.Empty(t, result.Problems)
	return document.Alert
}

func TestNewAlert(t *testing.T) {
	d := model.Draft{
		By: "day-desk", Event: " Flood ", Severity: "severe", Area: "Quay <east> & dock", Expires: "2d",
		Circles: []string{"52.7, -2.75 3km"}, Polygons: []string{"1,1 1,2 2,2"},
	}
	a := build(t, d, nil)
	assert.Equal(t, []string{"operators@north", "Actual", "Alert", "Public", "day-desk at site north"},
		[]string{a.Sender, a.Status, a.MsgType, a.Scope, a.Source})
	info := a.Info[0]
	assert.Equal(t, "Flood, Quay <east> & dock", info.Headline)
	assert.Equal(t, "Severe", info.Severity)
	assert.True(t, info.Expires.Equal(now.Add(48*time.Hour)))
	assert.Equal(t, []cap.Circle{{Center: cap.Point{Lat: 52.7, Lon: -2.75}, Radius: 3}}, info.Area[0].Circle)
	assert.Len(t, info.Area[0].Polygon[0], 4)
	assert.NotEqual(t, a.Identifier, build(t, d, nil).Identifier)
}

func TestUpdateChangesTheWordsOfOneLanguageAndTheGradeOfAll(t *testing.T) {
	of := sample(t, "multilingual.xml")
	a := build(t, model.Draft{Kind: Update, Severity: "Extreme", Language: of.Info[1].Language, Headline: "New"}, of)
	assert.Equal(t, sample(t, "multilingual.xml"), of, "the target is not changed")
	assert.Equal(t, of.Sender, a.Sender)
	assert.Equal(t, of.Identifier, a.References[0].Identifier)
	require.Len(t, a.Info, len(of.Info))
	assert.Equal(t, of.Info[0].Headline, a.Info[0].Headline)
	assert.Equal(t, "New", a.Info[1].Headline)
	for i, info := range a.Info {
		assert.Equal(t, "Extreme", info.Severity)
		assert.Equal(t, of.Info[i].Area, info.Area)
		assert.True(t, info.Expires.After(now))
	}
	assert.Len(t, build(t, model.Draft{Kind: Update, Language: "pl", Headline: "Powódź"}, of).Info, len(of.Info)+1)
}

func TestAreaNameKeepsShapesAndNewShapesReplaceThem(t *testing.T) {
	of := sample(t, "flood.xml")
	old := of.Info[0].Area[0]
	assert.Equal(t, []cap.Area{{AreaDesc: "Town", Polygon: old.Polygon}}, build(t, model.Draft{Kind: Update, Area: "Town"}, of).Info[0].Area)
	assert.Equal(t, []cap.Area{{AreaDesc: old.AreaDesc, Circle: []cap.Circle{{Center: cap.Point{Lat: 1, Lon: 2}, Radius: 3}}}},
		build(t, model.Draft{Kind: Update, Circles: []string{"1,2 3"}}, of).Info[0].Area)
}

func TestEndingsDropTheWarningsInstructions(t *testing.T) {
	for _, kind := range []string{Cancel, AllClear} {
		a := build(t, model.Draft{Kind: kind}, sample(t, "multilingual.xml"))
		assert.True(t, alert.IsEnding(a))
		assert.Equal(t, kind == AllClear, alert.IsAllClear(a))
		for _, info := range a.Info {
			assert.Empty(t, info.Instruction)
		}
	}
	assert.Len(t, build(t, model.Draft{Kind: Cancel}, sample(t, "flood-update.xml")).References, 2)
}

func TestErrorsNameTheField(t *testing.T) {
	flood := sample(t, "flood.xml")
	for _, c := range []struct {
		field string
		draft model.Draft
		of    *cap.Alert
	}{
		{"event", model.Draft{}, nil},
		{"kind", model.Draft{Kind: "shout"}, nil},
		{"kind", model.Draft{Event: "x"}, flood},
		{"severity", model.Draft{Event: "x", Severity: "High"}, nil},
		{"sender", model.Draft{Event: "x", Sender: "a b"}, nil},
		{"scope", model.Draft{Event: "x", Scope: "private"}, nil},
		{"language", model.Draft{Event: "x", Language: "en GB"}, nil},
		{"expires", model.Draft{Event: "x", Expires: "6"}, nil},
		{"expires", model.Draft{Event: "x", Expires: "2020-01-01T00:00:00Z"}, nil},
		{"circle", model.Draft{Event: "x", Circles: []string{"152,2 3"}}, nil},
		{"circle", model.Draft{Event: "x", Circles: []string{"52,2 NaN"}}, nil},
		{"polygon", model.Draft{Event: "x", Polygons: []string{"1,1 2,2"}}, nil},
		{"polygon", model.Draft{Event: "x", Polygons: []string{"52,1,2,1 52,2,2,2 52,3,2,5"}}, nil},
		{"of", model.Draft{Kind: Update}, nil},
		{"of", model.Draft{Kind: Update}, sample(t, "flood-all-clear.xml")},
		{"of", model.Draft{Kind: Update}, sample(t, "multilingual-cancel.xml")},
		{"sender", model.Draft{Kind: Cancel, Sender: "other"}, flood},
		{"status", model.Draft{Kind: Update, Status: "Actual"}, sample(t, "exercise.xml")},
	} {
		_, err := buildPlain(c.draft, c.of, "north", now)
		require.Error(t, err, "%+v", c.draft)
		assert.Regexp(t, "^"+c.field+"[: ]", err.Error())
	}
}

func TestRealAlertsCanBeFollowedUp(t *testing.T) {
	followed := 0
	require.NoError(t, filepath.WalkDir(testenv.Corpus(t), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		result, _ := cap.Read(data, cap.Options{})
		for _, document := range result.Documents {
			d := model.Draft{Kind: Update, Event: "Flood"}
			if checkTarget(d, document.Alert) == nil {
				_, err := buildPlain(d, document.Alert, "north", now)
				assert.NoError(t, err, path)
				followed++
			}
		}
		return nil
	}))
	assert.Greater(t, followed, 50)
}

// buildPlain is Composer.Build for a site with no authority and no places.
func buildPlain(d model.Draft, of *cap.Alert, site string, now time.Time) (cap.Document, error) {
	return Composer{Site: site}.Build(d, of, now)
}
