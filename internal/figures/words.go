package figures

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"

	"alertnet/internal/model"
)

// A Heading puts a measure into words: its title, what it counts, what those that are left over
// have in common, and which site a row is about.
type Heading struct{ Title, Counted, Never, Site string }

// Headings has one for each measure.
var Headings = map[string]Heading{
	model.ToReach: {"Time to reach every site", "Alerts", "Not arrived", "To site"},
	model.ToPage:  {"Time to page", "Incidents", "Not paged", "Paged by site"},
	model.ToTake:  {"Time to be taken", "Incidents", "Not taken", "Taken at site"},
	model.ToEnd:   {"Time to end", "Incidents", "Still active", "Began at site"},
}

// Label names a timing's row.
func Label(t model.Timing) string {
	if t.Site != "" {
		return Headings[t.Measure].Site + " " + t.Site
	}
	return cmp.Or(t.Severity, "All")
}

// GaugeName names a gauge's row.
func GaugeName(g model.GaugeNoise) string {
	if g.Sensor == "" {
		return g.Rule + " (its source)"
	}
	return g.Sensor + " (" + g.Rule + ")"
}

// Say gives a length to three digits, with its uncertainty unless that is under a hundredth of it.
func Say(l *model.Length) string {
	switch {
	case l == nil:
		return "–"
	case l.Uncertainty <= l.Seconds/100:
		return Seconds(l.Seconds)
	}
	return Seconds(l.Seconds) + " ± " + Seconds(l.Uncertainty)
}

// Seconds gives a time in the unit that suits it.
func Seconds(seconds float64) string {
	unit, size := "ms", 0.001
	switch {
	case seconds >= 2*86400:
		unit, size = "days", 86400
	case seconds >= 3600:
		unit, size = "h", 3600
	case seconds >= 60:
		unit, size = "min", 60
	case seconds >= 1, seconds == 0:
		unit, size = "s", 1
	}
	value := seconds / size
	digits := math.Pow(10, 2-math.Floor(math.Log10(max(value, 1))))
	return strconv.FormatFloat(math.Round(value*max(digits, 1))/max(digits, 1), 'f', -1, 64) + " " + unit
}

// Gaps says which events the figures may lack.
func Gaps(f model.Figures) (list []string) {
	if len(f.Unheard) > 0 {
		list = append(list, fmt.Sprintf("This site is out of touch with %s, so these figures may change.", strings.Join(f.Unheard, ", ")))
	}
	if f.Pruned {
		list = append(list, "Some of this period's history may have been pruned. A receipt, page or selection that is gone counts as one that never came.")
	}
	return list
}

// Cautions adds to Gaps what Mark means, if any row has it.
func Cautions(f model.Figures) []string {
	list, unbounded := Gaps(f), false
	for _, t := range f.Timings {
		unbounded = unbounded || t.Unbounded > 0
	}
	for _, site := range f.CutOff {
		unbounded = unbounded || site.Unbounded
	}
	if unbounded {
		list = append(list, "Rows marked * use a clock whose offset is not known, so they may be further out than shown.")
	}
	return list
}

// Mark is the sign that Cautions explains.
func Mark(unbounded bool) string {
	if unbounded {
		return " *"
	}
	return ""
}
