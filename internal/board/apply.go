package board

import (
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/notify"
	"alertnet/internal/ownership"
	"alertnet/internal/register"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// Apply implements engine.Follower.
func (b *Board) Apply(entries []engine.Entry, reached engine.Cursor) error {
	b.Lock()
	defer b.Unlock()
	for _, entry := range entries {
		switch e := entry.Effect.(type) {
		case *replica.Delivery:
			r, origin, _ := entry.Record()
			b.applyRecord(r, origin)
		case *replica.Execution:
			b.applyExecution(e, entry)
		case replica.Voided:
			b.Operations.void(e.Call)
		case replica.Installed:
			b.applyView(e)
		case replica.Retired:
			b.History.list(networkKind, b.Position)
		}
	}
	// A returning site's events belong early in the order. One regrouping serves all that are waiting.
	if b.live && (!b.feed.Behind(len(entries)) || !b.Index.Costly()) {
		b.update()
	}
	b.cursor = reached
	b.applied(len(entries))
	close(b.News)
	b.News = make(chan struct{})
	return nil
}

func (b *Board) applyRecord(r store.Record, origin string) {
	if b.Position = r.Position; b.live {
		b.Recent.Add(r)
	}
	b.History.Traffic.note(r.Position, r.Event)
	b.lastOf[r.Log] = r.Position
	if _, known := b.LogSites[r.Log]; !known {
		b.LogSites[r.Log] = origin
	}
	if r.Kind == event.KindBegin {
		b.History.list(networkKind, r.Position)
	}
	b.touched.alerts(settle(b.Index, r.Event)...)
	if field, ok := ownership.FieldOf(r.Event); ok {
		if _, ofAlert := ownership.AlertOf(field.Object); ofAlert && ownership.IsIncident(field.Object) {
			b.fileWithClaim(field.Object, field.Token, filing{position: r.Position})
		} else {
			b.file(field.Object, r.Position, r.Lamport)
		}
	}
	switch kind, data := alertlog.PayloadOf(r.Event); kind {
	case alertlog.AlertPayload:
		b.applyAlert(r)
	case alertlog.NotePayload:
		b.file(alertlog.DecodeNote(data).Object, r.Position, r.Lamport)
	case alertlog.DecisionPayload:
		b.applyDecision(r, alertlog.DecodeDecision(data))
	case alertlog.NotifyPayload:
		b.applyNotification(r, origin, data)
	case alertlog.RegisterPayload:
		for _, object := range register.Decode(data).Objects {
			b.file(object, r.Position, r.Lamport)
		}
	case alertlog.ContactPayload:
		b.History.list(networkKind, r.Position)
	}
}

// update regroups once for all that has arrived together.
func (b *Board) update() {
	b.Index.UpdateEach(func(changed []alert.ID) {
		b.Claims.Regroup(changed...)
		b.touched.alerts(changed...)
		b.changed(changed...)
	})
}

func (b *Board) applyAlert(r store.Record) {
	id, duplicate, err := b.Index.Add(r.Position, StampOf(r.Event), digestOf(b.store, r))
	if err != nil {
		b.log.WithError(err).WithField("event", r.ID).Error("an alert is stored but cannot be listed")
		return
	}
	if b.Claims.Arrived(id); duplicate {
		b.History.list(idGroup(copyKind, id), r.Position)
		b.touched.alerts(id)
	}
}

func (b *Board) applyDecision(r store.Record, d alertlog.Decision) {
	action, err := b.Index.Apply(StampOf(r.Event), d.Action)
	if err != nil {
		b.log.WithError(err).WithField("event", r.ID).Error("an operator's decision cannot be applied")
		return
	}
	concerned, regroups := action.Alerts, action.Verb == incident.Merge || action.Verb == incident.Split
	switch action.Verb {
	case incident.Close, incident.Reopen:
		concerned = concerned[:1]
	case incident.Split:
		b.update()
		if stayer, found := b.Index.Stayer(StampOf(r.Event)); found {
			b.History.move(b.Index.Members(action.Alerts[0]), stayer, r.Lamport)
		}
	}
	if id, ok := ownership.AlertOf(d.Object); ok {
		concerned = append([]alert.ID{id}, concerned...)
	}
	for _, id := range concerned {
		if regroups {
			b.fileUnder(id, filing{position: r.Position, ofAlert: true})
		} else {
			b.file(ownership.IncidentObject(id), r.Position, r.Lamport)
		}
	}
}

func (b *Board) applyNotification(r store.Record, origin string, data []byte) {
	if b.live && !b.Index.Costly() {
		// The record may be about an alert that came just before it.
		b.update()
	}
	b.observer.Deliver(origin, data)
	record, err := notify.DecodeRecord(data)
	if err != nil {
		return
	}
	b.History.report(origin, record.Time, r.Position)
	switch {
	case record.Outcome == "":
		b.History.Receivers[origin] = r.Position
	case record.Incident != "" && !record.Kind.IsBulletin():
		b.file(ownership.IncidentPrefix+record.Incident, r.Position, r.Lamport)
	default:
		b.History.list(networkKind, r.Position)
	}
}

func (b *Board) applyExecution(x *replica.Execution, entry engine.Entry) {
	if x.Call.App == event.AppDatabase {
		// There may be thousands a second, which would crowd out the selections.
		b.Operations.begin(x.Order)
		return
	}
	result, ours := entry.Result.(ownership.Result)
	op := &Operation{Operation: result.Operation, ID: x.Call.ID, Order: x.Order, Event: x.Event, Position: x.Position, After: b.Position, Received: entry.Received}
	if b.Operations.add(op); !ours {
		return
	}
	if len(result.Incidents) > 0 && op.Position != 0 {
		b.History.put(op.Position, operationKind, number(op.Position), op.encode())
		for _, object := range result.Incidents {
			if _, ok := ownership.AlertOf(object); ok {
				b.fileWithClaim(object, op.Order, filing{position: op.Position, ran: true})
			}
		}
	}
	if b.live && slices.ContainsFunc(op.Objects, ownership.StandsForIncident) {
		b.update()
		b.tellOwners(op)
	}
	b.changed(b.Claims.Apply(result)...)
	for _, lost := range op.Former {
		if b.live && lost.Owner.Site == b.site && !op.IsCaller(lost.Owner) {
			b.log.Warnf("%q has lost %q to %q at site %s", lost.Owner.By, lost.Object, op.Caller.By, op.Caller.Site)
		}
	}
}

func (b *Board) applyView(installed replica.Installed) {
	b.View = installed.View
	b.History.list(networkKind, b.Position)
	// A site that is catching up passes through old views, and they are no news.
	if !installed.Member {
		return
	}
	for _, seat := range b.View.Seats {
		if seat.Log == 0 && !installed.Previous.Seats.Idle(seat.Site) {
			b.idled[seat.Site] = idling{b.View.Number, b.Position}
			b.observer.Idle(seat.Site, b.View.Number)
		}
	}
	for id := range b.Claims.Incidents() {
		b.changed(id)
	}
}

// changed tells the observer about the incidents of these alerts.
func (b *Board) changed(alerts ...alert.ID) {
	if !b.live || !b.observer.Enabled() {
		return
	}
	var last alert.ID
	for _, member := range alerts {
		if id, found := b.Index.Resolve(member); found && id != last {
			b.observer.Changed(id.String())
			last = id
		}
	}
}
