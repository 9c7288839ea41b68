package query

import (
	"context"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/notify"
)

// ForNotifier returns the site as the notifier sees it. That writes its records to log.
func (q *Reader) ForNotifier(log *alertlog.Log) notify.Site { return notifierView{q, log} }

type notifierView struct {
	*Reader
	log *alertlog.Log
}

func (v notifierView) ID() string { return v.host.ID }

func (v notifierView) InDoubt() bool { return v.host.Checkpoint.Err() != nil }

func (v notifierView) Active() []string {
	active, _ := host.Ask(v.host.Context(), v.host.Loop, func() (active []string) {
		for _, peer := range v.host.Engine.Core.Peers() {
			if peer.Alive || peer.Site == v.host.ID {
				active = append(active, peer.Site)
			}
		}
		return active
	})
	return active
}

func (v notifierView) IsIdle(site string) bool {
	v.board.RLock()
	defer v.board.RUnlock()
	return v.board.View.Seats.Idle(site)
}

func (v notifierView) Incident(id string) (model.Incident, bool) {
	v.board.RLock()
	defer v.board.RUnlock()
	in, err := v.incident(id)
	return in, err == nil
}

func (v notifierView) Live(text string) (live []notify.LiveAlert) {
	id, _ := alert.ParseID(text)
	v.board.RLock()
	found := v.board.Index.Live(id, v.host.Now())
	v.board.RUnlock()
	for _, a := range found {
		live = append(live, notify.LiveAlert{ID: a.ID.String(), Warning: a.Warning.String(), Revision: a.Revision, Read: func() (*cap.Alert, error) {
			parsed, _, err := v.readLive(a)
			return parsed, err
		}})
	}
	return live
}

func (v notifierView) Lead(id string) *cap.Alert {
	in, _ := v.Incident(id)
	live := v.live(in)
	if len(live) == 0 {
		return nil
	}
	parsed, _, _ := v.readLive(live[0])
	return parsed
}

func (v notifierView) Publish(ctx context.Context, record []byte) error {
	_, err := v.log.Append(ctx, alertlog.NotifyPayload.With(record))
	return err
}

// Resolve returns the present ID of an incident, or "".
func (q *Reader) Resolve(text string) string {
	q.board.RLock()
	defer q.board.RUnlock()
	if id, err := q.board.Resolve(text); err == nil {
		return id.String()
	}
	return ""
}

// AnnounceActive tells an observer of every active incident, as after a start or a reload.
func (q *Reader) AnnounceActive(observer board.Observer) error {
	query := IncidentQuery{Filter: incident.Filter{State: incident.Active}, Page: incident.Page{Limit: incident.MaxLimit}, Brief: true}
	for more := observer.Enabled(); more; {
		page, err := q.Incidents(q.host.Context(), query)
		if err != nil {
			return err
		}
		for _, in := range page.Incidents {
			observer.Changed(in.ID)
		}
		query.Page.After, more = page.Next, page.Next != ""
	}
	return nil
}
