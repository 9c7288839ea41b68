// Package display lays text out for a terminal. Whatever passes through it
// cannot move the cursor, reverse a line or pose as another line.
package display

import (
	"fmt"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Unsafe reports whether a terminal might obey r, where it should show it.
func Unsafe(r rune) bool {
	const firstEmbedding, lastOverride, firstIsolate, lastIsolate = 0x202A, 0x202E, 0x2066, 0x2069
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) ||
		r >= firstEmbedding && r <= lastOverride || r >= firstIsolate && r <= lastIsolate
}

// Line returns text on one line. White space that is not a space becomes one,
// and other control characters become U+FFFD.
func Line(text string) string {
	return strings.Map(func(r rune) rune {
		switch {
		case !Unsafe(r):
			return r
		case unicode.IsSpace(r):
			return ' '
		}
		return utf8.RuneError
	}, text)
}

// Block is Line for each line of text, with indent before all but the first.
func Block(text, indent string) string {
	lines := strings.Split(strings.TrimSpace(text), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimRight(Line(line), " ")
	}
	return strings.Join(lines, "\n"+indent)
}

// Clip shortens text to at most n characters, and closes up its white space.
func Clip(text string, n int) string {
	runes := []rune(strings.Join(strings.Fields(text), " "))
	if len(runes) > n {
		runes = append(runes[:n-1], '…')
	}
	return string(runes)
}

// Marked puts any CAP status but Actual before text, so that a drill is never taken for the real thing.
func Marked(status, text string) string {
	mark := "[" + strings.ToUpper(status) + "]"
	if status == "" || status == "Actual" || strings.HasPrefix(text, mark) {
		return text
	}
	return mark + " " + text
}

// A Table lines up columns. Its zero value is empty.
type Table struct {
	Indent string
	rows   [][]string
}

// NewTable starts a table with headings, separated by commas.
func NewTable(headings string) *Table {
	return &Table{rows: [][]string{strings.Split(headings, ",")}}
}

// Row adds one row. An empty cell shows as "-", unless only empty ones follow it.
func (t *Table) Row(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = Line(fmt.Sprint(cell))
	}
	for len(row) > 0 && row[len(row)-1] == "" {
		row = row[:len(row)-1]
	}
	for i := range row {
		if row[i] == "" {
			row[i] = "-"
		}
	}
	t.rows = append(t.rows, row)
}

// Len counts the rows, with the headings.
func (t *Table) Len() int { return len(t.rows) }

// Print writes the table at once.
func (t *Table) Print(w io.Writer) {
	var widths []int
	for _, row := range t.rows {
		for i, cell := range row {
			if i == len(widths) {
				widths = append(widths, 0)
			}
			widths[i] = max(widths[i], columns(cell))
		}
	}
	var text strings.Builder
	for _, row := range t.rows {
		text.WriteString(t.Indent)
		for i, cell := range row {
			if text.WriteString(cell); i < len(row)-1 {
				text.WriteString(strings.Repeat(" ", widths[i]-columns(cell)+2))
			}
		}
		text.WriteByte('\n')
	}
	fmt.Fprint(w, text.String())
}

// columns counts the cells of a terminal that text fills.
func columns(text string) (n int) {
	for _, r := range text {
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			n += 2
		} else if !unicode.In(r, unicode.Mn, unicode.Cf) {
			n++
		}
	}
	return n
}
