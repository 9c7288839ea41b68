package query

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"slices"

	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/evidence"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/store"
	"alertnet/strongops"
)

// An account reads this many incidents or entries at a time, or one incident if that has more.
const batchIncidents, batchEntries = 500, 10_000

// An Account is a report that has yet to be read. It holds a few words for each
// incident and entry, and reads the rest from the store during a walk. Each walk may
// be made again, and ends at its first error. It is for one goroutine.
type Account struct {
	// Head lacks the incidents, the acts and the network's entries.
	Head model.Report

	q     *Reader
	scale scale
	// base and last are the positions between which the store was whole when the account was opened.
	base, last uint64
	// life is this site's, and sites names the writer of each log.
	life    uint64
	sites   map[uint64]string
	history *evidence.Network

	incidents     []listed
	listed        map[alert.ID]bool
	acts, network []dated
}

// A dated record has its time on the scale, in Unix milliseconds.
type dated struct {
	position uint64
	at       int64
}

func (a *Account) timeOf(r store.Record) model.Interval { return a.scale.place(a.sites[r.Log], r.Time) }

// Overview walks the incidents, the most urgent first, with nothing but Changed added to each.
func (a *Account) Overview(ctx context.Context) iter.Seq2[model.IncidentDetail, error] {
	return func(yield func(model.IncidentDetail, error) bool) {
		for _, l := range a.incidents {
			in, _, err := a.outline(ctx, l.id)
			if !errors.Is(err, refusal.ErrNotFound) && (!yield(in, err) || err != nil) {
				return
			}
		}
	}
}

// outline does not find an incident that has since been pruned, or merged into another of the account's.
func (a *Account) outline(ctx context.Context, id alert.ID) (in model.IncidentDetail, marks []board.Mark, err error) {
	in.Incident, marks, err = marksOfIncident(a.q, id.String())
	if present, _ := alert.ParseID(in.ID); err == nil && present != id && a.listed[present] {
		err = refusal.ErrNotFound
	}
	if err = cmp.Or(err, ctx.Err()); err == nil {
		in.Changed, err = a.lastChange(marks)
	}
	return in, marks, err
}

// lastChange passes over pages, refusals, and all but the first copy of an alert.
func (a *Account) lastChange(marks []board.Mark) (last model.Interval, err error) {
	keep := func(at model.Interval) {
		if at.Middle().After(last.Middle()) {
			last = at
		}
	}
	firsts := map[alert.ID]model.Interval{}
	for _, m := range marks {
		if op := m.Operation; op != nil && (op.Operation == nil || op.Outcome != strongops.Granted && op.Outcome != strongops.Released) {
			continue
		}
		r, err := a.q.host.Store.Header(m.Position)
		if errors.Is(err, store.ErrNotFound) {
			continue
		} else if err != nil {
			return last, err
		}
		if id, ofAlert := alertlog.AlertIn(r.Event); ofAlert {
			if at, first := a.timeOf(r), firsts[id]; first.IsZero() || at.Middle().Before(first.Middle()) {
				firsts[id] = at
			}
		} else if kind, _ := alertlog.PayloadOf(r.Event); kind != alertlog.NotifyPayload {
			keep(a.timeOf(r))
		}
	}
	for _, at := range firsts {
		keep(at)
	}
	return last, nil
}

// Timelines is Overview with each incident's whole timeline, and the receipts of its alerts.
func (a *Account) Timelines(ctx context.Context) iter.Seq2[model.IncidentDetail, error] {
	return a.walk(ctx, false)
}

// Incidents is Timelines with all else that an incident's page shows.
func (a *Account) Incidents(ctx context.Context) iter.Seq2[model.IncidentDetail, error] {
	return a.walk(ctx, true)
}

func (a *Account) walk(ctx context.Context, full bool) iter.Seq2[model.IncidentDetail, error] {
	return func(yield func(model.IncidentDetail, error) bool) {
		for rest := a.incidents; len(rest) > 0; {
			batch, taken, err := a.batch(ctx, rest, full)
			if err != nil {
				yield(model.IncidentDetail{}, err)
				return
			}
			for _, in := range batch {
				if !yield(in, nil) {
					return
				}
			}
			rest = rest[taken:]
		}
	}
}

// batch reads the first few incidents, for which one pass over the store then serves.
func (a *Account) batch(ctx context.Context, from []listed, full bool) (batch []model.IncidentDetail, taken int, err error) {
	var lines []timeline
	for size, entries := 0, 0; taken < min(len(from), batchIncidents) && size <= maxPageBytes && entries < batchEntries; taken++ {
		in, marks, err := a.outline(ctx, from[taken].id)
		var line timeline
		if changed, bytes := in.Changed, 0; err == nil && full {
			in, line, bytes, err = a.q.detail(ctx, in.ID, wholeTimeline)
			in.Changed, size = changed, size+bytes
		} else if err == nil {
			line, _, err = a.q.timeline(ctx, marks, wholeTimeline)
		}
		if errors.Is(err, refusal.ErrNotFound) {
			continue
		} else if err != nil {
			return nil, 0, err
		}
		batch, lines, entries = append(batch, in), append(lines, line), entries+len(line)
	}
	if err := explain(ctx, a.q, a.scale.place, lines...); err != nil {
		return nil, 0, err
	}
	if err := a.addReceipts(ctx, lines); err != nil {
		return nil, 0, err
	}
	for i, line := range lines {
		batch[i].Timeline = line.entries()
	}
	return batch, taken, nil
}

// Acts walks what people did in the period apart from incidents, in the order of time.
func (a *Account) Acts(ctx context.Context) iter.Seq2[model.Entry, error] {
	return a.entries(ctx, a.acts)
}

// Network walks the starts, views, retirements and contacts, in the order of time.
func (a *Account) Network(ctx context.Context) iter.Seq2[model.Entry, error] {
	return a.entries(ctx, a.network)
}

func (a *Account) entries(ctx context.Context, records []dated) iter.Seq2[model.Entry, error] {
	slices.SortFunc(records, func(x, y dated) int { return cmp.Or(cmp.Compare(x.at, y.at), cmp.Compare(x.position, y.position)) })
	return func(yield func(model.Entry, error) bool) {
		for some := range slices.Chunk(records, batchEntries) {
			marks := make([]board.Mark, len(some))
			for i, r := range some {
				marks[i].Position = r.position
			}
			line, _, err := a.q.timeline(ctx, marks, wholeTimeline)
			if err == nil {
				err = explain(ctx, a.q, a.scale.place, line)
			}
			if err != nil {
				yield(model.Entry{}, err)
				return
			}
			// No effect's time is before its cause's, so this order is causal too.
			slices.SortStableFunc(line, func(x, y *step) int { return x.At.Middle().Compare(y.At.Middle()) })
			for _, step := range line {
				if !yield(step.Entry, nil) {
					return
				}
			}
		}
	}
}
