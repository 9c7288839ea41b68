package site

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/store"
	"alertnet/strongops"
)

// entry puts a record into words. It reports false for one that people need not
// see. Op is set for a strong operation. It takes the read lock itself.
func (s *Site) entry(r store.Record, op *operation) (e model.Entry, shown bool, err error) {
	kind, data := payloadOf(r.Event)
	if op == nil && r.Kind == event.KindOperation || r.Kind == event.KindBallot || kind == receiptsPayload {
		return e, false, nil
	}
	e = model.Entry{Event: r.String(), Time: moment(r.Time), Received: moment(r.Received)}
	if shown = s.placeEntry(&e, r, op); !shown {
		return e, false, nil
	}
	meta := codec.NewReader(r.Meta)
	switch {
	case op != nil:
		shown = describeOperation(&e, op)
	case kind == alertPayload:
		var alert *cap.Alert
		if alert, err = s.headings.of(s.store, r); err == nil {
			describeMessage(&e, alert)
		}
	case kind == notePayload:
		n := decodeNote(data)
		e.Kind, e.By, e.Text, e.Objects = model.KindNote, n.by, n.text, []string{n.object}
		e.Summary = fmt.Sprintf("%s noted on %s: %s", n.by, n.object, oneLine(n.text))
	case kind == decisionPayload:
		shown = describeDecision(&e, decodeDecision(data))
	case kind == notifyPayload:
		shown = describeNotification(&e, data)
	case kind == contactPayload:
		describeContact(&e, decodeContact(data))
	case r.Kind == event.KindField:
		f := event.ReadField(meta)
		e.Kind, e.By, e.Objects, e.Name, e.Value, e.Token = model.KindField, f.Writer.By, []string{f.Object}, f.Name, f.Value, f.Token
		e.Summary = fmt.Sprintf("%s set %s of %s to %s", e.By, f.Name, f.Object, oneLine(f.Value))
	case r.Kind == event.KindBegin:
		e.Kind, e.Summary = model.KindStart, fmt.Sprintf("site %s started", e.Site)
	case r.Kind == event.KindView:
		view := event.ReadView(meta)
		e.Kind, e.View, e.Summary = model.KindView, view.Number, describeView(view)
		e.Members, e.Idle = membersOf(view)
	case r.Kind == event.KindRetire:
		retired := event.ReadRetire(meta)
		e.Kind, e.Peer, e.Summary = model.KindRetired, retired.Site, describeRetirement(retired)
	default:
		shown = false
	}
	if e.Incident == "" && len(e.Objects) > 0 {
		if id, ok := alertOfObject(e.Objects[0]); ok {
			e.Incident = s.Resolve(id.String())
		}
	}
	return e, shown && err == nil, err
}

// placeEntry adds what only the state knows. Several sites may write the same
// alert, view or retirement, and just the first to arrive here is shown.
func (s *Site) placeEntry(e *model.Entry, r store.Record, op *operation) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	e.Site = s.logSites[r.Log]
	if op != nil {
		e.Site = cmp.Or(e.Site, op.Call.Request.Caller.Site)
		return true
	}
	if r.Kind == event.KindView || r.Kind == event.KindRetire {
		return s.history.ofNetwork(r.Position)
	}
	if kind, digest := payloadOf(r.Event); kind == alertPayload {
		id, _ := incident.DigestID(digest)
		first, _ := s.index.Position(id)
		in, _ := s.index.Resolve(id)
		e.ID, e.Incident = id.String(), in.String()
		return first == r.Position
	}
	return true
}

func describeMessage(e *model.Entry, a *cap.Alert) {
	e.Kind, e.Identifier, e.Sender, e.MsgType, e.Status = model.KindAlert, a.Identifier, a.Sender, a.MsgType, a.Status
	what := a.MsgType
	if alert.IsAllClear(a) {
		what = "All-clear"
	}
	if len(a.Info) > 0 {
		e.Severity, e.Text = alert.SeverityOf(a).String(), strings.Clone(cmp.Or(a.Info[0].Headline, a.Info[0].Event))
		if !alert.IsEnding(a) {
			what += ", " + e.Severity
		}
	}
	if a.Status != "Actual" {
		what = strings.ToUpper(a.Status) + " " + what
	}
	e.Summary = what + ": " + oneLine(cmp.Or(e.Text, a.Note, a.Identifier))
}

var operationKinds = map[strongops.Verb]struct{ kind, done, tried string }{
	strongops.Select:   {model.KindSelect, "selected", "select"},
	strongops.Deselect: {model.KindDeselect, "released", "release"},
	strongops.Transfer: {model.KindTransfer, "handed over", "hand over"},
	strongops.TakeOver: {model.KindTakeOver, "took over", "take over"},
}

