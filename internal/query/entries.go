package query

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/notify"
	"alertnet/internal/ownership"
	"alertnet/internal/register"
	"alertnet/internal/staff"
	"alertnet/internal/store"
	"alertnet/strongops"
)

// entry is describe for the journal and the stream, which show no repeats.
func (q *Reader) entry(r store.Record, op *board.Operation) (e model.Entry, shown bool, err error) {
	if !firstHere(q.board, r) {
		return e, false, nil
	}
	return q.describe(r, op)
}

// describe puts a record into words. It reports false for one that people need not
// see. Op is set for a strong operation. It takes the read lock itself.
func (q *Reader) describe(r store.Record, op *board.Operation) (e model.Entry, shown bool, err error) {
	kind, data := alertlog.PayloadOf(r.Event)
	if r.Kind == event.KindOperation && (op == nil || op.Operation == nil) || r.Kind == event.KindBallot || kind == alertlog.ReceiptsPayload ||
		kind == alertlog.DatabasePayload || kind == alertlog.AppendPayload {
		return e, false, nil
	}
	e = model.Entry{Event: r.String(), Time: moment(r.Time), Received: moment(r.Received)}
	shown = true
	placeEntry(q.board, &e, r, op)
	meta := codec.NewReader(r.Meta)
	switch {
	case op != nil:
		shown = describeOperation(&e, op)
	case kind == alertlog.AlertPayload:
		var alert *cap.Alert
		if alert, err = q.headings.of(q.host.Store, r); err == nil {
			e.By = incident.AuthorOf(data)
			describeMessage(&e, alert)
		}
	case kind == alertlog.NotePayload:
		n := alertlog.DecodeNote(data)
		e.Kind, e.By, e.Text, e.Objects = model.KindNote, n.By, n.Text, []string{n.Object}
		e.Summary = fmt.Sprintf("%s noted on %s: %s", n.By, n.Object, oneLine(n.Text))
	case kind == alertlog.DecisionPayload:
		shown = q.describeDecision(&e, alertlog.DecodeDecision(data))
	case kind == alertlog.NotifyPayload:
		shown = describeNotification(&e, data)
	case kind == alertlog.ContactPayload:
		describeContact(&e, alertlog.DecodeContact(data))
	case kind == alertlog.StaffPayload:
		staff.Describe(&e, data)
	case kind == alertlog.RegisterPayload:
		act := register.Decode(data)
		e.Kind, e.By, e.Name, e.Result, e.Objects, e.Summary = act.Kind, act.By, act.Key, act.Result, act.Objects, oneLine(act.Summary)
		// A record that no person wrote is a site's own bookkeeping.
		shown = act.Summary != ""
	case r.Kind == event.KindField:
		f, _ := ownership.FieldOf(r.Event)
		e.Kind, e.By, e.Objects, e.Name, e.Value, e.Token = model.KindField, f.Writer.By, []string{f.Object}, f.Name, f.Value, f.Token
		e.Summary = fmt.Sprintf("%s set %s of %s to %s", e.By, f.Name, f.Object, oneLine(f.Value))
	case r.Kind == event.KindBegin:
		e.Kind, e.Summary = model.KindStart, fmt.Sprintf("site %s started", e.Site)
	case r.Kind == event.KindView:
		view := event.ReadView(meta)
		e.Kind, e.View, e.Summary = model.KindView, view.Number, view.Describe()
		e.Members, e.Idle = view.Members()
	case r.Kind == event.KindRetire:
		retired := event.ReadRetire(meta)
		e.Kind, e.Peer, e.Summary = model.KindRetired, retired.Site, retired.Describe()
	default:
		shown = false
	}
	if e.Incident == "" && len(e.Objects) > 0 {
		if id, ok := ownership.AlertOf(e.Objects[0]); ok {
			e.Incident = q.Resolve(id.String())
		}
	}
	return e, shown && err == nil, err
}

// placeEntry adds what only the state knows.
func placeEntry(b *board.Board, e *model.Entry, r store.Record, op *board.Operation) {
	b.RLock()
	defer b.RUnlock()
	if e.Site = b.LogSites[r.Log]; op != nil {
		e.Site = cmp.Or(e.Site, op.Caller.Site)
	}
	if id, ofAlert := alertlog.AlertIn(r.Event); ofAlert {
		in, _ := b.Index.Resolve(id)
		e.ID, e.Incident = id.String(), in.String()
	}
}

