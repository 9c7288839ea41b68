package site

import (
	"context"
	"slices"
	"sort"
	"time"

	"alertnet/internal/incident"
	"alertnet/internal/model"
)

// maxReported bounds a shift's report to its worst incidents.
const maxReported = 200

// ReportIncident says who knew what of one incident, and when.
func (s *Site) ReportIncident(ctx context.Context, id string) (model.Report, error) {
	return s.report(ctx, model.Report{}, []string{id})
}

// ReportSince covers every incident that was in force, or worked on, after a time.
func (s *Site) ReportSince(ctx context.Context, since time.Time) (model.Report, error) {
	var ids []string
	seen := map[string]bool{}
	add := func(id string) {
		if id != "" && !seen[id] {
			seen[id], ids = true, append(ids, id)
		}
	}
	query := IncidentQuery{Filter: incident.Filter{From: since}, Page: incident.Page{Limit: incident.MaxLimit, Order: incident.WorstFirst}, Brief: true}
	for more := true; more && ctx.Err() == nil && len(ids) < 100*incident.MaxLimit; {
		page, err := s.Incidents(query)
		if err != nil {
			return model.Report{}, err
		}
		for _, in := range page.Incidents {
			add(in.ID)
		}
		query.Page.After, more = page.Next, page.Next != ""
	}
	for _, id := range s.workedOn(s.positionAt(since)) {
		add(id)
	}
	shown := min(len(ids), maxReported)
	return s.report(ctx, model.Report{Since: since.UTC(), Omitted: len(ids) - shown}, ids[:shown])
}

// workedOn lists the incidents with a note, a selection or the like after a position.
func (s *Site) workedOn(position uint64) (ids []string) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	for alert, marks := range s.history.byAlert {
		if id, found := s.index.Resolve(alert); found && marks[len(marks)-1].position > position {
			ids = append(ids, id.String())
		}
	}
	slices.Sort(ids)
	return ids
}

func (s *Site) report(ctx context.Context, report model.Report, ids []string) (model.Report, error) {
	report.Site, report.Generated, report.Incidents = s.cfg.ID, time.Now().UTC(), []model.IncidentDetail{}
	var lines []timeline
	from, until := report.Since, time.Time{}
	for total := 0; len(lines) < len(ids) && total <= maxPageBytes; {
		detail, line, size, err := s.detail(ctx, ids[len(lines)])
		if err != nil {
			return report, err
		}
		report.Incidents, lines, total = append(report.Incidents, detail), append(lines, line), total+size
	}
	report.Omitted += len(ids) - len(lines)
	if err := s.trace(ctx, true, lines...); err != nil {
		return report, err
	}
	for i, line := range lines {
		report.Incidents[i].Timeline = line.entries()
	}
	if from.IsZero() {
		from, until = periodOf(report.Incidents[0])
	}
	network, _, err := s.timeline(ctx, s.networkMarks(from, until))
	if err != nil {
		return report, err
	}
	report.Network = network.entries()
	report.Sites, err = read(ctx, s, func() []string { return slices.Clone(s.core.Sites()) })
	return report, err
}

// periodOf starts early, so that an outage which delayed the first alert is in
// it. The period of an active incident has no end.
func periodOf(in model.IncidentDetail) (from, until time.Time) {
	const margin = 6 * time.Hour
	from, until = time.Now(), in.End
	for _, entry := range in.Timeline {
		if entry.Time.Before(from) {
			from = entry.Time
		}
		if entry.Received.After(until) {
			until = entry.Received
		}
	}
	if in.State == string(incident.Active) {
		return from.Add(-margin), time.Time{}
	}
	return from.Add(-margin), until.Add(margin)
}

func (s *Site) networkMarks(from, until time.Time) (marks []mark) {
	first, last := s.positionAt(from), ^uint64(0)
	if !until.IsZero() {
		last = s.positionAt(until)
	}
	s.mu.RLock()
	defer s.mu.RUnlock()
	for _, position := range s.history.network {
		if position > first && position <= last {
			marks = append(marks, mark{position: position})
		}
	}
	return marks
}

// positionAt returns the last position received before a time, or the base.
func (s *Site) positionAt(t time.Time) uint64 {
	s.mu.RLock()
	base, last := s.base, s.position
	s.mu.RUnlock()
	return base + uint64(sort.Search(int(last-base), func(i int) bool {
		r, err := s.store.Header(base + uint64(i) + 1)
		return err != nil || r.Received >= t.UnixMilli()
	}))
}
