package incident

import (
	"crypto/sha256"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
)

func richAlert() *cap.Alert {
	return alert("a", box(50, 8, 51, 9), geocode("X"), keys("river/weir"), refers("Update", alert("b")), headline("Weir floods"))
}

// IDs and digests are stored, and compared between versions.
func TestFormatsStay(t *testing.T) {
	digest := NewDigest(richAlert(), nil)
	require.Equal(t, "8rvyt67tqvghdn9b", Identify(richAlert()).String())
	require.Equal(t, "95a71b7546ddb4d8", fmt.Sprintf("%.8x", sha256.Sum256(digest)))
	id, err := DigestID(digest)
	require.NoError(t, err)
	require.Equal(t, Identify(richAlert()), id)
}

func TestIdentify(t *testing.T) {
	id := Identify(richAlert())
	for same, changes := range map[bool][]option{
		true: {headline("\n Weir\r\n\tfloods "), func(a *cap.Alert) { a.Sent, a.Signed = a.Sent.In(time.FixedZone("", 3600)), true }},
		false: {headline("Weirfloods"), sent(0, 7), circle(0, 0, 0), parameter("", ""),
			func(a *cap.Alert) { a.Identifier, a.Sender = "af", a.Sender[1:] }},
	} {
		for _, change := range changes {
			a := richAlert()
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

func TestHazards(t *testing.T) {
	extended := DefaultHazards().Extend(map[string][]string{"Flood": {"spate*", "X17", "", "*"}, "ice-jam": {"ice jam"}})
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
		{nil, withoutInfo, "[]"},
		{extended, code("x17"), "[flood]"},
		{extended, event("Spates"), "[flood]"},
		{extended, event("Ice Jam"), "[ice-jam]"},
		{extended, event("Ice"), "[winter]"},
	} {
		a := alert("a", c.given)
		require.Equal(t, c.want, fmt.Sprint(c.table.Of(a)), "%+v", a.Info)
	}
	require.Contains(t, extended.Families(), "ice-jam")
}

func TestDigestOfAHugeAlertIsBoundedAndReadable(t *testing.T) {
	long := strings.Repeat("é ", 4000)
	shapes, codes := alert(long, headline("Storm Ada "+long)), alert("codes", event("Heat"), headline("Storm Ada"))
	for n := range 3000 {
		circle(float64(n%180-90), float64(n%360-180), []float64{0, 5, 1e9, math.NaN()}[n%4])(shapes)
		refers("Update", alert(fmt.Sprint(n)))(shapes)
		geocode(fmt.Sprint(n))(codes)
		codes.Incidents = append(codes.Incidents, fmt.Sprint(n))
		shapes.Info[0].Area = append(shapes.Info[0].Area, cap.Area{AreaDesc: fmt.Sprint("District ", n)})
	}
	s := newSite(t, shapes, codes, &cap.Alert{})
	for _, digest := range s.digests {
		require.Less(t, len(digest), 16<<10)
	}
	require.True(t, strings.HasSuffix(s.incidentOf(shapes, t0).Title, "…"))
}

func TestNewerOrDamagedFormatsAreRefused(t *testing.T) {
	s, digest := newSite(t), NewDigest(richAlert(), nil)
	for cut := range digest {
		_, err := s.Add(1, Stamp{}, digest[:cut])
		require.ErrorContains(t, err, "damaged digest")
	}
	require.Zero(t, s.Count())
	_, err := s.Add(1, Stamp{}, []byte{digestVersion + 1})
	require.ErrorContains(t, err, "newer than this program")
	_, err = s.Apply(Stamp{}, []byte{actionVersion + 1})
	require.ErrorContains(t, err, "newer than this program")
}

func FuzzDigestAndAction(f *testing.F) {
	a := richAlert()
	for _, verb := range verbs {
		f.Add(NewDigest(a, nil), Action{Verb: verb, Alerts: ids(a, alert("b"))}.encode())
	}
	f.Fuzz(func(t *testing.T, digest, action []byte) {
		s := newSite(t, alert("b", box(50, 8, 51, 9)), a)
		s.digests[99], s.alerts[99] = digest, a
		_, _ = s.Apply(Stamp{}, action)
		if _, err := s.Add(99, Stamp{}, digest); err != nil {
			require.Equal(t, 2, s.Count())
		}
		held := 0
		for _, incident := range s.allIncidents(Filter{}, Page{Order: WorstFirst}, t0) {
			_, err := s.Links(incident.ID)
			require.NoError(t, err)
			held += incident.Count
		}
		require.Len(t, s.listAlerts(Filter{}, Page{}), held)
	})
}

func TestHilbertCurveNeverJumps(t *testing.T) {
	const side = 64
	var path [side * side][2]int
	for x := range side {
		for y := range side {
			path[hilbert(uint32(x)<<26, uint32(y)<<26)>>28] = [2]int{x, y}
		}
	}
	for i := 1; i < len(path); i++ {
		dx, dy := path[i][0]-path[i-1][0], path[i][1]-path[i-1][1]
		require.Equal(t, 1, dx*dx+dy*dy)
	}
}
