package query

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"alertnet/internal/alert"
	"alertnet/internal/codec"
	"alertnet/internal/event"
	"alertnet/internal/evidence"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/replica"
	"alertnet/internal/store"
)

// A Reporter opens accounts of incidents and periods. It is safe for concurrent use.
type Reporter struct{ q *Reader }

// NewReporter returns the reporter of a site.
func NewReporter(q *Reader) *Reporter { return &Reporter{q} }

// Ago returns a time before now on the scale of reports, whatever this site's own clock says.
func (p *Reporter) Ago(d time.Duration) time.Time {
	now := p.q.host.Now()
	return scaleOf(p.q, now.Add(-d), time.Time{}).place(p.q.host.ID, now.UnixMilli()).Middle().Add(-d)
}

// Period covers every incident that was in force, or worked on, between two times. A zero until leaves it open.
func (p *Reporter) Period(ctx context.Context, since, until time.Time) (*Account, error) {
	if !until.IsZero() && !until.After(since) {
		return nil, refusal.New(refusal.ErrInvalid, "the period ends at %s, which is not after its start at %s",
			until.UTC().Format(time.RFC3339), since.UTC().Format(time.RFC3339))
	}
	if err := p.q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	a, err := p.open(ctx, scaleOf(p.q, since, until), period{since, until})
	if err != nil {
		return nil, err
	}
	a.Head.Since, a.Head.Until = since.UTC(), until.UTC()
	wanted := IncidentQuery{Filter: incident.Filter{From: since, To: until}, Page: incident.Page{Limit: incident.MaxLimit}, Brief: true}
	for more := true; more; {
		page, err := p.q.Incidents(ctx, wanted)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		for _, in := range page.Incidents {
			a.list(in)
		}
		wanted.Page.After, more = page.Next, page.Next != ""
	}
	if err := (sweep{a, period{since, until}}).run(ctx); err != nil {
		return nil, err
	}
	slices.SortFunc(a.incidents, func(x, y listed) int {
		return cmp.Or(cmp.Compare(y.urgency, x.urgency), cmp.Compare(y.updated, x.updated), strings.Compare(x.id.String(), y.id.String()))
	})
	return a, nil
}

// Chosen covers the incidents of a list, in its order. The period only chooses the scale and the outages.
func (p *Reporter) Chosen(ctx context.Context, since, until time.Time, incidents iter.Seq2[model.Incident, error]) (*Account, error) {
	if err := p.q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	a, err := p.open(ctx, scaleOf(p.q, since, until), period{since, until})
	if err != nil {
		return nil, err
	}
	for in, err := range incidents {
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		a.list(in)
	}
	return a, nil
}

// Incident covers one incident, and the network around its time.
func (p *Reporter) Incident(ctx context.Context, id string) (*Account, error) {
	// An outage that delayed the first alert began before it.
	const margin = 6 * time.Hour
	if err := p.q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	in, marks, err := marksOfIncident(p.q, id)
	if err != nil {
		return nil, err
	}
	during, oldest := period{p.q.host.Now(), in.End}, uint64(store.End)
	for _, m := range marks {
		if r, err := p.q.host.Store.Header(m.Position); err == nil {
			during, oldest = during.with(moment(r.Time)), min(oldest, m.Position)
		}
	}
	around := period{during.from.Add(-margin), during.until.Add(margin)}
	if in.State == model.Active {
		around.until = time.Time{}
	}
	a, err := p.open(ctx, scaleOf(p.q, during.from, during.until), around)
	if err == nil {
		a.Head.Pruned = oldest <= a.base
		a.list(in)
	}
	return a, err
}

// A period with a zero until is open.
type period struct{ from, until time.Time }

func (p period) with(t time.Time) period {
	if t.Before(p.from) {
		p.from = t
	}
	if t.After(p.until) {
		p.until = t
	}
	return p
}

// meets reports whether something may have lasted into the period. Either of its ends may be zero.
func (p period) meets(from, until model.Interval) bool {
	return (until.IsZero() || !until.Latest.Before(p.from)) && (p.until.IsZero() || !from.Earliest.After(p.until))
}

