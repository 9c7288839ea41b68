package query

import (
	"slices"
	"strings"
	"sync"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/store"
)

// maxHeadings covers what the streams of a busy site can be apart.
const maxHeadings = 4096

// A heading leaves out further languages, and cuts a longer tag.
const maxLanguages, maxTagBytes = 12, 35

// headings parses each alert once for all the event streams and timelines that show it.
type headings struct {
	mu sync.Mutex
	// slots is indexed by position, so a new alert takes the place of an old one.
	slots [maxHeadings]slot
}

type slot struct {
	position uint64
	read     func() (*cap.Alert, error)
}

func (h *headings) of(db *store.Store, r store.Record) (*cap.Alert, error) {
	h.mu.Lock()
	s := &h.slots[r.Position%maxHeadings]
	if s.position != r.Position {
		*s = slot{r.Position, sync.OnceValues(func() (*cap.Alert, error) {
			document, err := alertlog.Read(db, r)
			if err != nil {
				return nil, err
			}
			return heading(alert.Narrow(document.Alert, moment(r.Time))), nil
		})}
	}
	read := s.read
	h.mu.Unlock()
	return read()
}

// heading copies what an entry or a feed shows, so that the document can be freed.
// It has one block for each language: the first, which in a narrowed alert is the worst.
func heading(a *cap.Alert) *cap.Alert {
	short := &cap.Alert{
		Identifier: strings.Clone(a.Identifier), Sender: strings.Clone(a.Sender), Sent: a.Sent, Note: strings.Clone(oneLine(a.Note)),
		Status: strings.Clone(a.Status), MsgType: strings.Clone(a.MsgType), Scope: strings.Clone(a.Scope),
	}
	severity, allClear := alert.SeverityOf(a).String(), alert.IsAllClear(a)
	for _, in := range a.Info {
		language := alert.Clip(languageOf(&in), maxTagBytes)
		if len(short.Info) == maxLanguages || slices.ContainsFunc(short.Info, func(has cap.Info) bool { return has.Language == language }) {
			continue
		}
		info := cap.Info{Language: strings.Clone(language), Headline: clip(in.Headline), Event: clip(in.Event), Severity: severity}
		if allClear {
			info.ResponseType = []string{"AllClear"}
		}
		short.Info = append(short.Info, info)
	}
	return short
}

// headingOf also says where the alert is stored. It gives nil for one that is gone or
// cannot be read. It takes the read lock itself.
func (q *Reader) headingOf(text string) (short *cap.Alert, position uint64) {
	id, _ := alert.ParseID(text)
	q.board.RLock()
	position, found := q.board.Index.Position(id)
	q.board.RUnlock()
	if !found {
		return nil, 0
	}
	if r, err := q.host.Store.Header(position); err == nil {
		short, _ = q.headings.of(q.host.Store, r)
	}
	return short, position
}

// clip copies up to a long headline's worth of text.
func clip(text string) string { return strings.Clone(alert.Clip(text, 1024)) }
