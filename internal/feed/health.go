package feed

import (
	"strings"
	"sync"
	"time"
	"unicode"

	"github.com/sirupsen/logrus"

	"alertnet/internal/source"
)

const (
	notYet = "not heard from yet"
	// maxErrorRunes cuts an error, which may quote what a server sent.
	maxErrorRunes = 400
)

// health keeps a source's line of status, and logs when it changes.
type health struct {
	name, kind string
	log        logrus.FieldLogger

	mu   sync.Mutex
	line source.Health
}

func newHealth(name, kind string, log logrus.FieldLogger) *health {
	return &health{name: name, kind: kind, log: log.WithField(kind, name), line: source.Health{Name: name, Kind: kind, Error: notYet}}
}

// report sets the state. A source that works may still have a problem, such as one bad entry.
func (h *health) report(works bool, problem error) {
	text := oneLine(problem)
	h.mu.Lock()
	defer h.mu.Unlock()
	if text != "" && text != h.line.Error {
		h.log.Warn(text)
	} else if works && !h.line.OK {
		h.log.Info("receiving")
	}
	h.line.OK, h.line.Error = works, text
	if works {
		h.line.LastSuccess = time.Now()
	}
}

// amend changes the problem of a source that works. One that has failed keeps its reason.
func (h *health) amend(problem error) {
	text := oneLine(problem)
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.line.OK || text == h.line.Error {
		return
	}
	if h.line.Error = text; text != "" {
		h.log.Warn(text)
	}
}

func oneLine(problem error) string {
	if problem == nil {
		return ""
	}
	runes := []rune(strings.Join(strings.FieldsFunc(problem.Error(), unicode.IsControl), " "))
	return string(runes[:min(len(runes), maxErrorRunes)])
}

func (h *health) count(alerts int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.line.Alerts += uint64(alerts)
}

func (h *health) read() source.Health {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.line
}
