package logger

import (
	"bytes"
	"encoding/csv"
	"iter"
	"strings"
	"unicode/utf8"

	"alertnet/internal/textfile"
)

// maxCellLines bounds a quoted cell, so that a stray quote cannot swallow the rows after it.
const maxCellLines = 10

// A record is one row of the file. It has no empty cells at its end.
type record struct {
	line  int
	cells []string
	// width counts the empty cells at the end too.
	width int
	// unended marks a last line that has no line end, and so may be cut off.
	unended bool
}

func (r record) cell(at int) string {
	if at < 0 || at >= len(r.cells) {
		return ""
	}
	return r.cells[at]
}

// splitLines returns the file's lines. The last is empty if the file ends with a line end.
func splitLines(data []byte, growing bool) []string {
	// Half a character at the end would make the whole file look like Windows-1252.
	if end := bytes.LastIndexByte(data, '\n') + 1; growing && end > 0 && utf8.Valid(data[:end]) && bytes.IndexByte(data[:end], 0) < 0 {
		data = data[:end]
	}
	// Memory cards pad with NUL, DOS ends with Ctrl-Z, and joined files keep their byte order marks.
	text := strings.NewReplacer("\x00", "", "\x1a", "", "\uFEFF", "").Replace(string(textfile.Clean(data)))
	lines := strings.Split(text, "\n")
	if growing {
		lines[len(lines)-1] = ""
	}
	return lines
}

// declaredSeparator reads Excel's "sep=;" line.
func declaredSeparator(line string) (string, bool) {
	rest, found := strings.CutPrefix(strings.ToLower(strings.TrimLeft(line, `" `)), "sep=")
	if !found || rest == "" || !usableSeparator(rest[:1]) {
		return "", false
	}
	return rest[:1], true
}

// records yields the rows that hold anything.
func records(lines []string, separator string) iter.Seq[record] {
	return func(yield func(record) bool) {
		for i := 0; i < len(lines); {
			cells, used := splitCells(lines[i:], separator)
			r := record{line: i + 1, width: len(cells), unended: i+used == len(lines)}
			for at, cell := range cells {
				if cells[at] = strings.TrimSpace(cell); cells[at] != "" {
					r.cells = cells[:at+1]
				}
			}
			if i += used; len(r.cells) > 0 && !yield(r) {
				return
			}
		}
	}
}

// splitCells returns the first row of lines, and how many lines it takes.
func splitCells(lines []string, separator string) ([]string, int) {
	line := lines[0]
	if !strings.Contains(line, `"`) {
		if separator == " " {
			return strings.Fields(line), 1
		}
		return strings.Split(line, separator), 1
	}
	parse := func(text string, lazy bool) ([]string, error) {
		reader := csv.NewReader(strings.NewReader(text))
		reader.Comma, reader.LazyQuotes, reader.TrimLeadingSpace = rune(separator[0]), lazy, separator != "\t"
		return reader.Read()
	}
	quotes := 0
	for used := 1; used <= min(maxCellLines, len(lines)); used++ {
		if quotes += strings.Count(lines[used-1], `"`); quotes%2 == 0 {
			if cells, err := parse(strings.Join(lines[:used], "\n"), false); err == nil {
				return cells, used
			}
			break
		}
	}
	if cells, err := parse(line, true); err == nil {
		return cells, 1
	}
	return []string{line}, 1
}
