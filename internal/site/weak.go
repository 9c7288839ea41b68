package site

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/strongops"
)

// append writes a data event and returns once it is synced.
func (s *Site) append(ctx context.Context, meta []byte) (event.ID, error) {
	if err := s.checkRoom(len(meta)); err != nil {
		return event.ID{}, err
	}
	return write(ctx, s, len(meta), func() (event.ID, error) { return s.core.Write(meta, nil), nil })
}

// Note records anyone's remark on an object.
func (s *Site) Note(ctx context.Context, n model.Note) (model.Written, error) {
	err := cmp.Or(checkName("object", n.Object), checkName("by", n.By), checkText("text", n.Text))
	if err == nil && strings.TrimSpace(n.Text) == "" {
		err = Refuse(ErrInvalid, "text is missing")
	}
	if err == nil && isIncidentObject(n.Object) {
		s.mu.RLock()
		_, err = s.resolve(strings.TrimPrefix(n.Object, incidentPrefix))
		s.mu.RUnlock()
	}
	if err != nil {
		return model.Written{}, err
	}
	id, err := s.append(ctx, note{n.Object, n.By, n.Text}.encode())
	return model.Written{Event: id.String()}, err
}

// SetField is the owner's update of an object's field.
func (s *Site) SetField(ctx context.Context, f model.Field) (model.Written, error) {
	err := cmp.Or(checkName("object", f.Object), checkName("by", f.By), checkName("name", f.Name), checkText("value", f.Value), s.checkRoom(0))
	if err != nil {
		return model.Written{}, err
	}
	field := strongops.Field{Object: f.Object, Name: f.Name, Value: f.Value, Writer: strongops.Owner{By: f.By, Site: s.cfg.ID}, Token: f.Token}
	return write(ctx, s, len(f.Value), func() (model.Written, error) {
		if isIncidentObject(field.Object) {
			id, err := s.resolve(strings.TrimPrefix(field.Object, incidentPrefix))
			if err != nil {
				return model.Written{}, err
			}
			if held := s.claimed()[id]; len(held) > 0 {
				field.Object = held[0].Object
			}
		}
		written, err := s.core.WriteField(field)
		if err != nil {
			return model.Written{}, Refuse(ErrConflict, "%v", err)
		}
		return model.Written{Event: s.lastOf(written.Origin).String()}, nil
	})
}

// lastOf returns the newest delivered event of a log.
func (s *Site) lastOf(log uint64) event.ID {
	for _, id := range s.core.Row() {
		if id.Log == log {
			return id
		}
	}
	return event.ID{Log: log}
}

// Decide merges, splits, closes or reopens an incident, and returns the one that results.
func (s *Site) Decide(ctx context.Context, verb incident.Verb, id string, d model.Decision) (model.Incident, error) {
	if err := cmp.Or(checkName("by", d.By), checkText("reason", d.Reason)); err != nil {
		return model.Incident{}, err
	}
	made, err := s.decision(verb, id, d)
	if err != nil {
		return model.Incident{}, err
	}
	if _, err := s.append(ctx, made.encode()); err != nil {
		return model.Incident{}, err
	}
	if verb == incident.Split {
		id = d.Alerts[0]
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.incident(id, true)
}

func (s *Site) decision(verb incident.Verb, text string, d model.Decision) (decision, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	id, err := s.resolve(text)
	if err != nil {
		return decision{}, err
	}
	var action []byte
	switch verb {
	case incident.Merge:
		action, err = s.merging(id, d.With)
	case incident.Split:
		action, err = s.splitting(id, d.Alerts)
		members := s.index.Members(id)
		if stays := slices.IndexFunc(members, func(m alert.ID) bool { return !slices.Contains(d.Alerts, m.String()) }); stays >= 0 {
			id = members[stays]
		}
	case incident.Close:
		action, err = s.index.Close(id, time.Now())
	default:
		action, err = s.index.Reopen(id)
	}
	if err != nil && !errors.As(err, new(refusal)) {
		err = Refuse(ErrInvalid, "%v", err)
	}
	return decision{d.By, d.Reason, incidentPrefix + id.String(), action}, err
}

func (s *Site) merging(id alert.ID, others []string) ([]byte, error) {
	ids := []alert.ID{id}
	for _, other := range others {
		id, err := s.resolve(other)
		if err != nil {
			return nil, err
		}
		ids = append(ids, id)
	}
	return s.index.Merge(ids...)
}

func (s *Site) splitting(id alert.ID, alerts []string) ([]byte, error) {
	if len(alerts) == 0 {
		return nil, Refuse(ErrInvalid, "alerts: name those to split off")
	}
	ids := make([]alert.ID, len(alerts))
	for i, text := range alerts {
		if in, err := s.resolve(text); err != nil {
			return nil, err
		} else if in != id {
			return nil, Refuse(ErrInvalid, "alert %s is in incident %s, not %s", text, in, id)
		}
		ids[i], _ = alert.ParseID(text)
	}
	return s.index.Split(ids...)
}
