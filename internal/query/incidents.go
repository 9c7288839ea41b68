package query

import (
	"context"
	"encoding/json"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/board"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/strongops"
)

const (
	// maxMessages bounds the alerts that an incident's page shows in full.
	maxMessages = 100
	// maxWarnings bounds the warnings that it lists, and the current alerts of them all.
	maxWarnings = 200
	// maxDrawn and maxDrawnBytes bound the live alerts whose areas make up an incident's.
	maxDrawn      = 2000
	maxDrawnBytes = 16 << 20
)

// An IncidentQuery asks for one page of incidents.
type IncidentQuery struct {
	Filter incident.Filter
	Page   incident.Page
	// Owned, if set, picks those with an owner who is not orphaned, or the others.
	Owned *bool
	// Brief leaves out the IDs of the alerts.
	Brief bool
}

// Incidents returns one page.
func (q *Reader) Incidents(ctx context.Context, wanted IncidentQuery) (model.Incidents, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Incidents{}, err
	}
	q.board.RLock()
	defer q.board.RUnlock()
	if wanted.Owned != nil {
		wanted.Filter.Incident = func(id alert.ID) bool {
			held := q.board.Claims.On(id)
			return *wanted.Owned == (len(held) > 0 && !q.board.View.Seats.Idle(held[0].Owner.Site))
		}
		if *wanted.Owned {
			wanted.Filter.Among = func(yield func(alert.ID) bool) {
				q.board.Claims.Incidents()(func(id alert.ID, _ []strongops.Selection) bool { return yield(id) })
			}
		}
	}
	wanted.Filter.Places = q.Places()
	found, next, err := q.board.Index.Incidents(wanted.Filter, wanted.Page, q.host.Now())
	page := model.Incidents{Incidents: make([]model.Incident, len(found)), Next: next}
	for i, summary := range found {
		in := &page.Incidents[i]
		*in = q.describeIncident(summary, wanted.Brief)
		// A page of those would hold the lock for seconds, and nobody is paged meanwhile.
		if in.RelatedOmitted = q.board.Index.FarBack(summary.ID, q.host.Now()); !in.RelatedOmitted {
			q.relate(in, summary.ID)
		}
	}
	return page, queryError(err)
}

// Brief returns an incident without its alerts.
func (q *Reader) Brief(ctx context.Context, id string) (model.Incident, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Incident{}, err
	}
	q.board.RLock()
	defer q.board.RUnlock()
	in, err := q.incident(id)
	if parsed, _ := alert.ParseID(in.ID); err == nil {
		q.relate(&in, parsed)
	}
	return in, err
}

// incident leaves out the alerts and the related incidents. It needs the read lock.
func (q *Reader) incident(text string) (model.Incident, error) {
	id, err := q.board.Resolve(text)
	if err != nil {
		return model.Incident{}, err
	}
	summary, err := q.board.Index.Incident(id, q.host.Now())
	return q.describeIncident(summary, true), err
}

func (q *Reader) describeIncident(summary incident.Summary, brief bool) model.Incident {
	described := model.Incident{
		ID: summary.ID.String(), State: string(summary.State), Severity: summary.Severity.String(), Peak: summary.Peak.String(),
		Title: summary.Title, Area: summary.Area, Status: summary.Status, Hazards: append([]string{}, summary.Hazards...),
		Start: summary.Start, End: summary.End, Updated: summary.Updated, Count: summary.Count, Lead: summary.Face.String(),
		Related: []string{}, Reopened: summary.Reopened,
	}
	described.Owner, described.Displaced = q.board.Owners(summary.ID)
	if !brief {
		described.Alerts = names(q.board.Index.Members(summary.ID))
	}
	return described
}

// Incident returns all that is known of one incident.
func (q *Reader) Incident(ctx context.Context, id string) (model.IncidentDetail, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.IncidentDetail{}, err
	}
	detail, line, _, err := q.detail(ctx, id, maxTimeline)
	if err == nil {
		err = explain(ctx, q, scaleFor(q, line), line)
	}
	detail.Timeline = line.entries()
	return detail, err
}