func describeOperation(e *model.Entry, op *operation) bool {
	request, result := op.Call.Request, op.Result
	words, shown := operationKinds[request.Verb]
	e.Kind, e.By, e.Text = words.kind, request.Caller.By, op.Call.Reason
	e.Result, e.Order, e.Token = string(result.Outcome), op.order(), result.Token
	e.Objects = request.Objects
	if slices.ContainsFunc(e.Objects, isIncidentObject) {
		e.Objects = slices.DeleteFunc(slices.Clone(e.Objects), func(object string) bool { return strings.HasPrefix(object, alertPrefix) })
	}
	objects := oneLine(strings.Join(e.Objects, ", "))
	e.Summary = fmt.Sprintf("%s %s %s", e.By, words.done, objects)
	owner := request.Caller
	switch {
	case result.Outcome == strongops.Released:
		return shown
	case result.Outcome != strongops.Granted:
		e.Summary = fmt.Sprintf("%s could not %s %s", e.By, words.tried, objects)
		if owner = result.Obstacle.Owner; owner.Site != "" {
			e.Owner = &model.Owner{By: owner.By, Site: owner.Site, Token: result.Obstacle.Token}
			e.Summary += fmt.Sprintf(": %s at site %s has it", owner.By, owner.Site)
		}
		return shown
	case request.Verb == strongops.Transfer:
		owner = request.To
		e.Summary += fmt.Sprintf(" to %s at site %s", owner.By, owner.Site)
	}
	e.Owner = &model.Owner{By: owner.By, Site: owner.Site, Token: result.Token}
	for _, lost := range result.Ended {
		listed := slices.ContainsFunc(e.Former, func(o model.Owner) bool { return o.By == lost.Owner.By && o.Site == lost.Owner.Site })
		if lost.Owner == owner || listed {
			continue
		}
		e.Former = append(e.Former, model.Owner{By: lost.Owner.By, Site: lost.Owner.Site, Token: lost.Token})
		if request.Verb != strongops.Transfer {
			e.Summary += fmt.Sprintf(" from %s at site %s", lost.Owner.By, lost.Owner.Site)
		}
	}
	e.Summary += because(e.Text)
	return shown
}

func describeDecision(e *model.Entry, d decision) bool {
	action, err := incident.ParseAction(d.action)
	e.Kind, e.By, e.Text, e.Objects = string(action.Verb), d.by, d.reason, []string{d.object}
	switch list := oneLine(strings.Join(names(action.Alerts), ", ")); action.Verb {
	case incident.Merge:
		e.Summary = fmt.Sprintf("%s merged incidents %s", d.by, list)
	case incident.Split:
		e.Summary = fmt.Sprintf("%s split off %s", d.by, list)
	case incident.Close:
		e.Summary = fmt.Sprintf("%s closed %s", d.by, d.object)
	default:
		e.Summary = fmt.Sprintf("%s reopened %s", d.by, d.object)
	}
	e.Summary += because(d.reason)
	return err == nil
}

func describeNotification(e *model.Entry, data []byte) bool {
	record, err := notify.DecodeRecord(data)
	e.Kind, e.Name, e.Value, e.Result, e.Peer = model.KindNotification, record.Receiver, string(record.Kind), string(record.Outcome), record.IdleSite
	about := "site " + record.IdleSite
	if record.Incident != "" {
		about = incidentPrefix + record.Incident
		e.Objects = []string{about}
	}
	verb := "notified"
	if record.Outcome != notify.Delivered {
		verb = "failed to notify"
	}
	e.Summary = fmt.Sprintf("site %s %s %s: %s %s", e.Site, verb, record.Receiver, about, record.Kind)
	return err == nil && record.Outcome != ""
}

func describeContact(e *model.Entry, c contact) {
	e.Kind, e.Peer, e.Result = model.KindContact, c.peer, "regained"
	if c.to < c.from {
		e.Result = "lost"
	}
	e.Summary = fmt.Sprintf("site %s %s contact with site %s", e.Site, e.Result, c.peer)
	switch {
	case c.to == relayed && c.from == direct:
		e.Summary = fmt.Sprintf("site %s lost its link to site %s, and hears it through others", e.Site, c.peer)
	case c.to == relayed:
		e.Summary += ", through others"
	case c.from == relayed && c.to == direct:
		e.Summary = fmt.Sprintf("site %s regained its link to site %s", e.Site, c.peer)
	}
}

func membersOf(view event.View) (members, idle []string) {
	for _, seat := range view.Seats {
		if seat.Log != 0 {
			members = append(members, seat.Site)
		} else {
			idle = append(idle, seat.Site)
		}
	}
	return members, idle
}

func describeView(view event.View) string {
	members, idle := membersOf(view)
	if view.Number == 0 {
		return "the network was founded by " + strings.Join(idle, ", ")
	}
	text := fmt.Sprintf("view %d: members %s", view.Number, strings.Join(members, ", "))
	if len(idle) > 0 {
		text += "; idle " + strings.Join(idle, ", ")
	}
	return text
}

func because(reason string) string {
	if reason == "" {
		return ""
	}
	return ": " + oneLine(reason)
}

func oneLine(text string) string {
	const limit = 200
	text = strings.Join(strings.Fields(text), " ")
	if short := fmt.Sprintf("%.*s", limit, text); len(short) < len(text) {
		return short + "…"
	}
	return text
}
