package query

import (
	"context"
	"time"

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

func (v notifierView) Incident(id string) (model.Incident, bool) {
	v.board.RLock()
	defer v.board.RUnlock()
	in, err := v.incident(id, true)
	return in, err == nil
}

func (v notifierView) Live(id string) (live []notify.LiveAlert) {
	in, found := v.Incident(id)
	if !found {
		return nil
	}
	of, _ := alert.ParseID(in.ID)
	v.board.RLock()
	defer v.board.RUnlock()
	now := v.host.Now()
	for _, member := range v.board.Index.Members(of) {
		if a, _ := v.board.Index.Alert(member, now); a.Live {
			live = append(live, notify.LiveAlert{ID: member.String(), Warning: in.ID, Read: func() (*cap.Alert, error) { return v.narrowed(a.Position) }})
			if last := len(live) - 1; live[last].ID == in.Lead {
				live[0], live[last] = live[last], live[0]
			}
		}
	}
	return live
}

func (v notifierView) Lead(id string) *cap.Alert {
	in, _ := v.Incident(id)
	for _, position := range v.livePositions(in.ID, in.Lead, 0) {
		if lead, err := v.narrowed(position); err == nil {
			return lead
		}
	}
	return nil
}

func (v notifierView) narrowed(position uint64) (*cap.Alert, error) {
	_, parsed, err := v.load(position)
	if err != nil {
		return nil, err
	}
	return alert.Narrow(parsed, time.Now()), nil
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