// detail also returns the bytes of CAP that its messages came from.
func (q *Reader) detail(ctx context.Context, id string, entries int) (detail model.IncidentDetail, line timeline, size int, err error) {
	shown, marks, err := q.outline(id, &detail)
	if err != nil {
		return detail, nil, 0, err
	}
	if detail.Messages, size, err = q.describeAlerts(ctx, shown); err != nil {
		return detail, nil, 0, err
	}
	for i := range detail.Warnings {
		w := &detail.Warnings[i]
		if n := slices.IndexFunc(detail.Messages, func(a model.Alert) bool { return a.Warning == w.ID }); n >= 0 {
			w.Sender = detail.Messages[n].Sender
		}
	}
	var shape *area.Geometry
	if shape, detail.Undrawn = q.draw(detail.Incident); shape != nil {
		detail.Geometry, _ = json.Marshal(shape)
	}
	if line, detail.Omitted, err = q.timeline(ctx, marks, entries); err != nil {
		return detail, nil, 0, err
	}
	objects := q.fieldObjects(detail.ID)
	for _, step := range line {
		if step.Kind == model.KindField {
			objects = append(objects, step.Objects...)
		}
	}
	detail.Fields = []model.Field{}
	if len(objects) > 0 {
		detail.Fields, err = q.fields(ctx, objects)
	}
	for i := range detail.Fields {
		detail.Fields[i].Object = ownership.IncidentPrefix + detail.ID
	}
	return detail, line, size, err
}

// fieldObjects names where an incident's fields are even if its timeline no longer reaches
// back to them. After a split, those under its plain name may be the remainder's.
func (q *Reader) fieldObjects(text string) (objects []string) {
	id, _ := alert.ParseID(text)
	q.board.RLock()
	defer q.board.RUnlock()
	if home, _, _ := q.board.Index.Home(id, 0, 0); home == id {
		objects = append(objects, ownership.IncidentObject(id))
	}
	for _, held := range q.board.Claims.On(id) {
		if ownership.IsIncident(held.Object) {
			objects = append(objects, held.Object)
		}
	}
	return objects
}

// outline takes from the state, at one moment, what an incident's page needs.
func (q *Reader) outline(text string, detail *model.IncidentDetail) (shown []incident.Alert, marks []board.Mark, err error) {
	q.board.RLock()
	defer q.board.RUnlock()
	if detail.Incident, err = q.incident(text); err != nil {
		return nil, nil, err
	}
	id, _ := alert.ParseID(detail.ID)
	links, err := q.board.Index.Links(id)
	detail.Links = make([]model.Link, len(links))
	for i, link := range links {
		detail.Links[i] = model.Link{From: link.From.String(), To: link.To.String(), Kind: link.Kind, Reason: link.Reason}
	}
	if err != nil {
		return nil, nil, err
	}
	if detail.Relations, err = q.describeRelations(q.relate(&detail.Incident, id)); err != nil {
		return nil, nil, err
	}
	current, err := q.listWarnings(id, detail)
	members, now := q.board.Index.Members(id), q.host.Now()
	detail.Alerts = names(members)
	for i, member := range members {
		if i >= len(members)-maxMessages || detail.Alerts[i] == detail.Lead || current[member] {
			alert, _ := q.board.Index.Alert(member, now)
			shown = append(shown, alert)
		}
	}
	return shown, marksOfAlerts(q.board, members), err
}

// marksOfAlerts finds every copy of some alerts, and all that is about them. It needs the read lock.
func marksOfAlerts(b *board.Board, alerts []alert.ID) (marks []board.Mark) {
	for _, id := range alerts {
		position, _ := b.Index.Position(id)
		marks = append(append(append(marks, board.Mark{Position: position}), b.History.CopiesOf(id)...), b.History.OfAlert(id)...)
	}
	return marks
}

// marksOfIncident returns an incident, without its related ones, and where its timeline is stored.
func marksOfIncident(q *Reader, text string) (model.Incident, []board.Mark, error) {
	q.board.RLock()
	defer q.board.RUnlock()
	in, err := q.incident(text)
	if err != nil {
		return in, nil, err
	}
	id, _ := alert.ParseID(in.ID)
	return in, marksOfAlerts(q.board, q.board.Index.Members(id)), nil
}
