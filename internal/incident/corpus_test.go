package incident

import (
	"encoding/xml"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/testing/testenv"
)

// An indexEntry is the summary of an alert in an NWS index feed.
type indexEntry struct {
	ID        string    `xml:"id"`
	Updated   time.Time `xml:"updated"`
	Title     string    `xml:"title"`
	Event     string    `xml:"event"`
	Effective time.Time `xml:"effective"`
	Expires   time.Time `xml:"expires"`
	Severity  string    `xml:"severity"`
	AreaDesc  string    `xml:"areaDesc"`
	Polygon   string    `xml:"polygon"`
	CodeNames []string  `xml:"geocode>valueName"`
	Codes     []string  `xml:"geocode>value"`
	VTEC      string    `xml:"parameter>value"`
}

func (e indexEntry) newAlert(t *testing.T) *cap.Alert {
	where := cap.Area{AreaDesc: e.AreaDesc}
	for i, name := range e.CodeNames {
		where.Geocode = append(where.Geocode, cap.Pair{ValueName: name, Value: e.Codes[i]})
	}
	var ring cap.Polygon
	for pair := range strings.FieldsSeq(e.Polygon) {
		var p cap.Point
		_, err := fmt.Sscanf(pair, "%f,%f", &p.Lat, &p.Lon)
		require.NoError(t, err)
		ring = append(ring, p)
	}
	if ring != nil {
		where.Polygon = []cap.Polygon{ring}
	}
	return &cap.Alert{Identifier: e.ID, Sender: "w-nws.webmaster@noaa.gov", Sent: e.Updated, Status: "Actual", MsgType: "Alert", Info: []cap.Info{
		{Event: e.Event, Headline: e.Title, Severity: e.Severity, Effective: e.Effective, Expires: e.Expires, Area: []cap.Area{where}},
	}}
}

var vtecPattern = regexp.MustCompile(`[A-Z]{4}\.[A-Z]{2}\.[A-Z]\.\d{4}`)

type score struct{ right, wrong, missed int }

func (s score) precision() float64 { return float64(s.right) / float64(s.right+s.wrong) }
func (s score) recall() float64    { return float64(s.right) / float64(s.right+s.missed) }
func (s score) String() string {
	return fmt.Sprintf("precision %.2f, recall %.2f (%d pairs right, %d wrong, %d missed)", s.precision(), s.recall(), s.right, s.wrong, s.missed)
}

// scoreFeed correlates a feed and judges every pair of entries that have a VTEC.
func scoreFeed(t *testing.T, file string, withKey bool) (total score) {
	data, err := os.ReadFile(filepath.Join(testenv.Corpus(t), file))
	require.NoError(t, err)
	var feed struct {
		Entries []indexEntry `xml:"entry"`
	}
	require.NoError(t, xml.Unmarshal(data, &feed))
	s, events, added := newSite(t), [][]string{}, []alert.ID{}
	for _, e := range feed.Entries {
		a := e.newAlert(t)
		if withKey {
			parameter("VTEC", e.VTEC)(a)
		}
		id := s.add(a).Alert
		if named := vtecPattern.FindAllString(e.VTEC, -1); named != nil {
			events, added = append(events, named), append(added, id)
		}
	}
	mistakes := map[string]int{}
	product := func(i int) string { return events[i][0][len("KLSX."):len("KLSX.FL.W")] }
	for i := range added {
		for j := range i {
			ours, _ := s.Resolve(added[i])
			theirs, _ := s.Resolve(added[j])
			same := slices.ContainsFunc(events[i], func(e string) bool { return slices.Contains(events[j], e) })
			switch joined := ours == theirs; {
			case joined && same:
				total.right++
			case joined:
				total.wrong++
				mistakes["joined "+min(product(i), product(j))+" with "+max(product(i), product(j))]++
			case same:
				total.missed++
				mistakes["missed "+product(i)]++
			}
		}
	}
	t.Logf("%s, %d entries, %d with a VTEC, key given %v: %v\n%v", file, len(feed.Entries), len(added), withKey, total, mistakes)
	return total
}

// The floors are the figures in docs/incidents.md.
func TestVTECEvents(t *testing.T) {
	for file, floor := range map[string]struct{ precision, recall float64 }{
		"ibm-cap/nws_atom_feed_example.xml": {0.56, 0.88},
		"noaa-cap-alerts/noaaExample1.xml":  {0.42, 0.91},
	} {
		withheld := scoreFeed(t, file, false)
		require.GreaterOrEqual(t, withheld.precision(), floor.precision)
		require.GreaterOrEqual(t, withheld.recall(), floor.recall)
		given := scoreFeed(t, file, true)
		require.Zero(t, given.wrong)
		require.Zero(t, given.missed)
	}
}
