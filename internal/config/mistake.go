package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"alertnet/internal/setting"
)

// maxMistakes bounds a report; those found later are left for the next check.
const maxMistakes = 100

// A Mistake is one thing wrong with a file.
type Mistake struct {
	File string `json:"file"`
	Line int    `json:"line"`
	// Key is a path such as sensors.0.levels.1.severity; lists count from 0.
	Key     string `json:"key,omitempty"`
	Message string `json:"message"`
}

func (m Mistake) Error() string {
	if m.Key == "" {
		return fmt.Sprintf("%s:%d: %s", m.File, m.Line, m.Message)
	}
	return fmt.Sprintf("%s:%d: %s: %s", m.File, m.Line, m.Key, m.Message)
}

// Mistakes prints one to a line, in the file's order.
type Mistakes []Mistake

func (ms Mistakes) Error() string {
	lines := make([]string, len(ms))
	for i, m := range ms {
		lines[i] = m.Error()
	}
	return strings.Join(lines, "\n")
}

func (ms Mistakes) sorted() Mistakes {
	slices.SortStableFunc(ms, func(a, b Mistake) int { return a.Line - b.Line })
	return ms
}

func (d *decoder) report(line int, path, format string, args ...any) {
	if len(d.mistakes) < maxMistakes {
		d.mistakes = append(d.mistakes, Mistake{File: d.file, Line: line, Key: path, Message: fmt.Sprintf(format, args...)})
	}
}

// blame reports what a section's validation found, except what merely follows
// from a value that could not be read.
func (d *decoder) blame(path string, err error) {
	if joined, is := err.(interface{ Unwrap() []error }); is {
		for _, each := range joined.Unwrap() {
			d.blame(path, each)
		}
		return
	}
	if err == nil {
		return
	}
	message := err.Error()
	if problem, is := errors.AsType[setting.Problem](err); is {
		path, message = child(path, problem.Key), problem.Message
	}
	for _, unread := range d.unread {
		if within(path, unread) || within(unread, path) {
			return
		}
	}
	d.report(d.line(path), path, "%s", message)
}

// line returns the line of a key or, if it was left out, of what should hold it.
func (d *decoder) line(path string) int {
	for path != "" {
		if line, known := d.lines[path]; known {
			return line
		}
		path = path[:max(0, strings.LastIndex(path, "."))]
	}
	return 1
}

func child(path, key string) string  { return strings.Trim(path+"."+key, ".") }
func item(path string, i int) string { return child(path, strconv.Itoa(i)) }
func within(path, outer string) bool { return strings.HasPrefix(path+".", outer+".") }

// suggest names the choice that word was probably meant to be, or all of them.
func suggest(word string, choices []string) string {
	if meant := Nearest(word, choices); meant != "" {
		return fmt.Sprintf("did you mean %q?", meant)
	}
	return "want one of " + strings.Join(choices, ", ")
}

// synonyms are what other tools call our keys, which no spelling distance finds.
var synonyms = map[string]string{
	"interval": "every", "poll": "every", "period": "every", "sql": "query", "dsn": "database", "db": "database",
	"hysteresis": "deadband", "thresholds": "levels", "for": "raise_after", "delay": "raise_after",
	"over": "above", "under": "below", "receivers": "notify", "notifications": "notify", "rules": "sensors",
}

// Nearest returns the choice that word is a slip for, or "".
func Nearest(word string, choices []string) string {
	word = fold(word)
	if slices.Contains(choices, synonyms[word]) {
		return synonyms[word]
	}
	best, least := "", 1+max(1, min(len(word)/3, 3))
	for _, choice := range choices {
		folded := fold(choice)
		if len(word) > 2*len(folded)+3 {
			continue
		}
		if edits := distance(word, folded); edits < least {
			best, least = choice, edits
		} else if best == "" && len(word) >= 3 && (strings.Contains(folded, word) || strings.HasPrefix(word, folded)) {
			best = choice
		}
	}
	return best
}

// distance counts the insertions, deletions, changes and swaps from a to b.
func distance(a, b string) int {
	table := make([][]int, len(a)+1)
	for i := range table {
		table[i] = make([]int, len(b)+1)
		for j := range table[i] {
			if i == 0 || j == 0 {
				table[i][j] = i + j
				continue
			}
			edits := table[i-1][j-1]
			if a[i-1] != b[j-1] {
				edits = 1 + min(edits, table[i-1][j], table[i][j-1])
			}
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				edits = min(edits, table[i-2][j-2]+1)
			}
			table[i][j] = edits
		}
	}
	return table[len(a)][len(b)]
}
