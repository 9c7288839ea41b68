package logger

import (
	"errors"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// maxTitleLines is how far down a header is looked for.
const maxTitleLines = 200

// The names that give a column its role, folded, and the surest first.
var (
	sensorNames = strings.Fields("sensor sensorid sensorname gauge gaugeid gaugename gage station stationid stationname stationreference " +
		"site siteid siteno sitename messstelle estación location name")
	valueNames = strings.Fields("value reading measurement level waterlevel stage height gageheight wert messwert wasserstand " +
		"valeur niveau hauteur valor nivel waarde waterstand")
	timeNames = strings.Fields("time timestamp datetime dateandtime tmstamp taken zeitstempel zeitpunkt datumzeit datumuhrzeit " +
		"uhrzeit zeit dateheure heure fechahora hora tijd")
	dateNames = strings.Fields("date datum fecha")

	// remark matches the end of "Level (m)", "Level [m]" and "Date Time, GMT+01:00".
	remark = regexp.MustCompile(`\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|[,_ ]+((?i:UTC|GMT)[-+:\d]*))$`)
)

// fold makes "Date/Time" and "date_time" the same name.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, name)
}

// cutRemark splits a column's name from the unit or zone after it.
func cutRemark(name string) (bare, said string) {
	m := remark.FindStringSubmatch(name)
	if m == nil || m[0] == name {
		return name, ""
	}
	return strings.TrimSuffix(name, m[0]), m[1] + m[2] + m[3]
}

// find returns the column that the options name, or else the first with a usual name, or -1.
func find(header []string, given string, usual []string) int {
	if given != "" {
		if at := slices.IndexFunc(header, func(name string) bool { return fold(name) == fold(given) }); at >= 0 {
			return at
		}
		usual = []string{fold(given)}
	}
	best, rank := -1, len(usual)
	for at, name := range header {
		bare, _ := cutRemark(name)
		if i := slices.Index(usual[:rank], fold(bare)); i >= 0 {
			best, rank = at, i
		}
	}
	return best
}

// A header is the row that names the columns.
type header struct {
	record
	separator string
	// roles counts which of sensor, value and time it has a name for.
	roles int
	// proven means that a row of readings follows it.
	proven bool
}

// asHeader reports whether a row could be a header.
func asHeader(r record, o Options) (header, bool) {
	h := header{record: r}
	if len(r.cells) < 2 || len(r.cells) > maxColumns || slices.ContainsFunc(r.cells, isDate) {
		return h, false
	}
	timed := find(r.cells, o.Time, timeNames) >= 0 || find(r.cells, o.Date, dateNames) >= 0
	valued := find(r.cells, o.Value, valueNames) >= 0 || len(o.Values) > 0 && find(r.cells, o.Values[0], nil) >= 0
	for _, has := range []bool{timed, valued, find(r.cells, o.Sensor, sensorNames) >= 0} {
		if has {
			h.roles++
		}
	}
	// Only the sensors of a wide file have numbers for names.
	return h, timed || !slices.ContainsFunc(r.cells, isNumber)
}

func (h header) outranks(other header) bool {
	switch {
	case h.proven != other.proven:
		return h.proven
	case h.roles != other.roles:
		return h.roles > other.roles
	}
	return len(h.cells) > len(other.cells)
}

// findHeader tries each separator, and takes the one that gives the most convincing header.
func findHeader(lines []string, o Options) (header, error) {
	separators := o.separators()
	if declared, found := declaredSeparator(lines[0]); found && o.Separator == "" {
		separators = []string{declared}
	}
	var best header
	for _, separator := range separators {
		h := headerAmong(slices.Collect(records(lines[:min(len(lines), maxTitleLines)], separator)), o)
		if h.separator = separator; h.outranks(best) {
			best = h
		}
	}
	if best.cells == nil || best.roles == 0 && !best.proven {
		return header{}, errors.New("no row names the columns: add a header like sensor,value,time, or set columns in the rule's csv section")
	}
	return best, nil
}

func headerAmong(rows []record, o Options) header {
	var best header
	for _, r := range rows {
		numeric, dated := slices.ContainsFunc(r.cells, isNumber), slices.ContainsFunc(r.cells, isDate)
		h, possible := asHeader(r, o)
		switch {
		case len(o.Columns) > 0:
			if numeric && r.width >= len(o.Columns) {
				return header{record: record{line: r.line - 1, cells: o.Columns}, proven: true}
			}
		case r.cells[0] == "TOA5":
		case possible && (h.outranks(best) || h.roles > 0 && !best.outranks(h)):
			best = h
		case numeric && best.cells != nil && r.width >= len(best.cells) && (dated || best.roles > 1):
			best.proven = true
			return best
		}
	}
	return best
}
