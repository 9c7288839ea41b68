package alert

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

type option func(*cap.Alert)

func flood(options ...option) *cap.Alert {
	a := &cap.Alert{
		Identifier: "a", Sender: "floods@example.org", Sent: time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC), MsgType: "Alert",
		Info: []cap.Info{{Event: "Flood Warning", Headline: "Weir floods", Area: []cap.Area{{AreaDesc: "Lower valley"}}}},
	}
	for _, o := range options {
		o(a)
	}
	return a
}

func headline(h string) option { return func(a *cap.Alert) { a.Info[0].Headline = h } }

func TestIdentify(t *testing.T) {
	id := Identify(flood())
	for same, changes := range map[bool][]option{
		true: {headline("\n Weir\r\n\tfloods "), func(a *cap.Alert) { a.Sent, a.Signed = a.Sent.In(time.FixedZone("", 3600)), true }},
		false: {headline("Weirfloods"),
			func(a *cap.Alert) { a.Info[0].Expires = a.Sent },
			func(a *cap.Alert) { a.Info[0].Area[0].Circle = []cap.Circle{{}} },
			func(a *cap.Alert) { a.Info[0].Parameter = []cap.Pair{{}} },
			func(a *cap.Alert) { a.Identifier, a.Sender = "af", a.Sender[1:] }},
	} {
		for _, change := range changes {
			a := flood()
			change(a)
			require.Equal(t, same, Identify(a) == id, "%+v", a)
		}
	}
	parsed, err := ParseID(strings.ToUpper(id.String()))
	require.NoError(t, err)
	require.Equal(t, id, parsed)
	for _, bad := range []string{"", "abc", id.String() + "0", id.String() + "\n", "../../../../etc/"} {
		_, err := ParseID(bad)
		require.ErrorContains(t, err, "not an ID")
	}
}

// A large alert is hashed in pieces, which must not show in its ID.
func TestTheIDOfALargeAlertStays(t *testing.T) {
	a := flood(headline(strings.Repeat("Weir  floods ", 9000)))
	for n := range 5000 {
		a.Info[0].Area[0].Circle = append(a.Info[0].Area[0].Circle, cap.Circle{Radius: float64(n)})
	}
	require.Equal(t, "h2jdp6xv7t5m1ham", Identify(a).String())
}
