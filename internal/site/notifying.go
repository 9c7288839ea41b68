package site

import (
	"context"
	"iter"

	"alertnet/cap"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/notify"
)

// maxRouted bounds the live alerts of an incident that a receiver's route is held against.
const maxRouted = 1000

// ForNotifier returns the site as the notifier sees it.
func (s *Site) ForNotifier() notify.Site { return notifierView{s} }

type notifierView struct{ *Site }

func (v notifierView) Active() []string {
	active, _ := read(v.ctx, v.Site, func() (active []string) {
		for _, peer := range v.core.Peers() {
			if peer.Alive || peer.Site == v.cfg.ID {
				active = append(active, peer.Site)
			}
		}
		return active
	})
	return active
}

func (v notifierView) Incident(id string) (model.Incident, bool) {
	v.mu.RLock()
	defer v.mu.RUnlock()
	in, err := v.incident(id, true)
	return in, err == nil
}

func (v notifierView) Alerts(id string) iter.Seq[*cap.Alert] {
	return func(yield func(*cap.Alert) bool) {
		in, found := v.Incident(id)
		if !found {
			return
		}
		for _, position := range v.livePositions(in.ID, in.Lead, maxRouted) {
			if _, alert, err := v.load(position); err == nil && !yield(alert) {
				return
			}
		}
	}
}

func (v notifierView) Publish(ctx context.Context, record []byte) error {
	_, err := v.append(ctx, notifyPayload.with(record))
	return err
}

// Resolve returns the present ID of an incident, or "".
func (s *Site) Resolve(text string) string {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if id, err := s.resolve(text); err == nil {
		return id.String()
	}
	return ""
}

// AnnounceActive tells the observer of every active incident, as after a start or a reload.
func (s *Site) AnnounceActive() error {
	query := IncidentQuery{Filter: incident.Filter{State: incident.Active}, Page: incident.Page{Limit: incident.MaxLimit}, Brief: true}
	for more := s.observer.Enabled(); more; {
		page, err := s.Incidents(query)
		if err != nil {
			return err
		}
		for _, in := range page.Incidents {
			s.observer.Changed(in.ID)
		}
		query.Page.After, more = page.Next, page.Next != ""
	}
	return nil
}
