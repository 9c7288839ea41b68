package logger

import (
	"errors"
	"regexp"
	"strings"
)

var (
	errNoNumber        = errors.New("is not a number")
	errAmbiguousNumber = errors.New("may have a decimal mark or a thousands separator: set decimal to point or comma in the rule's csv section")

	// numberForms has the shape of a number for each decimal mark.
	numberForms = map[byte]*regexp.Regexp{
		'.': regexp.MustCompile(`^[+-]?((\d+|[1-9]\d{0,2}([, ']\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?$`),
		',': regexp.MustCompile(`^[+-]?((\d+|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?$`),
	}
	typography = strings.NewReplacer("\u2212", "-", "\u00a0", " ", "\u202f", " ", "\u2009", " ", "\u2019", "'")
	toPlain    = map[byte]*strings.Replacer{
		'.': strings.NewReplacer(",", "", " ", "", "'", ""),
		',': strings.NewReplacer(".", "", " ", "", "'", "", ",", "."),
	}
)

// withMark rewrites a number that has this decimal mark in the form 1234.5.
func withMark(cell string, mark byte) (string, bool) {
	cell = typography.Replace(cell)
	if !numberForms[mark].MatchString(cell) {
		return "", false
	}
	return toPlain[mark].Replace(cell), true
}

func isNumber(cell string) bool {
	_, err := marks{}.plain(cell)
	return !errors.Is(err, errNoNumber)
}

// marks are the decimal marks that some cells were seen to use.
type marks struct{ point, comma bool }

func (m *marks) learn(cell string) {
	if strings.ContainsAny(cell, ".,") {
		_, point := withMark(cell, '.')
		_, comma := withMark(cell, ',')
		m.point, m.comma = m.point || point && !comma, m.comma || comma && !point
	}
}

// plain rewrites a number in the form 1234.5. The marks decide only for a cell like 1,234.
func (m marks) plain(cell string) (string, error) {
	asPoint, point := withMark(cell, '.')
	asComma, comma := withMark(cell, ',')
	switch {
	case !point && !comma:
		return "", errNoNumber
	case !comma || asPoint == asComma:
		return asPoint, nil
	case !point:
		return asComma, nil
	case m.point == m.comma:
		return "", errAmbiguousNumber
	case m.point:
		return asPoint, nil
	}
	return asComma, nil
}

// numbers knows how each column of one file writes its numbers.
type numbers struct {
	columns []marks
	// pointByDefault is false where 1.234 is as likely to be a thousand.
	pointByDefault bool
}

// learnNumbers asks the options, then the column itself, then the file's other readings.
func learnNumbers(rows []record, l layout, o Options, separator string) numbers {
	n := numbers{columns: make([]marks, len(l.names)), pointByDefault: separator != ";"}
	var file marks
	if mark := decimalMarks[strings.ToLower(o.Decimal)]; mark != 0 {
		file = marks{point: mark == '.', comma: mark == ','}
	} else {
		for _, row := range rows {
			n.pointByDefault = n.pointByDefault && (separator == "," || !dottedDate.MatchString(l.stamp(row)))
		}
		for _, at := range append(l.others[:len(l.others):len(l.others)], l.values...) {
			for _, row := range rows {
				n.columns[at].learn(row.cell(at))
			}
			file.point, file.comma = file.point || n.columns[at].point, file.comma || n.columns[at].comma
		}
	}
	for at, column := range n.columns {
		if column == (marks{}) {
			n.columns[at] = file
		}
	}
	return n
}

func (n numbers) plain(cell string, column int) (string, error) {
	m := n.columns[column]
	if n.pointByDefault && !m.comma && !strings.Contains(cell, ",") {
		m.point = true
	}
	return m.plain(cell)
}