// open reads all that is kept of the network's history, since an outage may have begun at any time.
func (p *Reporter) open(ctx context.Context, s scale, around period) (*Account, error) {
	q := p.q
	a := &Account{q: q, scale: s, listed: map[alert.ID]bool{}}
	a.Head = model.Report{Site: q.host.ID, Scale: s.Site, Generated: s.place(q.host.ID, q.host.Now().UnixMilli()).Middle(), Outages: []model.Outage{}}
	if err := a.noteStanding(ctx); err != nil {
		return nil, err
	}
	q.board.RLock()
	a.base, a.last, a.sites = q.board.Base, q.board.Position, maps.Clone(q.board.LogSites)
	marks := q.board.History.NetworkBetween(0, a.last)
	q.board.RUnlock()
	a.history = evidence.NewNetwork(s.place, a.sites)
	for _, m := range marks {
		r, err := q.host.Store.Header(m.Position)
		if errors.Is(err, store.ErrNotFound) {
			continue
		}
		if err == nil && (r.Kind == event.KindView || r.Kind == event.KindRetire) {
			r, err = a.firstToSay(r)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return nil, err
		}
		a.history.Add(r.Event)
		if at := a.timeOf(r); around.meets(at, at) {
			a.network = append(a.network, dated{r.Position, at.Middle().UnixMilli()})
		}
	}
	a.Head.Lists = a.history.Lists()
	for _, o := range a.history.Outages() {
		if around.meets(o.From, o.Until) {
			a.Head.Outages = append(a.Head.Outages, o)
		}
	}
	return a, nil
}

func (a *Account) noteStanding(ctx context.Context) error {
	h := a.q.host
	status, err := h.Status(ctx)
	if err != nil {
		return err
	}
	var peers []replica.Peer
	a.Head.Sites, err = host.Ask(ctx, h.Loop, func() []string {
		peers = h.Engine.Core.Peers()
		return slices.Clone(h.Engine.Core.Sites())
	})
	if err != nil {
		return err
	}
	a.Head.CutOff = status.Reason
	for _, peer := range peers {
		if peer.Site == h.ID {
			a.life = peer.Life
		} else if !peer.Alive && slices.Contains(a.Head.Sites, peer.Site) {
			a.Head.Unheard = append(a.Head.Unheard, peer.Site)
		}
	}
	return nil
}

// firstToSay picks the same record at every site, of those in which several sites wrote one view or retirement at about one time.
func (a *Account) firstToSay(first store.Record) (store.Record, error) {
	const nearby = 256
	subject := func(r store.Record) [2]uint64 {
		if r.Kind == event.KindView {
			view := event.ReadView(codec.NewReader(r.Meta))
			return [2]uint64{view.Network, view.Number}
		}
		return [2]uint64{event.ReadRetire(codec.NewReader(r.Meta)).Life}
	}
	said := subject(first)
	for r, err := range a.q.host.Store.Headers(first.Position+1, min(first.Position+nearby, a.last)) {
		if err != nil {
			return first, err
		}
		if r.Kind == first.Kind && subject(r) == said && cmp.Or(cmp.Compare(r.Lamport, first.Lamport), cmp.Compare(r.Log, first.Log)) < 0 {
			first = r
		}
	}
	return first, nil
}

// A listed incident is all that an account holds of it between its walks.
type listed struct {
	id      alert.ID
	urgency int
	updated int64
}

func (a *Account) list(in model.Incident) {
	id, _ := alert.ParseID(in.ID)
	if a.listed[id] {
		return
	}
	active := in.State == model.Active
	unowned := active && (in.Owner == nil || in.Owner.Orphaned)
	if a.Head.Counts.Incidents++; active {
		a.Head.Counts.Active++
	}
	if unowned {
		a.Head.Counts.Unowned++
	}
	a.listed[id], a.incidents = true, append(a.incidents, listed{id, urgency(in, active, unowned), in.Updated.Unix()})
}

// urgency puts first what the next shift must pick up first. What is over goes by time alone.
func urgency(in model.Incident, active, unowned bool) (rank int) {
	if !active {
		return 0
	}
	for _, holds := range []bool{active, in.Status == "Actual", unowned} {
		if rank *= 2; holds {
			rank++
		}
	}
	severity, _ := alert.ParseSeverity(in.Severity)
	return rank*8 + int(severity)
}
