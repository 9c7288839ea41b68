package incident

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/testing/testenv"
)

type score struct{ right, wrong, missed int }

func (s score) precision() float64 { return float64(s.right) / float64(s.right+s.wrong) }
func (s score) recall() float64    { return float64(s.right) / float64(s.right+s.missed) }
func (s score) String() string {
	return fmt.Sprintf("precision %.3f, recall %.3f (%d pairs right, %d wrong, %d missed)", s.precision(), s.recall(), s.right, s.wrong, s.missed)
}

func (s *score) count(joined, same bool) {
	switch {
	case joined && same:
		s.right++
	case joined:
		s.wrong++
	case same:
		s.missed++
	}
}

func readScored(t *testing.T, file string) (alerts []*cap.Alert) {
	data, err := os.ReadFile(filepath.Join(testenv.Corpus(t), "..", "correlation", file))
	require.NoError(t, err)
	read, err := cap.Read(data, cap.Options{})
	require.NoError(t, err)
	for _, d := range read.Documents {
		alerts = append(alerts, d.Alert)
	}
	return alerts
}

// scoreIn judges every pair of the alerts that have a truth, with all present, as
// the file has them and in two other orders. It returns the worst figures.
func scoreIn(t *testing.T, alerts []*cap.Alert, truth map[*cap.Alert]string, group func(Alert) alert.ID) (precision, recall float64) {
	precision, recall = 1, 1
	for _, order := range []string{"as filed", "by time", "shuffled"} {
		switch alerts = slices.Clone(alerts); order {
		case "by time":
			slices.SortStableFunc(alerts, func(a, b *cap.Alert) int { return a.Sent.Compare(b.Sent) })
		case "shuffled":
			rand.New(rand.NewPCG(1, 2)).Shuffle(len(alerts), func(i, j int) { alerts[i], alerts[j] = alerts[j], alerts[i] })
		}
		s, total := newSite(t, alerts...), score{}
		var groups []alert.ID
		var truths []string
		for a, name := range truth {
			id := group(s.about(a, t0))
			for n := range groups {
				total.count(groups[n] == id, truths[n] == name)
			}
			groups, truths = append(groups, id), append(truths, name)
		}
		t.Logf("%s: %v", order, total)
		precision, recall = min(precision, total.precision()), min(recall, total.recall())
	}
	return precision, recall
}

func TestASeasonOfStorms(t *testing.T) {
	alerts, truth := readScored(t, "mexico-2014.xml"), map[*cap.Alert]string{}
	table, err := os.ReadFile(filepath.Join(testenv.Corpus(t), "..", "correlation", "mexico-2014.tsv"))
	require.NoError(t, err)
	for line := range strings.Lines(string(table)) {
		identifier, storm, _ := strings.Cut(strings.TrimSpace(line), "\t")
		for _, a := range alerts {
			if a.Identifier == identifier {
				truth[a] = storm
			}
		}
	}
	require.Len(t, truth, 99)
	precision, recall := scoreIn(t, alerts, truth, func(a Alert) alert.ID { return a.Incident })
	require.GreaterOrEqual(t, precision, 0.98)
	require.GreaterOrEqual(t, recall, 0.92)

	t.Log("with a storm's Test bulletins as an incident of their own, since no test may touch a real one")
	for a := range truth {
		truth[a] += a.Status
	}
	precision, recall = scoreIn(t, alerts, truth, func(a Alert) alert.ID { return a.Incident })
	require.GreaterOrEqual(t, precision, 0.98)
	require.GreaterOrEqual(t, recall, 0.95)
}

var vtecPattern = regexp.MustCompile(`[A-Z]{4}\.[A-Z]{2}\.[A-Z]\.\d{4}`)

func TestADayOfWarnings(t *testing.T) {
	alerts, truth := readScored(t, "nws-2025-03-17.xml"), map[*cap.Alert]string{}
	isVTEC := func(p cap.Pair) bool { return p.ValueName == "VTEC" }
	for _, a := range alerts {
		if n := slices.IndexFunc(a.Info[0].Parameter, isVTEC); n >= 0 {
			truth[a] = vtecPattern.FindString(a.Info[0].Parameter[n].Value)
		}
	}
	require.Len(t, truth, 660)
	warning := func(a Alert) alert.ID { return a.Warning }
	precision, recall := scoreIn(t, alerts, truth, warning)
	require.GreaterOrEqual(t, precision, 0.99)
	require.GreaterOrEqual(t, recall, 0.99)

	t.Log("with VTEC withheld")
	for _, a := range alerts {
		a.Info[0].Parameter = slices.DeleteFunc(a.Info[0].Parameter, isVTEC)
	}
	precision, _ = scoreIn(t, alerts, truth, warning)
	require.GreaterOrEqual(t, precision, 0.99)
}
