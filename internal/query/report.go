package query

import (
	"context"
	"slices"
	"sort"
	"time"

	"alertnet/internal/board"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
)

// maxReported bounds a shift's report to its worst incidents.
const maxReported = 200

// ReportIncident says who knew what of one incident, and when.
func (q *Reader) ReportIncident(ctx context.Context, id string) (model.Report, error) {
	if err := q.board.CatchUp(ctx); err != nil {
		return model.Report{}, err
	}
	return q.report(ctx, model.Report{}, []string{id})
}

// ReportSince covers every incident that was in force, or worked on, after a time.
func (q *Reader) ReportSince(ctx context.Context, since time.Time) (model.Report, error) {
	var ids []string
	seen := map[string]bool{}
	add := func(id string) {
		if id != "" && !seen[id] {
			seen[id], ids = true, append(ids, id)
		}
	}
	query := IncidentQuery{Filter: incident.Filter{From: since}, Page: incident.Page{Limit: incident.MaxLimit, Order: incident.WorstFirst}, Brief: true}
	for more := true; more && ctx.Err() == nil && len(ids) < 100*incident.MaxLimit; {
		page, err := q.Incidents(ctx, query)
		if err != nil {
			return model.Report{}, err
		}
		for _, in := range page.Incidents {
			add(in.ID)
		}
		query.Page.After, more = page.Next, page.Next != ""
	}
	for _, id := range q.workedOn(q.positionAt(since)) {
		add(id)
	}
	shown := min(len(ids), maxReported)
	return q.report(ctx, model.Report{Since: since.UTC(), Omitted: len(ids) - shown}, ids[:shown])
}

// workedOn lists the incidents with a note, a selection or the like after a position.
func (q *Reader) workedOn(position uint64) (ids []string) {
	q.board.RLock()
	defer q.board.RUnlock()
	for _, alert := range q.board.History.WorkedOn(position) {
		if id, found := q.board.Index.Resolve(alert); found {
			ids = append(ids, id.String())
		}
	}
	slices.Sort(ids)
	return ids
}

func (q *Reader) report(ctx context.Context, report model.Report, ids []string) (model.Report, error) {
	report.Site, report.Generated, report.Incidents = q.host.ID, q.host.Now().UTC(), []model.IncidentDetail{}
	var lines []timeline
	from, until := report.Since, time.Time{}
	for total := 0; len(lines) < len(ids) && total <= maxPageBytes; {
		detail, line, size, err := q.detail(ctx, ids[len(lines)])
		if err != nil {
			return report, err
		}
		report.Incidents, lines, total = append(report.Incidents, detail), append(lines, line), total+size
	}
	report.Omitted += len(ids) - len(lines)
	if err := q.trace(ctx, true, lines...); err != nil {
		return report, err
	}
	for i, line := range lines {
		report.Incidents[i].Timeline = line.entries()
	}
	if from.IsZero() {
		from, until = periodOf(report.Incidents[0], report.Generated)
	}
	network, _, err := q.timeline(ctx, q.networkMarks(from, until))
	if err != nil {
		return report, err
	}
	report.Network = network.entries()
	report.Sites, err = host.Ask(ctx, q.host.Loop, func() []string { return slices.Clone(q.host.Engine.Core.Sites()) })
	return report, err
}

// periodOf starts early, so that an outage which delayed the first alert is in
// it. The period of an active incident has no end.
func periodOf(in model.IncidentDetail, now time.Time) (from, until time.Time) {
	const margin = 6 * time.Hour
	from, until = now, in.End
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

func (q *Reader) networkMarks(from, until time.Time) []board.Mark {
	first, last := q.positionAt(from), ^uint64(0)
	if !until.IsZero() {
		last = q.positionAt(until)
	}
	q.board.RLock()
	defer q.board.RUnlock()
	return q.board.History.NetworkBetween(first, last)
}

// positionAt returns the last position received before a time, or the base.
func (q *Reader) positionAt(t time.Time) uint64 {
	q.board.RLock()
	base, last := q.board.Base, q.board.Position
	q.board.RUnlock()
	return base + uint64(sort.Search(int(last-base), func(i int) bool {
		r, err := q.host.Store.Header(base + uint64(i) + 1)
		return err != nil || r.Received >= t.UnixMilli()
	}))
}
