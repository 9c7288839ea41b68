package cap

import (
	"fmt"
	"strings"
)

const (
	levelWarning = "warning"
	levelError   = "error"

	// maxProblems bounds the warnings, and apart from them the errors, listed
	// for one input. The last one listed says that there are more.
	maxProblems = 200
)

// A report collects the problems of one input. Positions are offsets in text,
// and become lines only when there is something to say.
type report struct {
	strict   bool
	text     string
	problems []Problem
	cause    error // the first refusal

	warnings, errors, flaws int

	lineEnd         string
	cursor, lineNow int // the last position asked for, and the line ends before it
}

// warn notes something that the schema allows but that was repaired or is doubtful.
func (r *report) warn(pos int, format string, args ...any) {
	if r.warnings++; r.warnings <= maxProblems {
		r.list(levelWarning, r.warnings, r.line(pos), fmt.Sprintf(format, args...))
	}
}

// invalid notes something that the schema refuses, and how it is read when not strict.
func (r *report) invalid(pos int, repair, format string, args ...any) {
	switch {
	case r.strict:
		r.refuse(pos, format, args...)
	case repair == "":
		r.warn(pos, format, args...)
	default:
		r.warn(pos, format+"; %s", append(args, repair)...)
	}
}

// flaw notes that the input is not well-formed XML.
func (r *report) flaw(pos int, repair, format string, args ...any) {
	r.flaws++
	r.invalid(pos, repair, format, args...)
}

// refuse notes why an alert, or the whole input, cannot be used.
func (r *report) refuse(pos int, format string, args ...any) {
	if r.errors++; r.errors > maxProblems {
		return
	}
	err, line := fmt.Errorf(format, args...), r.line(pos)
	if r.cause == nil {
		r.cause = fmt.Errorf("line %d: %w", line, err)
	}
	r.list(levelError, r.errors, line, err.Error())
}

func (r *report) list(level string, count, line int, message string) {
	if count == maxProblems {
		message += " (further " + level + "s are not listed)"
	}
	r.problems = append(r.problems, Problem{Level: level, Line: line, Message: message})
}

// forget drops what was noted so far, for a refusal that makes it moot.
func (r *report) forget() {
	r.problems, r.cause, r.warnings, r.errors = nil, nil, 0, 0
}

func (r *report) line(pos int) int {
	if r.lineEnd == "" {
		r.lineEnd = "\n"
		if !strings.Contains(r.text, "\n") {
			r.lineEnd = "\r"
		}
	}
	if pos >= r.cursor {
		r.lineNow += strings.Count(r.text[r.cursor:pos], r.lineEnd)
	} else {
		r.lineNow -= strings.Count(r.text[pos:r.cursor], r.lineEnd)
	}
	r.cursor = pos
	return r.lineNow + 1
}

// setText changes the text that positions refer to.
func (r *report) setText(text string) {
	r.text, r.lineEnd, r.cursor, r.lineNow = text, "", 0, 0
}
