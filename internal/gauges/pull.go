package gauges

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"alertnet/internal/codec"
)

const (
	topic      = "gauges"
	askTimeout = time.Minute
	// framing is about what a link adds to a question and its answer.
	framing = 80
)

// pullFromAll keeps one goroutine for each neighbour, so that a slow link delays no other.
func (g *Gauges) pullFromAll(ctx context.Context) {
	var pulling sync.Map
	for {
		if sites, err := g.cfg.Sites(ctx); err == nil {
			g.keepOnly(sites)
		}
		for _, peer := range g.cfg.Neighbours.List() {
			if _, already := pulling.LoadOrStore(peer, true); !already {
				g.running.Go(func() {
					defer pulling.Delete(peer)
					g.pullFrom(ctx, peer)
				})
			}
		}
		if !rest(ctx, time.Second/2) {
			return
		}
	}
}

// pullFrom asks less and less often while there are no gauges to hear of, to spare a metered link.
func (g *Gauges) pullFrom(ctx context.Context, peer string) {
	for useful := time.Now(); slices.Contains(g.cfg.Neighbours.List(), peer); {
		wants := g.wants(peer)
		pause := g.pull(ctx, peer, wants)
		if g.hasAny(wants) {
			useful = time.Now()
		}
		if !rest(ctx, max(pause, min(time.Since(useful)/4, g.cfg.Pace.Idle))) {
			return
		}
	}
}

func (g *Gauges) hasAny(wants []want) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return slices.ContainsFunc(wants, func(w want) bool { return g.tables[w.site] != nil && len(g.tables[w.site].rows) > 0 })
}

func (g *Gauges) keepOnly(sites []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.sites = sites
	maps.DeleteFunc(g.tables, func(site string, _ *table) bool { return site != g.cfg.Site && !slices.Contains(sites, site) })
	maps.DeleteFunc(g.answered, func(site string, _ time.Time) bool { return !slices.Contains(sites, site) })
}

// pull asks once, and returns how long the link must then rest. A failure needs no report: it shows as gauges that are out of date.
func (g *Gauges) pull(ctx context.Context, peer string, wants []want) time.Duration {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	pace, asked := g.cfg.Pace, time.Now()
	var question codec.Writer
	codec.WriteList(&question, wants, writeWant)
	reply, err := g.cfg.Neighbours.Ask(ctx, peer, topic, question)
	took := time.Since(asked)
	if err == nil {
		_ = g.take(peer, wants, reply, asked)
	}
	paidFor := pace.Every * time.Duration(len(question)+len(reply)+framing) / time.Duration(pace.Page)
	// A link that is slower than the pace assumes, or busy with alerts, is left alone for most of the time.
	return max(pace.Every, paidFor, min(3*took, askTimeout))
}

// wants asks a neighbour for its own gauges, and for those of the sites that do not answer for themselves.
func (g *Gauges) wants(peer string) (wants []want) {
	linked := g.cfg.Neighbours.List()
	g.mu.Lock()
	defer g.mu.Unlock()
	for _, site := range g.sites {
		direct := slices.Contains(linked, site) && time.Since(g.answered[site]) < g.cfg.Pace.OutOfDate*2/3
		if site == peer || site != g.cfg.Site && !direct {
			t := g.tableOf(site)
			wants = append(wants, want{site, t.epoch, t.cursors})
		}
	}
	return wants
}

func (g *Gauges) take(peer string, wants []want, reply []byte, asked time.Time) error {
	data, err := unpack(reply)
	if err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.answered[peer] = time.Now()
	in := codec.NewReader(data)
	for _, w := range wants {
		if in.Bool() {
			g.tableOf(w.site).take(in, w, w.site == peer, asked)
		}
	}
	return in.Err()
}

// answer fills a page, trying less each time that the rows do not compress into it.
func (g *Gauges) answer(_ context.Context, _ string, question []byte) (reply []byte, _ error) {
	in := codec.NewReader(question)
	wants := codec.ReadList(in, readWant)
	if in.Err() != nil {
		return nil, in.Err()
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	started := maps.Clone(g.tables)
	maps.DeleteFunc(started, func(_ string, t *table) bool { return whole(t.cursors) == 0 && t.heard().IsZero() })
	page := max(g.cfg.Pace.Page-len(question)-framing, g.cfg.Pace.Page/2)
	for room := 12 * page; ; room = room * 2 / 3 {
		if reply = pack(answer(started, wants, room, g.cfg.Pace.Points, time.Now())); len(reply) <= page || room < page {
			return reply, nil
		}
	}
}
