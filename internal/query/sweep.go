package query

import (
	"cmp"
	"context"
	"slices"
	"sort"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/register"
	"alertnet/internal/store"
)

// A sweep finds what was done in a period. It goes by when events were written, since
// a site that was cut off, or has refilled, stored them much later.
type sweep struct {
	*Account
	period
}

func (s sweep) run(ctx context.Context) error {
	const step = 4096
	first := s.start()
	s.Head.Pruned = s.base > 0 && first == 0
	for last := s.last; last > first; {
		s.q.board.RLock()
		from, to := s.q.board.History.Traffic.Before(last, step)
		s.q.board.RUnlock()
		if from <= s.base {
			// What a pruning has kept lies far apart, and none of it is the database's.
			from = 1
		}
		if err := s.read(ctx, max(from, first+1), to); err != nil {
			return err
		}
		last = from - 1
	}
	return nil
}

func (s sweep) read(ctx context.Context, from, to uint64) error {
	for r, err := range s.q.host.Store.Headers(from, to) {
		if err == nil {
			err = s.visit(r)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// start returns a position up to which all was stored, and so written, before the period.
func (s sweep) start() uint64 {
	// This allows for clocks whose offsets are not known.
	const margin = time.Hour
	before := sort.Search(int(s.last-s.base), func(i int) bool {
		r, err := s.q.host.Store.Header(s.base + uint64(i) + 1)
		return err != nil || s.scale.place(s.q.host.ID, r.Received).Latest.Add(margin).After(s.from)
	})
	if before == 0 {
		return 0
	}
	return s.base + uint64(before)
}

func (s sweep) visit(r store.Record) error {
	alerts, act := subjectsOf(r)
	if len(alerts) == 0 && !act {
		return nil
	}
	at := s.timeOf(r)
	if !s.meets(at, at) {
		return nil
	}
	if act {
		s.acts = append(s.acts, dated{r.Position, at.Middle().UnixMilli()})
	}
	s.q.board.RLock()
	defer s.q.board.RUnlock()
	for _, id := range alerts {
		if present, found := s.q.board.Index.Resolve(id); found && !s.listed[present] {
			in, err := s.q.incident(present.String())
			if err != nil {
				return err
			}
			s.list(in)
		}
	}
	return nil
}

// subjectsOf returns the alerts whose incidents a record touches, and whether it is an act that no incident's timeline need show.
func subjectsOf(r store.Record) (alerts []alert.ID, act bool) {
	var objects []string
	switch kind, data := alertlog.PayloadOf(r.Event); {
	case kind == alertlog.AlertPayload:
		id, _ := alertlog.AlertIn(r.Event)
		alerts = append(alerts, id)
	case kind == alertlog.NotePayload:
		object := alertlog.DecodeNote(data).Object
		_, ofAlert := ownership.AlertOf(object)
		objects, act = []string{object}, !ofAlert
	case kind == alertlog.DecisionPayload:
		decision := alertlog.DecodeDecision(data)
		action, _ := incident.ParseAction(decision.Action)
		objects, alerts = []string{decision.Object}, slices.Clone(action.Alerts)
	case kind == alertlog.RegisterPayload:
		record := register.Decode(data)
		objects, act = record.Objects, record.Summary != "" && record.Kind != model.KindHandOver
	case kind == alertlog.StaffPayload:
		act = true
	case r.Kind == event.KindField:
		field, _ := ownership.FieldOf(r.Event)
		_, ofAlert := ownership.AlertOf(field.Object)
		objects, act = []string{field.Object}, !ofAlert
	case r.Kind == event.KindOperation:
		if carried := event.CallOf(r.Event); carried.App == event.AppOwnership {
			call, _ := ownership.DecodeCall(carried.Data)
			objects = call.Objects
		}
	}
	for _, object := range objects {
		if id, ok := ownership.AlertOf(object); ok {
			alerts = append(alerts, id)
		}
	}
	return alerts, act
}
