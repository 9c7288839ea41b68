// Package sheet writes alerts, incidents, timelines and figures as CSV for spreadsheets.
// No text in it becomes a formula, whoever wrote that text.
package sheet

import (
	"bufio"
	"io"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// A Dialect is how a locale's spreadsheets separate cells and write decimals.
type Dialect uint8

const (
	// Commas separates cells by commas, and writes 1.5.
	Commas Dialect = iota
	// Semicolons separates cells by semicolons, and writes 1,5.
	Semicolons
)

// A Table says how items become rows. A cell is nil, a string, a list of them,
// a bool, an int, a float64 or a time. Headings are separated by spaces.
type Table[T any] struct {
	headings string
	cells    func(T) []any
}

// A Writer writes one file. It sends nothing until it has a few kilobytes, or is flushed.
type Writer[T any] struct {
	out     *bufio.Writer
	dialect Dialect
	table   Table[T]
}

// Begin starts a file with its headings.
func (t Table[T]) Begin(to io.Writer, dialect Dialect) *Writer[T] {
	w := &Writer[T]{out: bufio.NewWriterSize(to, 32<<10), dialect: dialect, table: t}
	// Without the mark, Excel reads UTF-8 as the locale's old code page.
	_, _ = w.out.WriteString("\ufeff" + strings.Join(strings.Fields(t.headings), dialect.separator()) + "\r\n")
	return w
}

// Write adds a row.
func (w *Writer[T]) Write(item T) error { return w.row(w.table.cells(item)) }

// Flush ends a whole file.
func (w *Writer[T]) Flush() error { return w.out.Flush() }

// Abandon ends a file with a row that says that it is not whole, for a reader who keeps it all the same.
func (w *Writer[T]) Abandon(cause error) {
	_ = w.row([]any{"INCOMPLETE: the export failed here: " + cause.Error()})
	_ = w.out.Flush()
}

func (w *Writer[T]) row(cells []any) error {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = w.dialect.format(cell)
	}
	_, err := w.out.WriteString(strings.Join(texts, w.dialect.separator()) + "\r\n")
	return err
}

func (d Dialect) separator() string {
	if d == Semicolons {
		return ";"
	}
	return ","
}

func (d Dialect) decimal(number string) string {
	if d == Semicolons {
		return strings.Replace(number, ".", ",", 1)
	}
	return number
}

func (d Dialect) format(cell any) string {
	switch v := cell.(type) {
	case nil:
		return ""
	case string:
		return d.text(v)
	case []string:
		return d.text(strings.Join(v, " | "))
	case bool:
		// TRUE and FALSE have other names in other locales.
		return map[bool]string{true: "1", false: "0"}[v]
	case int:
		return strconv.Itoa(v)
	case float64:
		return d.quoted(d.decimal(strconv.FormatFloat(v, 'f', -1, 64)))
	case time.Time:
		if v.IsZero() {
			return ""
		}
		// A T or a zone would make it text, and with a fraction Excel shows only the minutes and seconds.
		return v.UTC().Format(time.DateTime)
	}
	panic("sheet: a column gave a cell of an unknown type")
}

// quoted keeps a decimal comma from being taken for a separator.
func (d Dialect) quoted(number string) string {
	if strings.Contains(number, ",") {
		return `"` + number + `"`
	}
	return number
}

var (
	// plainNumber comes back from a spreadsheet as it went in, if it has no more than maxDigits.
	plainNumber = regexp.MustCompile(`^-?(0|[1-9]\d*)(\.\d+)?$`)
	// numeric would lose its leading zeros or its last digits, as 007 and 12e34 do.
	numeric = regexp.MustCompile(`^\d+([eE]\d+)?$`)
	// A program that expects the other separator disregards our quotes. It begins a cell
	// after each such separator, tab or line break inside a text.
	innerFormula = [...]*regexp.Regexp{
		Commas:     regexp.MustCompile(`([;\t\r\n])("*[-+@]|[ "]*=)`),
		Semicolons: regexp.MustCompile(`([,\t\r\n])("*[-+@]|[ "]*=)`),
	}
)

const (
	maxDigits = 15
	// formulaSigns has the full-width ones too, which East Asian editions of Excel accept.
	formulaSigns = "=+-@＝＋－＠"
)

// text puts an apostrophe before whatever a spreadsheet would calculate or round.
func (d Dialect) text(text string) string {
	if text == "" {
		return ""
	}
	if plainNumber.MatchString(text) && len(strings.TrimPrefix(text, "-")) <= maxDigits {
		return d.quoted(d.decimal(text))
	}
	// Spreadsheets drop some control characters, which would uncover a sign behind them.
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) && r != '\t' && r != '\n' && r != '\r' {
			return unicode.ReplacementChar
		}
		return r
	}, text)
	first := strings.TrimLeftFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '"' || unicode.Is(unicode.Cf, r) })
	if text = innerFormula[d].ReplaceAllString(text, "$1'$2"); strings.IndexAny(first, formulaSigns) == 0 || numeric.MatchString(text) {
		text = "'" + text
	}
	return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
}
