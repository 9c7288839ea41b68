package logger

import (
	"slices"
	"strings"
)

// maxUnitRows allows for TOA5, which has a row of units and a row that says how values were processed.
const maxUnitRows = 2

// A body is a file without its titles, comments and repeated headers.
type body struct {
	names []string
	units record
	rows  []record
	// station is from a TOA5 file's first line.
	station string
}

func readBody(lines []string, h header, o Options, problems *problems) body {
	b := body{names: slices.Clone(h.cells)}
	b.names[0] = strings.TrimLeft(b.names[0], "# ")
	// moved gives each cell's column, once a later header has changed their order.
	var moved []int
	width, sinceHeader := len(b.names), 0
	for r := range records(lines, h.separator) {
		if r.cells[0] == "TOA5" {
			b.station = r.cell(1)
			continue
		}
		if r.line <= h.line {
			continue
		}
		if !slices.ContainsFunc(r.cells, isNumber) || slices.Equal(r.cells, h.cells) {
			if again, possible := asHeader(r, o); possible && (again.roles >= max(h.roles, 1) || slices.Equal(r.cells, h.cells)) {
				moved, width, sinceHeader = b.place(r.cells), len(r.cells), 0
				continue
			}
			if sinceHeader < maxUnitRows && isUnits(r, b.names, o) {
				if sinceHeader++; b.units.cells == nil {
					b.units = r
				}
				continue
			}
		}
		// "#3" may be a sensor's name.
		if strings.HasPrefix(r.cells[0], "#") && (r.width < width || !slices.ContainsFunc(r.cells, isNumber)) {
			continue
		}
		sinceHeader = maxUnitRows
		if len(r.cells) > width {
			problems.add(r, "there are %d cells, but the header has %d: put quotes round a cell that holds %q", len(r.cells), width, h.separator)
			continue
		}
		if moved != nil {
			cells := make([]string, len(b.names))
			for from, cell := range r.cells {
				if moved[from] >= 0 {
					cells[moved[from]] = cell
				}
			}
			if r.cells = cells; r.width >= width {
				r.width = len(cells)
			}
		}
		b.rows = append(b.rows, r)
	}
	return b
}

// place finds the columns of a later header, as after a logger's program was changed, and adds the new ones.
func (b *body) place(names []string) []int {
	moved := make([]int, len(names))
	for from, name := range names {
		name = strings.TrimLeft(name, "# ")
		moved[from] = slices.IndexFunc(b.names, func(known string) bool { return strings.EqualFold(known, name) })
		if moved[from] < 0 && len(b.names) < maxColumns {
			moved[from], b.names = len(b.names), append(b.names, name)
		}
	}
	return moved
}

// isUnits tells a row of units from a first reading that lacks its value.
func isUnits(r record, names []string, o Options) bool {
	if slices.ContainsFunc(r.cells, isDate) || strings.HasPrefix(r.cells[0], "#") {
		return false
	}
	timed := find(names, o.Time, timeNames) >= 0 || find(names, o.Date, dateNames) >= 0
	return timed || fold(r.cell(find(names, o.Sensor, sensorNames))) == ""
}
