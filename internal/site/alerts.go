package site

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/store"
)

// maxPageBytes ends a page early once its alerts add up to this much CAP.
const maxPageBytes = 32 << 20

// record reads a header. It needs the read lock.
func (s *Site) record(position uint64) (store.Record, error) {
	if r, found := recordAt(s.recent.records, position); found {
		return r, nil
	}
	return s.store.Header(position)
}

// Alerts returns one page.
func (s *Site) Alerts(ctx context.Context, filter incident.Filter, page incident.Page) (model.Alerts, error) {
	for {
		s.mu.RLock()
		found, next, err := s.index.Alerts(filter, page, time.Now())
		s.mu.RUnlock()
		if err != nil {
			return model.Alerts{}, queryError(err)
		}
		alerts, size, err := s.describeAlerts(ctx, found)
		if size <= maxPageBytes || len(alerts) == len(found) || err != nil {
			return model.Alerts{Alerts: alerts, Next: next}, err
		}
		page.Limit = len(alerts)
	}
}

func queryError(err error) error {
	if errors.Is(err, incident.ErrBadQuery) {
		return Refuse(ErrInvalid, "%v", err)
	}
	return err
}

// Alert returns one alert.
func (s *Site) Alert(ctx context.Context, id string) (model.Alert, error) {
	found, err := s.lookUp(id)
	if err != nil {
		return model.Alert{}, err
	}
	alerts, _, err := s.describeAlerts(ctx, []incident.Alert{found})
	if err == nil && len(alerts) == 0 {
		err = Refuse(ErrNotFound, "alert %s has been pruned", id)
	}
	if err != nil {
		return model.Alert{}, err
	}
	return alerts[0], nil
}

func (s *Site) lookUp(text string) (incident.Alert, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if _, err := s.resolve(text); err != nil {
		return incident.Alert{}, err
	}
	id, _ := alert.ParseID(text)
	found, _ := s.index.Alert(id, time.Now())
	return found, nil
}

// Document returns an alert's bytes as they were received.
func (s *Site) Document(id string) (cap.Document, error) {
	found, err := s.lookUp(id)
	if err != nil {
		return cap.Document{}, err
	}
	r, alert, err := s.load(found.Position)
	if err != nil {
		return cap.Document{}, err
	}
	return cap.Document{Alert: alert, Bytes: r.Body}, nil
}

// load takes no lock, since parsing can be slow.
func (s *Site) load(position uint64) (r store.Record, alert *cap.Alert, err error) {
	if r, err = s.store.Header(position); err == nil {
		alert, err = readAlert(s.store, r)
	}
	if err != nil && !errors.Is(err, store.ErrNotFound) && !errors.Is(err, store.ErrClosed) {
		s.noteDamage(err)
	}
	return r, alert, err
}

// describeAlerts leaves out what has just been pruned, and stops at maxPageBytes.
func (s *Site) describeAlerts(ctx context.Context, found []incident.Alert) (alerts []model.Alert, size int, err error) {
	alerts = make([]model.Alert, 0, len(found))
	events := make([]event.ID, 0, len(found))
	for _, a := range found {
		if size > maxPageBytes {
			break
		}
		r, parsed, err := s.load(a.Position)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, 0, err
		}
		alerts, events, size = append(alerts, s.describeAlert(a, r, parsed)), append(events, r.ID), size+r.BodySize
	}
	alerts, err = read(ctx, s, func() []model.Alert {
		sites := s.core.Sites()
		for i, id := range events {
			a := &alerts[i]
			a.Origin, a.HeldBy = s.core.SiteOf(id.Log), s.core.Holders(id)
			a.Awaited = slices.DeleteFunc(slices.Clone(sites), func(site string) bool { return slices.Contains(a.HeldBy, site) })
		}
		return alerts
	})
	return alerts, size, err
}

func (s *Site) describeAlert(a incident.Alert, r store.Record, parsed *cap.Alert) model.Alert {
	described := model.Alert{
		ID: a.ID.String(), Alert: parsed, State: string(a.State), Incident: a.Incident.String(), Received: moment(r.Received),
		Severity: a.Severity.String(), Hazards: a.Hazards, Expires: a.Expires, Live: a.Live,
		Targets: names(a.Targets), EndedBy: names(a.EndedBy), Replies: names(a.Replies), Ignored: names(a.Ignored),
		Unrelated: a.Unrelated, Variants: names(a.Variants), Conflicts: names(a.Rivals),
	}
	if len(a.Rivals) > 0 {
		described.Leader = a.Leader.String()
	}
	if parsed.Signed {
		verdict, reason := cap.Verify(r.Body, s.settings.Load().Trust)
		if described.Signature = string(verdict); reason != nil {
			described.SignatureReason = reason.Error()
		}
	}
	return described
}

func names(ids []alert.ID) (texts []string) {
	for _, id := range ids {
		texts = append(texts, id.String())
	}
	return texts
}

func moment(unixMilli int64) time.Time { return time.UnixMilli(unixMilli).UTC() }
