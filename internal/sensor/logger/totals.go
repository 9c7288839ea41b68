package logger

import (
	"regexp"
	"slices"
)

// summary matches the folded labels that a spreadsheet gives to a row that sums up the others.
var summary = regexp.MustCompile(`^((grand|sub|sous)?totals?|totale|totaal|sum|(gesamt|zwischen)?summe|gesamt(ergebnis)?|insgesamt|somme|suma|` +
	`average|avg|mean|mittel(wert)?|durchschnitt|moyenne|promedio|gemiddelde|minimum|maximum|count|anzahl)$`)

// withoutTotals leaves out the rows that sum up the others, which would pass for a gauge in flood.
// A name that has readings at several times, or that is the file's only one, is a sensor's after all.
func (l layout) withoutTotals(rows []record, problems *problems) []record {
	if l.sensor < 0 {
		return rows // The label stands where the time should, so the row is refused anyway.
	}
	// stamps has the first time of each name, and sums says which names are labels.
	stamps, sums, gauges := map[string]string{}, map[string]bool{}, false
	for _, r := range rows {
		name := r.cell(l.sensor)
		if first, seen := stamps[name]; !seen {
			stamps[name], sums[name] = l.stamp(r), summary.MatchString(fold(name))
			gauges = gauges || !sums[name]
		} else if sums[name] && first != l.stamp(r) {
			sums[name] = false
		}
	}
	return slices.DeleteFunc(rows, func(r record) bool {
		name := r.cell(l.sensor)
		if gauges && sums[name] {
			problems.add(r, "%.40q is taken to sum up the other rows, and is no sensor", name)
		}
		return gauges && sums[name]
	})
}
