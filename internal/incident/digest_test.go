package incident

import (
	"crypto/sha256"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
)

func richAlert() *cap.Alert {
	return newAlert("a", box(50, 8, 51, 9), geocode("X"), keys("river/weir"), refers("Update", newAlert("b")), headline("Weir floods"))
}

// IDs and digests are stored, and compared between versions.
func TestFormatsStay(t *testing.T) {
	digest := NewDigest(richAlert(), nil)
	require.Equal(t, "8rvyt67tqvghdn9b", alert.Identify(richAlert()).String())
	first := NewFirstDigest(richAlert(), nil)
	require.Equal(t, "95a71b7546ddb4d8", fmt.Sprintf("%.8x", sha256.Sum256(first)))
	require.Equal(t, "3a20e6b2854d3d08", fmt.Sprintf("%.8x", sha256.Sum256(digest)))
	require.Equal(t, digest, Reread(first, richAlert()))
	id, err := DigestID(digest)
	require.NoError(t, err)
	require.Equal(t, alert.Identify(richAlert()), id)
}

func TestDigestOfAHugeAlertIsBoundedAndReadable(t *testing.T) {
	long := strings.Repeat("é ", 4000)
	shapes, codes := newAlert(long, headline("Storm Ada "+long)), newAlert("codes", event("Heat"), headline("Storm Ada"))
	for n := range 3000 {
		circle(float64(n%180-90), float64(n%360-180), []float64{0, 5, 1e9, math.NaN()}[n%4])(shapes)
		refers("Update", newAlert(fmt.Sprint(n)))(shapes)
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
		_, _, err := s.Add(1, Stamp{}, digest[:cut])
		require.ErrorContains(t, err, "damaged digest")
	}
	require.Zero(t, s.Count())
	_, _, err := s.Add(1, Stamp{}, []byte{digestVersion + 1})
	require.ErrorContains(t, err, "newer than this program")
	_, err = s.Apply(Stamp{}, []byte{actionVersion + 1})
	require.ErrorContains(t, err, "newer than this program")
}

func FuzzDigestAndAction(f *testing.F) {
	a := richAlert()
	for _, verb := range verbs {
		f.Add(NewDigest(a, nil), Action{Verb: verb, Alerts: ids(a, newAlert("b"))}.encode())
	}
	f.Fuzz(func(t *testing.T, digest, action []byte) {
		s := newSite(t, newAlert("b", box(50, 8, 51, 9)), a)
		s.digests[99], s.alerts[99] = digest, a
		_, _ = s.Apply(Stamp{}, action)
		if _, _, err := s.Add(99, Stamp{}, digest); err != nil {
			require.Equal(t, 2, s.Count())
		}
		s.Update()
		held := 0
		for _, incident := range s.allIncidents(Filter{}, Page{Order: WorstFirst}, t0) {
			_, err := s.Links(incident.ID)
			require.NoError(t, err)
			held += incident.Count
		}
		require.Len(t, s.listAlerts(Filter{}, Page{}), held)
	})
}
