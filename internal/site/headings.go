package site

import (
	"strings"
	"sync"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/store"
)

const (
	// largeAlert is the size from which an alert is parsed once for all event streams.
	largeAlert  = 64 << 10
	maxHeadings = 256
)

// headings remembers what an entry shows of the last large alerts.
type headings struct {
	mu         sync.Mutex
	byPosition map[uint64]*cap.Alert
}

func (h *headings) of(db *store.Store, r store.Record) (*cap.Alert, error) {
	if r.BodySize < largeAlert {
		return readAlert(db, r)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.byPosition[r.Position] == nil {
		alert, err := readAlert(db, r)
		if err != nil {
			return nil, err
		}
		if h.byPosition == nil || len(h.byPosition) == maxHeadings {
			h.byPosition = map[uint64]*cap.Alert{}
		}
		h.byPosition[r.Position] = heading(alert)
	}
	return h.byPosition[r.Position], nil
}

// heading copies what an entry or a feed shows, so that the document can be freed.
func heading(a *cap.Alert) *cap.Alert {
	short := &cap.Alert{
		Identifier: a.Identifier, Sender: a.Sender, Sent: a.Sent, Note: strings.Clone(oneLine(a.Note)),
		Status: strings.Clone(a.Status), MsgType: strings.Clone(a.MsgType), Scope: strings.Clone(a.Scope),
	}
	if len(a.Info) > 0 {
		info := cap.Info{
			Headline: strings.Clone(oneLine(a.Info[0].Headline)), Event: strings.Clone(oneLine(a.Info[0].Event)),
			Severity: alert.SeverityOf(a).String(),
		}
		if alert.IsAllClear(a) {
			info.ResponseType = []string{"AllClear"}
		}
		short.Info = []cap.Info{info}
	}
	return short
}
