package alert

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func TestHazards(t *testing.T) {
	extended := DefaultHazards().Extend(map[string][]string{"Flood": {"spate*", "X17", "", "*"}, "ice-jam": {"ice jam"}})
	event := func(name string) option { return func(a *cap.Alert) { a.Info[0].Event = name } }
	code := func(value string) option {
		return func(a *cap.Alert) {
			a.Info[0].Event, a.Info[0].EventCode = "Notice", []cap.Pair{{ValueName: "SAME", Value: value}}
		}
	}
	for _, c := range []struct {
		table *Hazards
		given option
		want  string
	}{
		{nil, event("HOCHWASSERWARNUNG"), "[flood]"},
		{nil, event("Ｆｌｏｏｄ"), "[flood]"},
		{nil, event("Flash ﬂood"), "[flood]"},
		{nil, event("Vigilance crues"), "[flood]"},
		{nil, event("山洪灾害预警"), "[flood]"},
		{nil, event("Storm Surge Warning"), "[flood]"},
		{nil, event("Fire Weather Watch"), "[fire-weather]"},
		{nil, event("Fortes pluies et vents violents"), "[rain wind]"},
		{nil, event("WINDBÖEN"), "[wind]"},
		{nil, event("Train service notice"), "[other]"},
		{nil, code("FFW"), "[flood]"},
		{nil, code("X17"), "[other]"},
		{nil, func(a *cap.Alert) { a.Info = nil }, "[]"},
		{extended, code("x17"), "[flood]"},
		{extended, event("Spates"), "[flood]"},
		{extended, event("Ice Jam"), "[ice-jam]"},
		{extended, event("Ice"), "[winter]"},
	} {
		a := flood(headline(""), c.given)
		require.Equal(t, c.want, fmt.Sprint(c.table.Of(a)), "%+v", a.Info)
	}
	require.Contains(t, extended.Families(), "ice-jam")
}
