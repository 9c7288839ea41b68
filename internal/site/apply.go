package site

import (
	"fmt"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/notify"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/strongops"
)

// live is false during the replay, when nothing is news.
func (s *Site) live() bool { return s.ownLog != 0 }

// applyEffects needs the write lock, except during the replay.
func (s *Site) applyEffects(effects []replica.Effect, received int64) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case *replica.Delivery:
			s.applyRecord(store.Record{Position: e.Position, Received: received, Event: e.Event}, e.Site)
		case *replica.Execution:
			s.applyExecution(e, received)
		case replica.Voided:
			s.operations.void(e.Call.ID)
			s.answerCall(e.Call.ID, nil)
		case replica.Installed:
			s.applyView(e)
		case replica.Retired:
			s.applyRetirement(e)
		case replica.Behind:
			s.fetchSnapshot(s.links[e.Peer])
		}
	}
}

func (s *Site) applyRecord(r store.Record, origin string) {
	s.position = r.Position
	if _, known := s.logSites[r.Log]; !known {
		s.logSites[r.Log] = origin
	}
	switch r.Kind {
	case event.KindBegin:
		s.history.network = append(s.history.network, r.Position)
	case event.KindField:
		s.history.add(event.ReadField(codec.NewReader(r.Meta)).Object, mark{position: r.Position})
	}
	switch kind, data := payloadOf(r.Event); kind {
	case alertPayload:
		s.applyAlert(r, origin, data)
	case notePayload:
		s.history.add(decodeNote(data).object, mark{position: r.Position})
	case decisionPayload:
		s.applyDecision(r, decodeDecision(data))
	case notifyPayload:
		s.applyNotification(r, origin, data)
	case receiptsPayload:
		if origin == s.cfg.ID && !s.live() {
			s.receipts = s.receipts[:0]
		}
	case contactPayload:
		s.history.network = append(s.history.network, r.Position)
	}
}

func (s *Site) applyAlert(r store.Record, origin string, digest []byte) {
	change, err := s.index.Add(r.Position, stampOf(r.Event), digest)
	if err != nil {
		s.log.WithError(err).WithField("event", r.ID).Error("an alert is stored but cannot be listed")
		return
	}
	if origin != s.cfg.ID {
		s.noteReceipt(r)
	}
	if len(change.Merged) > 0 || change.Regrouped || s.claims.awaits(change.Alert) {
		s.claims.regrouped()
	}
	if change.Duplicate {
		s.history.copies[change.Alert] = append(s.history.copies[change.Alert], mark{position: r.Position})
	} else if s.live() {
		s.metrics.alerts.Inc()
	}
	s.changed(change.Incident)
	if change.Regrouped {
		s.changed(change.Alert)
	}
}

func (s *Site) applyDecision(r store.Record, d decision) {
	action, err := s.index.Apply(stampOf(r.Event), d.action)
	if err != nil {
		s.log.WithError(err).WithField("event", r.ID).Error("an operator's decision cannot be applied")
		return
	}
	s.claims.regrouped()
	concerned := action.Alerts
	if id, ok := alertOfObject(d.object); ok {
		concerned = append([]alert.ID{id}, concerned...)
	}
	for _, id := range concerned {
		s.history.byAlert[id] = append(s.history.byAlert[id], mark{position: r.Position})
	}
	s.changed(concerned...)
}

func (s *Site) applyNotification(r store.Record, origin string, data []byte) {
	s.observer.Deliver(origin, data)
	switch record, err := notify.DecodeRecord(data); {
	case err != nil:
	case record.Outcome == "":
		s.history.receivers[origin] = r.Position
	case record.Incident != "":
		s.history.add(incidentPrefix+record.Incident, mark{position: r.Position})
	default:
		s.history.network = append(s.history.network, r.Position)
	}
}

func (s *Site) applyExecution(e *replica.Execution, now int64) {
	op := &operation{Execution: e, after: s.position, time: now}
	op.position, _ = s.core.PositionOf(e.Event)
	s.operations.add(op)
	s.answerCall(e.Call.ID, op)

	request := e.Call.Request
	concerned := s.claims.apply(request, e.Result, s.core.Table())
	for _, object := range request.Objects {
		if id, ok := alertOfObject(object); ok && isIncidentObject(object) && op.position != 0 {
			s.history.byAlert[id] = append(s.history.byAlert[id], mark{op.position, op})
		}
	}
	s.changed(concerned...)
	if s.live() {
		s.logLosses(request, e.Result)
	}
}

func (s *Site) logLosses(request strongops.Request, result strongops.Result) {
	for _, lost := range result.Ended {
		if lost.Owner.Site == s.cfg.ID && lost.Owner != request.Caller {
			s.log.Warnf("%q has lost %q to %q at site %s", lost.Owner.By, lost.Object, request.Caller.By, request.Caller.Site)
			return
		}
	}
}

func (s *Site) applyView(installed replica.Installed) {
	s.view = installed.View
	s.history.network = append(s.history.network, s.position)
	if !s.live() {
		return
	}
	s.metrics.views.Inc()
	s.gate.Store(s.core.Gate())
	s.closeExpelled()
	// A site that is catching up passes through old views, and they are no news.
	if own, _ := s.view.Seats.Seat(s.cfg.ID); own.Log != s.ownLog {
		s.log.Debug(describeView(s.view))
		return
	}
	s.log.Info(describeView(s.view))
	for _, seat := range s.view.Seats {
		if former, _ := installed.Previous.Seats.Seat(seat.Site); former.Life != 0 && seat.Life != 0 && former.Life != seat.Life {
			s.warnOfNewLife(event.Retire{Site: seat.Site, Life: former.Life, Reason: "its data directory is new, emptied or restored"})
		}
		if seat.Log == 0 && !installed.Previous.Seats.Idle(seat.Site) {
			s.observer.Idle(seat.Site, s.view.Number)
		}
	}
	for _, selection := range s.claims.held {
		if id, ok := alertOfObject(selection.Object); ok {
			s.changed(id)
		}
	}
}

func (s *Site) applyRetirement(retired replica.Retired) {
	s.history.network = append(s.history.network, s.position)
	if s.live() {
		s.gate.Store(s.core.Gate())
		s.warnOfNewLife(event.Retire(retired))
	}
}

// warnOfNewLife gives only the first reason for the end of a life, which is the most exact.
func (s *Site) warnOfNewLife(retired event.Retire) {
	if s.endedLives[retired.Site] != retired.Life {
		s.endedLives[retired.Site] = retired.Life
		s.log.Warn(describeRetirement(retired))
		s.remember("retired "+retired.Site, describeRetirement(retired), 24*time.Hour)
	}
}

func describeRetirement(retired event.Retire) string {
	return fmt.Sprintf("site %s starts a new life: %s", retired.Site, retired.Reason)
}

// changed tells the observer about the incidents of these alerts.
func (s *Site) changed(alerts ...alert.ID) {
	if !s.live() || !s.observer.Enabled() {
		return
	}
	var last alert.ID
	for _, alert := range alerts {
		if id, found := s.index.Resolve(alert); found && id != last {
			s.observer.Changed(id.String())
			last = id
		}
	}
}
