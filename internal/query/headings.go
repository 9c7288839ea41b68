package query

import (
	"strings"
	"sync"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/store"
)

// maxHeadings covers what the streams of a busy site can be apart.
const maxHeadings = 4096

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
			return heading(document.Alert), nil
		})}
	}
	read := s.read
	h.mu.Unlock()
	return read()
}

// heading copies what an entry or a feed shows, so that the document can be freed.
func heading(a *cap.Alert) *cap.Alert {
	short := &cap.Alert{
		Identifier: strings.Clone(a.Identifier), Sender: strings.Clone(a.Sender), Sent: a.Sent, Note: strings.Clone(oneLine(a.Note)),
		Status: strings.Clone(a.Status), MsgType: strings.Clone(a.MsgType), Scope: strings.Clone(a.Scope),
	}
	if len(a.Info) > 0 {
		info := cap.Info{
			Headline: clip(a.Info[0].Headline), Event: clip(a.Info[0].Event),
			Severity: alert.SeverityOf(a).String(),
		}
		if alert.IsAllClear(a) {
			info.ResponseType = []string{"AllClear"}
		}
		short.Info = []cap.Info{info}
	}
	return short
}

// clip copies up to a long headline's worth of text.
func clip(text string) string { return strings.Clone(alert.Clip(text, 1024)) }
