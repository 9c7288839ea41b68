package sheet

import (
	"slices"

	"alertnet/internal/figures"
	"alertnet/internal/model"
)

// A Figure is one row of figures: a timing, a gauge or a site's time cut off.
type Figure struct {
	model.Timing
	of    *model.Figures
	gauge *model.GaugeNoise
	total *model.Length
}

// Figures has all three kinds of row in one table, which a pivot table can take apart by measure.
var Figures = Table[Figure]{
	`since_utc until_utc measure severity site count never median_s median_uncertainty_s worst_s worst_uncertainty_s worst_incident
	total_s total_uncertainty_s unknown_offset rule sensor raised faults caution`,
	func(f Figure) []any {
		var never any
		if slices.Contains(figures.Measures, f.Measure) {
			never = f.Never
		}
		gauge := make([]any, 4)
		if g := f.gauge; g != nil {
			gauge = []any{g.Rule, g.Sensor, g.Raised, g.Faults}
		}
		return slices.Concat([]any{f.of.Since, f.of.Until, f.Measure, f.Severity, f.Site, f.Count, never},
			lengthCells(f.Median), lengthCells(f.Worst), []any{f.WorstIncident}, lengthCells(f.total), []any{f.Unbounded > 0}, gauge, []any{figures.Gaps(*f.of)})
	},
}

func lengthCells(l *model.Length) []any {
	if l == nil {
		return []any{nil, nil}
	}
	return []any{l.Seconds, l.Uncertainty}
}

// FigureRows turns figures into rows.
func FigureRows(f model.Figures) (rows []Figure) {
	for _, t := range f.Timings {
		rows = append(rows, Figure{Timing: t, of: &f})
	}
	for _, g := range f.Gauges {
		rows = append(rows, Figure{Timing: model.Timing{Measure: "gauge", Count: g.Alerts}, of: &f, gauge: &g})
	}
	for _, site := range f.CutOff {
		row := Figure{Timing: model.Timing{Measure: "cut-off", Site: site.Site, Count: site.Count, Worst: &site.Longest}, of: &f, total: &site.Total}
		if site.Unbounded {
			row.Unbounded = 1
		}
		rows = append(rows, row)
	}
	return rows
}
