package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"alertnet/internal/figures"
	"alertnet/internal/model"
)

// A plot is a table whose rows are also drawn. Places are percentages, so a drawing fits any width.
type plot struct {
	Title    string
	Headings []string
	Ticks    []tick
	Rows     []plotRow
}

type tick struct{ X, Label string }

type plotRow struct {
	Label string
	Cells []any
	// A row has a Bar, or a Median and a Worst, or neither.
	Bar           string
	Median, Worst *point
}

// A point is at X, and may lie anywhere from Low to High.
type point struct{ Low, X, High string }

type figuresSection struct {
	Cautions []string
	Plots    []plot
}

func newFiguresSection(f *model.Figures) figuresSection {
	section := figuresSection{Cautions: figures.Cautions(*f)}
	for _, measure := range figures.Measures {
		if timings := slices.DeleteFunc(slices.Clone(f.Timings), func(t model.Timing) bool { return t.Measure != measure }); len(timings) > 1 {
			section.Plots = append(section.Plots, timingPlot(figures.Headings[measure], timings))
		}
	}
	if len(f.Gauges) > 0 {
		gauges := plot{Title: "The noisiest gauges", Headings: []string{"Gauge", "Raised", "Faults", "Alerts"}}
		for _, g := range f.Gauges {
			share := float64(g.Raised+g.Faults) / float64(max(f.Gauges[0].Raised+f.Gauges[0].Faults, 1))
			gauges.Rows = append(gauges.Rows, plotRow{Label: figures.GaugeName(g), Cells: []any{g.Raised, g.Faults, g.Alerts}, Bar: percent(share)})
		}
		section.Plots = append(section.Plots, gauges)
	}
	sites, most := plot{Title: "Time cut off", Headings: []string{"Site", "Times", "In all", "Longest"}}, 0.001
	for _, site := range f.CutOff {
		most = max(most, site.Total.Seconds)
	}
	for _, site := range f.CutOff {
		sites.Rows = append(sites.Rows, plotRow{
			Label: site.Site + figures.Mark(site.Unbounded), Bar: percent(site.Total.Seconds / most),
			Cells: []any{site.Count, say(&site.Total), say(&site.Longest)},
		})
	}
	section.Plots = append(section.Plots, sites)
	return section
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*min(max(share, 0), 1)) }

// timingPlot has a logarithmic scale, since a worst case can be a million times its median.
func timingPlot(words figures.Heading, timings []model.Timing) plot {
	p := plot{Title: words.Title, Headings: []string{words.Counted, "Timed", words.Never, "Median", "Worst"}}
	least, most := math.Inf(1), 0.0
	for _, t := range timings {
		if t.Count > 0 {
			least, most = min(least, t.Median.Seconds), max(most, t.Worst.Seconds)
		}
	}
	ticks := []float64{0.001, 0.03, 1, 60, 3600, 7 * 86400}
	for len(ticks) > 2 && ticks[1] <= least {
		ticks = ticks[1:]
	}
	for len(ticks) > 2 && ticks[len(ticks)-2] >= most {
		ticks = ticks[:len(ticks)-1]
	}
	x := func(seconds float64) string {
		return percent(math.Log(max(seconds, 0)/ticks[0]) / math.Log(max(most, ticks[len(ticks)-1])/ticks[0]))
	}
	place := func(l *model.Length) *point {
		if l == nil {
			return nil
		}
		return &point{x(l.Seconds - l.Uncertainty), x(l.Seconds), x(l.Seconds + l.Uncertainty)}
	}
	if timings[0].Count > 0 {
		for _, seconds := range ticks {
			p.Ticks = append(p.Ticks, tick{x(seconds), figures.Seconds(seconds)})
		}
	}
	for _, t := range timings {
		p.Rows = append(p.Rows, plotRow{
			Label: figures.Label(t) + figures.Mark(t.Unbounded > 0), Median: place(t.Median), Worst: place(t.Worst),
			Cells: []any{t.Count, t.Never, say(t.Median), say(t.Worst)},
		})
	}
	return p
}

// say lets a length break only before its ±.
func say(l *model.Length) string {
	return strings.NewReplacer(" ±", " ±", " ", "\u00a0").Replace(figures.Say(l))
}
