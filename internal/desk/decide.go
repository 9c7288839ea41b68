package desk

import (
	"cmp"
	"context"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
)

// Decide merges, splits, closes or reopens an incident, and returns an alert of the one that results.
func (d *Desk) Decide(ctx context.Context, verb incident.Verb, id string, asked model.Decision) (string, error) {
	if err := cmp.Or(refusal.CheckName("by", asked.By), refusal.CheckText("reason", asked.Reason), d.ready(ctx)); err != nil {
		return "", err
	}
	made, err := d.decision(verb, id, asked)
	if err != nil {
		return "", err
	}
	if _, err := d.log.Append(ctx, made.Encode()); err != nil {
		return "", err
	}
	if verb == incident.Split {
		id = asked.Alerts[0]
	}
	return id, nil
}

func (d *Desk) decision(verb incident.Verb, text string, asked model.Decision) (alertlog.Decision, error) {
	d.board.RLock()
	defer d.board.RUnlock()
	id, err := d.board.Resolve(text)
	if err != nil {
		return alertlog.Decision{}, err
	}
	var action []byte
	switch verb {
	case incident.Merge:
		action, err = d.merging(id, asked.With)
	case incident.Split:
		action, err = d.splitting(id, asked.Alerts)
		members := d.board.Index.Members(id)
		if stays := slices.IndexFunc(members, func(m alert.ID) bool { return !slices.Contains(asked.Alerts, m.String()) }); stays >= 0 {
			id = members[stays]
		}
	case incident.Close:
		action, err = d.board.Index.Close(id, d.host.Now())
	default:
		action, err = d.board.Index.Reopen(id)
	}
	return alertlog.Decision{By: asked.By, Reason: asked.Reason, Object: ownership.IncidentObject(id), Action: action}, refusal.Invalid(err)
}

func (d *Desk) merging(id alert.ID, others []string) ([]byte, error) {
	ids := []alert.ID{id}
	for _, other := range others {
		id, err := d.board.Resolve(other)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return d.board.Index.Merge(ids...)
}

func (d *Desk) splitting(id alert.ID, alerts []string) ([]byte, error) {
	if len(alerts) == 0 {
		return nil, refusal.New(refusal.ErrInvalid, "alerts: name those to split off")
	}
	ids := make([]alert.ID, len(alerts))
	for i, text := range alerts {
		if in, err := d.board.Resolve(text); err != nil {
			return nil, err
		} else if in != id {
			return nil, refusal.New(refusal.ErrInvalid, "alert %s is in incident %s, not %s", text, in, id)
		}
		ids[i], _ = alert.ParseID(text)
	}
	return d.board.Index.Split(ids...)
}
