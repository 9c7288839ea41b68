package site

import (
	"context"
	"encoding/json"
	"slices"
	"time"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/incident"
	"alertnet/internal/model"
)

const (
	// maxMessages bounds the alerts that an incident's page shows in full.
	maxMessages = 100
	// maxDrawn bounds the live alerts whose areas make up an incident's.
	maxDrawn = 20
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
func (s *Site) Incidents(q IncidentQuery) (model.Incidents, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if q.Owned != nil {
		q.Filter.Incident = func(id alert.ID) bool {
			held := s.claimed()[id]
			return *q.Owned == (len(held) > 0 && !s.view.Seats.Idle(held[0].Owner.Site))
		}
	}
	found, next, err := s.index.Incidents(q.Filter, q.Page, time.Now())
	page := model.Incidents{Incidents: make([]model.Incident, len(found)), Next: next}
	for i, summary := range found {
		page.Incidents[i] = s.describeIncident(summary, q.Brief)
	}
	return page, queryError(err)
}

// incident needs the read lock.
func (s *Site) incident(text string, brief bool) (model.Incident, error) {
	id, err := s.resolve(text)
	if err != nil {
		return model.Incident{}, err
	}
	summary, err := s.index.Incident(id, time.Now())
	return s.describeIncident(summary, brief), err
}

func (s *Site) describeIncident(summary incident.Summary, brief bool) model.Incident {
	described := model.Incident{
		ID: summary.ID.String(), State: string(summary.State), Severity: summary.Severity.String(), Peak: summary.Peak.String(),
		Title: summary.Title, Area: summary.Area, Status: summary.Status, Hazards: append([]string{}, summary.Hazards...),
		Start: summary.Start, End: summary.End, Updated: summary.Updated, Count: summary.Count, Lead: summary.Face.String(),
	}
	described.Owner, described.Displaced = s.ownersOf(summary.ID)
	if !brief {
		described.Alerts = names(s.index.Members(summary.ID))
	}
	return described
}

// Incident returns all that is known of one incident.
func (s *Site) Incident(ctx context.Context, id string) (model.IncidentDetail, error) {
	detail, line, _, err := s.detail(ctx, id)
	if err == nil {
		err = s.trace(ctx, false, line)
	}
	detail.Timeline = line.entries()
	return detail, err
}

// detail also returns the bytes of CAP that its messages came from.
func (s *Site) detail(ctx context.Context, id string) (detail model.IncidentDetail, line timeline, size int, err error) {
	shown, marks, err := s.outline(id, &detail)
	if err != nil {
		return detail, nil, 0, err
	}
	if detail.Messages, size, err = s.describeAlerts(ctx, shown); err != nil {
		return detail, nil, 0, err
	}
	if shape := s.Geometry(detail.Incident); shape != nil {
		detail.Geometry, _ = json.Marshal(shape)
	}
	if line, detail.Omitted, err = s.timeline(ctx, marks); err != nil {
		return detail, nil, 0, err
	}
	objects := []string{incidentPrefix + detail.ID}
	for _, step := range line {
		if step.Kind == model.KindField {
			objects = append(objects, step.Objects...)
		}
	}
	detail.Fields, err = s.fields(ctx, objects)
	return detail, line, size, err
}

// outline takes from the state, at one moment, what an incident's page needs.
func (s *Site) outline(text string, detail *model.IncidentDetail) (shown []incident.Alert, marks []mark, err error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if detail.Incident, err = s.incident(text, true); err != nil {
		return nil, nil, err
	}
	id, _ := alert.ParseID(detail.ID)
	links, err := s.index.Links(id)
	detail.Links = make([]model.Link, len(links))
	for i, link := range links {
		detail.Links[i] = model.Link{From: link.From.String(), To: link.To.String(), Kind: link.Kind, Reason: link.Reason}
	}
	members, now := s.index.Members(id), time.Now()
	detail.Alerts = names(members)
	for i, member := range members {
		position, _ := s.index.Position(member)
		marks = append(append(marks, mark{position: position}), s.history.byAlert[member]...)
		if i >= len(members)-maxMessages || detail.Alerts[i] == detail.Lead {
			alert, _ := s.index.Alert(member, now)
			shown = append(shown, alert)
		}
	}
	return shown, marks, err
}

// Geometry draws an incident: its lead, and its newest live alerts.
func (s *Site) Geometry(in model.Incident) *area.Geometry {
	var alerts []*cap.Alert
	for _, position := range s.livePositions(in.ID, in.Lead, maxDrawn) {
		if _, alert, err := s.load(position); err == nil {
			alerts = append(alerts, alert)
		}
	}
	return area.GeoJSON(alerts...)
}

// livePositions returns where the lead is stored, and then up to limit other live alerts.
func (s *Site) livePositions(of, lead string, limit int) (positions []uint64) {
	id, _ := alert.ParseID(of)
	first, _ := alert.ParseID(lead)
	s.mu.RLock()
	defer s.mu.RUnlock()
	if position, found := s.index.Position(first); found {
		positions = append(positions, position)
	}
	now := time.Now()
	for _, member := range slices.Backward(s.index.Members(id)) {
		if len(positions) > limit {
			break
		}
		if alert, _ := s.index.Alert(member, now); alert.Live && member != first {
			positions = append(positions, alert.Position)
		}
	}
	return positions
}
