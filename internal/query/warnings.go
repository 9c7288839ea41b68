package query

import (
	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alert/area"
	"alertnet/internal/incident"
	"alertnet/internal/model"
)

// listWarnings returns the alerts whose text the page needs. It needs the read lock.
func (q *Reader) listWarnings(id alert.ID, detail *model.IncidentDetail) (current map[alert.ID]bool, err error) {
	warnings, total, err := q.board.Index.Warnings(id, maxWarnings, q.host.Now())
	current, detail.Warnings = map[alert.ID]bool{}, []model.Warning{}
	for _, w := range warnings {
		if len(current) >= maxWarnings {
			break
		}
		described := model.Warning{
			ID: w.ID.String(), State: model.Ended, Severity: w.Severity.String(), Title: w.Title, Area: w.Area,
			Start: w.Start, End: w.End, Current: names(w.Current), Count: w.Count,
		}
		if w.Live {
			described.State = model.Active
		}
		for _, member := range w.Current {
			current[member] = true
		}
		detail.Warnings = append(detail.Warnings, described)
	}
	detail.WarningsOmitted = total - len(detail.Warnings)
	return current, err
}

// relate names an incident's related ones. It needs the read lock.
func (q *Reader) relate(in *model.Incident, id alert.ID) []incident.Relation {
	relations := q.board.Index.Relations(id, q.host.Now())
	for _, r := range relations {
		if in.Related = append(in.Related, r.Incident.String()); r.Over && in.Under == "" {
			if state, _, _ := q.board.Index.Standing(r.Incident, q.host.Now()); state == incident.Active {
				in.Under = r.Incident.String()
			}
		}
	}
	return relations
}

// describeRelations needs the read lock.
func (q *Reader) describeRelations(relations []incident.Relation) ([]model.RelatedIncident, error) {
	described := make([]model.RelatedIncident, len(relations))
	for i, r := range relations {
		in, err := q.incident(r.Incident.String())
		if err != nil {
			return nil, err
		}
		described[i] = model.RelatedIncident{
			ID: in.ID, State: in.State, Severity: in.Severity, Title: in.Title, Area: in.Area, Owner: in.Owner, Within: r.Within, Reason: r.Reason,
		}
	}
	return described, nil
}

// Geometry draws where an incident warns, or else its lead.
func (q *Reader) Geometry(in model.Incident) *area.Geometry {
	shape, _ := q.draw(in)
	return shape
}

func (q *Reader) draw(in model.Incident) (shape *area.Geometry, undrawn int) {
	var alerts []*cap.Alert
	live, total := q.live(in), 0
	for _, a := range live[:min(len(live), maxDrawn)] {
		if parsed, size, err := q.readLive(a); err == nil {
			if alerts, total = append(alerts, q.Places().Drawn(parsed)), total+size; total > maxDrawnBytes {
				break
			}
		}
	}
	return area.GeoJSON(alerts...), len(live) - len(alerts)
}

// live returns an incident's live alerts, the worst first, or else its lead.
func (q *Reader) live(in model.Incident) []incident.LiveAlert {
	lead, _ := alert.ParseID(in.Lead)
	q.board.RLock()
	defer q.board.RUnlock()
	live := q.board.Index.Live(lead, q.host.Now())
	if position, found := q.board.Index.Position(lead); found && len(live) == 0 {
		return []incident.LiveAlert{{ID: lead, Position: position}}
	}
	return live
}

// readLive gives only the blocks and places that still warn.
func (q *Reader) readLive(a incident.LiveAlert) (parsed *cap.Alert, size int, err error) {
	r, parsed, err := q.load(a.Position)
	if err != nil {
		return nil, 0, err
	}
	return a.Of(alert.Narrow(parsed, q.host.Now())), r.BodySize, nil
}
