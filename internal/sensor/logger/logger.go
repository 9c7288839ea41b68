// Package logger reads readings from CSV as data loggers and spreadsheets write it.
//
// It works out the separator, the header, the decimal mark and the order of a
// date from the file itself. What the file leaves open is reported, not guessed.
package logger

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"
)

const (
	maxColumns = 2000
	// maxCells bounds a table, which a wide file makes much larger than itself.
	maxCells    = 4_000_000
	maxProblems = 20
)

// A Table has one row for each reading, in the file's order.
type Table struct {
	// Columns are sensor, value, time if the file has times, and the file's others, in lower case.
	Columns []string
	// Rows hold nil, float64, string or time.Time. A value that is no number stays
	// text, which query.Number refuses, so that its sensor is seen to be at fault.
	Rows [][]any
	// Problems name the lines that were left out, and the numbers that are ambiguous.
	Problems []string
	// Unended counts the last Rows, which are from a line that has no end and so may be cut off.
	Unended int
}

// Read returns a file's readings. It fails only if the file as a whole cannot
// be understood, or if it has rows and none can be used.
func Read(data []byte, o Options) (Table, error) {
	if err := o.Validate(); err != nil {
		return Table{}, err
	}
	for _, magic := range []string{"PK\x03\x04", "\xd0\xcf\x11\xe0", "\x1f\x8b", `"TOB`} {
		if bytes.HasPrefix(data, []byte(magic)) {
			return Table{}, errors.New("this is a workbook, an archive or a logger's binary file: save it as CSV")
		}
	}
	empty := Table{Columns: []string{"sensor", "value", "time"}}
	lines := splitLines(data, o.Growing)
	h, err := findHeader(lines, o)
	if err != nil {
		// A logger may have written no more than its title so far.
		if written := strings.TrimSpace(strings.Join(lines, "\n")); written == "" || o.Growing && !strings.Contains(written, "\n") {
			return empty, nil
		}
		return Table{}, err
	}
	var problems problems
	b := readBody(lines, h, o, &problems)
	table := empty
	if len(b.rows) > 0 {
		if o.Sensor == "" {
			o.Station = cmp.Or(o.Station, b.station)
		}
		l, err := newLayout(b.names, b.units, b.rows, o)
		if err != nil {
			return Table{}, err
		}
		b.rows = l.withoutTotals(b.rows, &problems)
		t := tabulator{layout: l, numbers: learnNumbers(b.rows, l, o, h.separator), calendar: learnCalendar(b.rows, l, o), problems: &problems}
		if table, err = t.tabulate(b.rows); err != nil {
			return Table{}, err
		}
	}
	if o.LastLine != "" {
		table.Unended = 0
	}
	if table.Problems = problems.list(); len(table.Rows) == 0 && len(table.Problems) > 0 {
		return Table{}, errors.New(table.Problems[0])
	}
	return table, nil
}

type problems struct {
	first []string
	more  int
}

func (p *problems) add(r record, format string, args ...any) {
	if len(p.first) == maxProblems {
		p.more++
		return
	}
	p.first = append(p.first, fmt.Sprintf("line %d: ", r.line)+fmt.Sprintf(format, args...))
}

func (p *problems) list() []string {
	if p.more > 0 {
		return append(p.first, fmt.Sprintf("and %d more", p.more))
	}
	return p.first
}
