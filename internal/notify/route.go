package notify

import (
	"time"

	"alertnet/internal/alert/filter"
	"alertnet/internal/model"
)

// maxAlertsPlaced bounds the alerts of one incident that are read to place it.
// An incident with more is taken to be inside every receiver's area.
const maxAlertsPlaced = 256

// A route is a receiver's wishes.
type route struct {
	filter   *filter.Filter
	statuses []string
	events   []string
	steps    []time.Duration
}

func newRoute(r Receiver) (*route, error) {
	compiled, err := filter.New(r.Filter)
	result := &route{filter: compiled, statuses: r.Statuses, events: r.Events}
	if len(r.Statuses) == 0 {
		result.statuses = []string{"Actual"}
	}
	for _, step := range r.UnownedAfter {
		result.steps = append(result.steps, time.Duration(step))
	}
	return result, err
}

func (r *route) hears(kind Kind) bool {
	return len(r.events) == 0 || containsFold(r.events, string(kind))
}

// takes judges everything about an incident but its place, which costs more.
func (r *route) takes(in model.Incident) bool {
	return in.State == model.Active && containsFold(r.statuses, in.Status) &&
		r.filter.SevereEnough(in.Severity) && r.filter.Concerns(in.Hazards)
}

func (r *route) covers(site Site, id string) bool {
	if r.filter.Everywhere() {
		return true
	}
	read := 0
	for alert := range site.Alerts(id) {
		if read++; read > maxAlertsPlaced || r.filter.Covers(alert) {
			return true
		}
	}
	return read == 0
}
