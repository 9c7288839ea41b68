package filter

import (
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func TestAnAlertMustPassEveryPart(t *testing.T) {
	f, err := New(Config{MinSeverity: "severe", Hazards: []string{"Flood"}, Area: []string{"50,8 10"}})
	require.NoError(t, err)
	takes := func(severity, event string, circles ...cap.Circle) bool {
		return f.Takes(&cap.Alert{Info: []cap.Info{{Severity: severity, Event: event, Area: []cap.Area{{Circle: circles}}}}}, nil)
	}
	near := cap.Circle{Center: cap.Point{Lat: 50.01, Lon: 8}}
	require.True(t, takes("Extreme", "Flood", near))
	require.True(t, takes("Severe", "Flood"), "an alert with no place could be anywhere")
	require.False(t, takes("Minor", "Flood", near))
	require.False(t, takes("Severe", "Fog", near))
	require.False(t, takes("Severe", "Flood", cap.Circle{Radius: 100}))
}

func TestAHoleAloneIsNoPlace(t *testing.T) {
	f, err := New(Config{Area: []string{"40,8 10"}})
	require.NoError(t, err)
	hole := cap.Pair{ValueName: "EXCLUDE_POLYGON", Value: "50,10 50,11 51,11 50,10"}
	require.True(t, f.Covers(&cap.Alert{Info: []cap.Info{{Area: []cap.Area{{Geocode: []cap.Pair{hole}}}}}}))
}

func TestEveryMistakeIsReported(t *testing.T) {
	err := Config{MinSeverity: "High", Area: []string{"91,0 5"}, Geocodes: []string{""}}.Validate()
	for _, mistake := range []string{`"High"`, `"91,0 5"`, "is empty"} {
		require.ErrorContains(t, err, mistake)
	}
	require.ErrorContains(t, Config{Hazards: []string{"floods"}}.CheckHazards(nil), `"floods"`)
}