// firstHere reports false for an alert, a view or a retirement that another site's record had brought here already.
func firstHere(b *board.Board, r store.Record) bool {
	b.RLock()
	defer b.RUnlock()
	if r.Kind == event.KindView || r.Kind == event.KindRetire {
		return b.History.OfNetwork(r.Position)
	}
	if kind, digest := alertlog.PayloadOf(r.Event); kind == alertlog.AlertPayload {
		id, _ := incident.DigestID(digest)
		first, _ := b.Index.Position(id)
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
	e.Summary = what + ": " + oneLine(cmp.Or(e.Text, a.Note, a.Identifier)) + sentBy(e.By)
}

func sentBy(author string) string {
	if author == "" {
		return ""
	}
	return " (sent by " + author + ")"
}

var operationKinds = map[strongops.Verb]struct{ kind, done, tried string }{
	strongops.Select:   {model.KindSelect, "selected", "select"},
	strongops.Deselect: {model.KindDeselect, "released", "release"},
	strongops.Transfer: {model.KindTransfer, "handed over", "hand over"},
	strongops.TakeOver: {model.KindTakeOver, "took over", "take over"},
}

func describeOperation(e *model.Entry, op *board.Operation) bool {
	words, shown := operationKinds[op.Verb]
	e.Kind, e.By, e.Text, e.Objects = words.kind, op.Caller.By, op.Reason, op.Objects
	e.Result, e.Order, e.Token = string(op.Outcome), op.Order, op.Granted
	objects := oneLine(strings.Join(e.Objects, ", "))
	e.Summary = fmt.Sprintf("%s %s %s", e.By, words.done, objects)
	owner := op.Owner()
	switch {
	case op.Outcome == strongops.Released:
		return shown
	case op.Outcome != strongops.Granted:
		e.Summary = fmt.Sprintf("%s could not %s %s", e.By, words.tried, objects)
		if owner = op.Obstacle.Owner; owner.Site != "" {
			e.Owner = &model.Owner{By: owner.By, Site: owner.Site, Token: op.Obstacle.Token}
			e.Summary += fmt.Sprintf(": %s at site %s has it", owner.By, owner.Site)
		}
		return shown
	case op.Verb == strongops.Transfer:
		e.Summary += fmt.Sprintf(" to %s at site %s", owner.By, owner.Site)
	}
	e.Owner = &model.Owner{By: owner.By, Site: owner.Site, Token: op.Granted}
	for _, lost := range op.Former {
		if lost.Owner == owner {
			continue
		}
		e.Former = append(e.Former, model.Owner{By: lost.Owner.By, Site: lost.Owner.Site, Token: lost.Token})
		if op.Verb != strongops.Transfer {
			e.Summary += fmt.Sprintf(" from %s at site %s", lost.Owner.By, lost.Owner.Site)
		}
	}
	e.Summary += because(e.Text)
	return shown
}

func (q *Reader) describeDecision(e *model.Entry, d alertlog.Decision) bool {
	action, err := incident.ParseAction(d.Action)
	e.Kind, e.By, e.Text, e.Objects = string(action.Verb), d.By, d.Reason, []string{d.Object}
	switch action.Verb {
	case incident.Merge:
		e.Summary = fmt.Sprintf("%s merged incidents %s", d.By, q.titles(action.Alerts))
	case incident.Split:
		e.Summary = fmt.Sprintf("%s split off %s", d.By, q.titles(action.Alerts))
	case incident.Close:
		e.Summary = fmt.Sprintf("%s closed %s", d.By, d.Object)
	default:
		e.Summary = fmt.Sprintf("%s reopened %s", d.By, d.Object)
	}
	e.Summary += because(d.Reason)
	return err == nil
}

// titles names the first few alerts by their headlines, or by ID if they are no longer held.
func (q *Reader) titles(ids []alert.ID) string {
	const limit = 4
	var titles []string
	for _, id := range ids[:min(len(ids), limit)] {
		title := id.String()
		if short, _ := q.headingOf(title); short != nil {
			var e model.Entry
			describeMessage(&e, short)
			title = quoted(cmp.Or(e.Text, short.Note, short.Identifier))
		}
		titles = append(titles, title)
	}
	list := strings.Join(slices.Compact(titles), ", ")
	if len(ids) > limit {
		list += fmt.Sprintf(" and %d more", len(ids)-limit)
	}
	return list
}

func quoted(title string) string { return "“" + oneLine(title) + "”" }

func describeNotification(e *model.Entry, data []byte) bool {
	record, err := notify.DecodeRecord(data)
	e.Kind, e.Name, e.Value, e.Result, e.Peer = model.KindNotification, record.Receiver, string(record.Kind), string(record.Outcome), record.IdleSite
	about := "site " + record.IdleSite
	if record.Kind.IsBulletin() {
		_, about, _ = strings.Cut(record.Incident, "/")
	} else if record.Incident != "" {
		about = ownership.IncidentPrefix + record.Incident
		e.Objects = []string{about}
	}
	verb := "notified"
	if record.Outcome != notify.Delivered {
		verb = "failed to notify"
	}
	e.Summary = fmt.Sprintf("site %s %s %s: %s %s", e.Site, verb, record.Receiver, about, strings.ReplaceAll(string(record.Kind), "-here", " for its area"))
	if record.Kind == notify.ClockApart {
		e.Summary = fmt.Sprintf("site %s %s %s: clocks are apart (%s)", e.Site, verb, record.Receiver, about)
	}
	return err == nil && record.Outcome != ""
}

func describeContact(e *model.Entry, c alertlog.Contact) {
	e.Kind, e.Peer, e.Result = model.KindContact, c.Peer, "regained"
	if c.To < c.From {
		e.Result = "lost"
	}
	e.Summary = fmt.Sprintf("site %s %s contact with site %s", e.Site, e.Result, c.Peer)
	switch {
	case c.To == alertlog.Relayed && c.From == alertlog.Direct:
		e.Summary = fmt.Sprintf("site %s lost its link to site %s, and hears it through others", e.Site, c.Peer)
	case c.To == alertlog.Relayed:
		e.Summary += ", through others"
	case c.From == alertlog.Relayed && c.To == alertlog.Direct:
		e.Summary = fmt.Sprintf("site %s regained its link to site %s", e.Site, c.Peer)
	}
}

func because(reason string) string {
	if reason == "" {
		return ""
	}
	return ": " + oneLine(reason)
}

func oneLine(text string) string { return lineOf(text, 200) }

func lineOf(text string, limit int) string {
	text = strings.Join(strings.Fields(text), " ")
	if short := fmt.Sprintf("%.*s", limit, text); len(short) < len(text) {
		return short + "…"
	}
	return text
}
