// Package gauges shows every site's gauges at every site, outside the log and the store.
//
// Each site numbers the changes to what it reads (own.go), and asks its neighbours for those
// that it lacks (pull.go, sweep.go). A neighbour also answers for the sites that it has heard
// from, so gauges pass through relays. Gauges is safe for concurrent use.
package gauges

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"alertnet/cap"
	"alertnet/internal/exchange"
	"alertnet/internal/model"
)

// A Pace is what gauges may take of a link.
type Pace struct {
	// Page is the bytes of question and answer that a link carries in Every.
	Page  int
	Every time.Duration
	// Idle is the longest rest between questions to a neighbour that has no gauges to tell of.
	Idle time.Duration
	// Points bounds the readings that are sent with one gauge.
	Points int
	// OutOfDate is how long a gauge is believed without word from its site.
	OutOfDate time.Duration
}

// PaceOf returns the pace for lan or wan timing.
func PaceOf(wan bool) Pace {
	if wan {
		return Pace{Page: 1000, Every: 5 * time.Second, Idle: time.Minute, Points: 3, OutOfDate: 2 * time.Minute}
	}
	return Pace{Page: 8000, Every: time.Second, Idle: time.Second, Points: recentPoints, OutOfDate: 15 * time.Second}
}

// Neighbours is the way to the linked sites.
type Neighbours interface {
	List() []string
	Handle(topic string, handler exchange.Handler)
	Ask(ctx context.Context, peer, topic string, question []byte) ([]byte, error)
}

// Config says where a site's gauges come from.
type Config struct {
	Site       string
	Pace       Pace
	Neighbours Neighbours
	// Sites lists the network's sites.
	Sites func(context.Context) ([]string, error)
	// Read lists the sensors that this site reads, and Area gives the area of one.
	Read func() []model.Sensor
	Area func(rule, sensor string) (cap.Area, bool)
	// Shelved lists the network's shelves that are in force.
	Shelved func() []model.Sensor
}

// Gauges are the network's, as one site knows them.
type Gauges struct {
	cfg     Config
	stop    context.CancelFunc
	running sync.WaitGroup
	tally   atomic.Pointer[model.GaugeTally]

	mu sync.Mutex
	// tables has this site's own too, once it has started.
	tables map[string]*table
	sites  []string
	// answered is when each neighbour last did so.
	answered map[string]time.Time
}

// New returns gauges that share nothing until Start.
func New(cfg Config) *Gauges {
	g := &Gauges{cfg: cfg, stop: func() {}, tables: map[string]*table{}, answered: map[string]time.Time{}}
	cfg.Neighbours.Handle(topic, g.answer)
	return g
}

// Start comes after the site's rules have been applied, or others would take its gauges for gone.
func (g *Gauges) Start() {
	var ctx context.Context
	ctx, g.stop = context.WithCancel(context.Background())
	g.running.Go(func() { g.watch(ctx) })
	g.running.Go(func() { g.pullFromAll(ctx) })
}

// Close comes before the site's rules are stopped, for the same reason.
func (g *Gauges) Close() {
	g.stop()
	g.running.Wait()
}

// watch looks at the site's own gauges every second, or less often if there are so many that it takes long.
func (g *Gauges) watch(ctx context.Context) {
	for {
		began := time.Now()
		read := g.cfg.Read()
		g.mu.Lock()
		g.tableOf(g.cfg.Site).record(read, g.cfg.Area, began)
		g.mu.Unlock()
		g.tally.Store(tallyOf(g.merge(read, Query{}), len(read)))
		if !rest(ctx, min(max(time.Second, 20*time.Since(began)), 5*time.Second)) {
			return
		}
	}
}

func (g *Gauges) tableOf(site string) *table {
	if g.tables[site] == nil {
		g.tables[site] = newTable()
	}
	return g.tables[site]
}

func rest(ctx context.Context, length time.Duration) (goOn bool) {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(length):
		return true
	}
}
