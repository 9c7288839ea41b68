package cap

import (
	"encoding/base64"
	"fmt"
	"strings"
)

const (
	// maxEmbedding is how many layers of escaping or base64 are opened. Deeper ones stay text.
	maxEmbedding = 2
	// minEmbedded is less than the size of any alert.
	minEmbedded = 80
)

// embedded gathers a run of a wrapper's text, which may be an alert that is
// escaped, in CDATA or in base64.
type embedded struct {
	pos  int
	text []byte
}

func (e *embedded) add(pos int, text string) {
	if len(e.text) == 0 {
		lead := skipSpace(text, 0)
		e.pos, text = pos+lead, text[lead:]
	}
	e.text = append(e.text, text...)
}

// readEmbedded reads the gathered text as an input of its own, if it could be one.
func (w *walker) readEmbedded() {
	gathered := w.pending.text
	w.pending.text = gathered[:0]
	if len(gathered) < minEmbedded || w.embedding == maxEmbedding {
		return
	}
	inner := reader{report: report{strict: w.strict}, embedding: w.embedding + 1, parsed: w.parsed}
	text := string(gathered)
	escaped := strings.Contains(text, "<") && strings.Contains(text, "alert")
	if escaped {
		inner.setText(text)
		inner.readText(nil)
	} else if data, err := decodeBase64(text); err == nil {
		inner.readAny(data)
	}
	if inner.alerts == 0 {
		return
	}
	w.alerts += inner.alerts
	w.documents = append(w.documents, inner.documents...)
	first := w.line(w.pending.pos)
	if w.cause == nil && inner.cause != nil {
		w.cause = fmt.Errorf("in the alert embedded at line %d: %w", first, inner.cause)
	}
	for _, p := range inner.problems {
		count, line := &w.warnings, first
		if p.Level == levelError {
			count = &w.errors
		}
		if escaped {
			line += p.Line - 1
		}
		if *count++; *count <= maxProblems {
			w.list(p.Level, *count, line, p.Message)
		}
	}
}

func decodeBase64(text string) ([]byte, error) {
	return base64.StdEncoding.DecodeString(strings.Map(func(c rune) rune {
		if c == ' ' || c == '\t' {
			return -1
		}
		return c
	}, text))
}
