package query

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
)

// maxPageBytes ends a page early once its alerts add up to this much CAP.
const maxPageBytes = 32 << 20

// Alerts returns one page.
func (q *Reader) Alerts(ctx context.Context, filter incident.Filter, page incident.Page) (model.Alerts, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Alerts{}, err
	}
	for {
		q.board.RLock()
		filter.Places = q.Places()
		found, next, err := q.board.Index.Alerts(filter, page, q.host.Now())
		q.board.RUnlock()
		if err != nil {
			return model.Alerts{}, queryError(err)
		}
		alerts, size, err := q.describeAlerts(ctx, found)
		if size <= maxPageBytes || len(alerts) == len(found) || err != nil {
			return model.Alerts{Alerts: alerts, Next: next}, err
		}
		page.Limit = len(alerts)
	}
}

func queryError(err error) error {
	if errors.Is(err, incident.ErrBadQuery) {
		return refusal.New(refusal.ErrInvalid, "%v", err)
	}
	return err
}

// Alert returns one alert.
func (q *Reader) Alert(ctx context.Context, id string) (model.Alert, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Alert{}, err
	}
	found, err := q.lookUp(id)
	if err != nil {
		return model.Alert{}, err
	}
	alerts, _, err := q.describeAlerts(ctx, []incident.Alert{found})
	if err == nil && len(alerts) == 0 {
		err = refusal.New(refusal.ErrNotFound, "alert %s has been pruned", id)
	}
	if err != nil {
		return model.Alert{}, err
	}
	return alerts[0], nil
}

func (q *Reader) lookUp(text string) (incident.Alert, error) {
	q.board.RLock()
	defer q.board.RUnlock()
	if _, err := q.board.Resolve(text); err != nil {
		return incident.Alert{}, err
	}
	id, _ := alert.ParseID(text)
	found, _ := q.board.Index.Alert(id, q.host.Now())
	return found, nil
}

// Document returns an alert's bytes as they were received.
func (q *Reader) Document(ctx context.Context, id string) (cap.Document, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return cap.Document{}, err
	}
	found, err := q.lookUp(id)
	if err != nil {
		return cap.Document{}, err
	}
	r, alert, err := q.load(found.Position)
	if err != nil {
		return cap.Document{}, err
	}
	return cap.Document{Alert: alert, Bytes: r.Body}, nil
}

// load takes no lock, since parsing can be slow. The record has its body.
func (q *Reader) load(position uint64) (r store.Record, parsed *cap.Alert, err error) {
	if r, err = q.host.Store.Header(position); err == nil {
		var document cap.Document
		document, err = alertlog.Read(q.host.Store, r)
		r.Body, parsed = document.Bytes, document.Alert
	}
	q.host.Disk.NoteDamage(err)
	return r, parsed, err
}

// describeAlerts leaves out what has just been pruned, and stops at maxPageBytes.
func (q *Reader) describeAlerts(ctx context.Context, found []incident.Alert) (alerts []model.Alert, size int, err error) {
	alerts = make([]model.Alert, 0, len(found))
	events := make([]event.ID, 0, len(found))
	for _, a := range found {
		if size > maxPageBytes {
			break
		}
		r, parsed, err := q.load(a.Position)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, 0, err
		}
		alerts, events, size = append(alerts, q.describeAlert(a, r, parsed)), append(events, r.ID), size+r.BodySize
	}
	alerts, err = host.Ask(ctx, q.host.Loop, func() []model.Alert {
		sites := q.host.Engine.Core.Sites()
		for i, id := range events {
			a := &alerts[i]
			a.Origin, a.HeldBy = q.host.Engine.Core.SiteOf(id.Log), q.host.Engine.Core.Holders(id)
			a.Awaited = slices.DeleteFunc(slices.Clone(sites), func(site string) bool { return slices.Contains(a.HeldBy, site) })
			a.Undelivered = len(a.Awaited) > 0 && len(a.HeldBy) == 1 && a.Origin == q.host.ID
		}
		return alerts
	})
	return alerts, size, err
}

func (q *Reader) describeAlert(a incident.Alert, r store.Record, parsed *cap.Alert) model.Alert {
	described := model.Alert{
		ID: a.ID.String(), Alert: parsed, State: string(a.State), Warning: a.Warning.String(), Incident: a.Incident.String(), Received: moment(r.Received),
		Severity: a.Severity.String(), Hazards: a.Hazards, Expires: a.Expires, Live: a.Live,
		Targets: names(a.Targets), EndedBy: names(a.EndedBy), Replies: names(a.Replies), Ignored: names(a.Ignored),
		Unrelated: a.Unrelated, Variants: names(a.Variants), Conflicts: names(a.Rivals),
	}
	described.Followable = (parsed.MsgType == "Alert" || parsed.MsgType == "Update") && q.whyNotOurs(r, parsed) == ""
	if a.Live {
		described.LiveInfo = alert.LiveBlocks(parsed, q.host.Now())
	}
	if len(a.Rivals) > 0 {
		described.Leader = a.Leader.String()
	}
	if parsed.Signed {
		verdict, reason := cap.Verify(r.Body, q.trust())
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
