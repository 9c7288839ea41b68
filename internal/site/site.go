// Package site runs one site: it drives the protocol core over the store and the
// transport, and answers questions about alerts, incidents and selections.
//
// One goroutine, the loop, owns the core and is the only writer of the store and
// of the state. Each round it takes all waiting inputs, syncs once, sends, and
// then applies; nothing is shown or acknowledged before its sync. An alert's way
// is inject.go or links.go, then loop.go, apply.go and stream.go.
//
// A Site is safe for concurrent use.
package site

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/failuredetect"
	"alertnet/internal/alert"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/transport"
)

// Config describes a site.
type Config struct {
	ID string
	// Peers maps the other sites to their addresses, which may be empty.
	Peers map[string]string
	WAN   bool
	TLS   func() (*tls.Certificate, *x509.CertPool)
	Log   logrus.FieldLogger
}

// Settings are what a reload can change.
type Settings struct {
	Hazards   *alert.Hazards
	Trust     []*x509.Certificate
	Retention time.Duration
}

// An Observer hears what it needs to notify people. Its methods must not block.
type Observer interface {
	Enabled() bool
	Changed(incident string)
	Idle(site string, view uint64)
	Deliver(site string, record []byte)
}

// ErrReopen ends a site whose store is being replaced. Close it and open it again.
var ErrReopen = errors.New("the site is replacing its store")

// A Site is one run over one store.
type Site struct {
	cfg      Config
	log      logrus.FieldLogger
	timing   failuredetect.Timing
	started  time.Time
	settings atomic.Pointer[Settings]
	observer Observer
	metrics  *metrics

	dir       *store.Dir
	store     *store.Store
	diskFree  atomic.Uint64
	transport *transport.Transport
	gate      atomic.Pointer[replica.Gate]
	problems  linkProblems
	warnings  warnings
	feed      feedCache
	headings  headings
	transfers transfers

	tasks chan task
	// round is the loop's own.
	round
	// mu guards state. The loop reads it without the lock.
	mu sync.RWMutex
	state

	// ctx ends when the site stops; its cause says why.
	ctx       context.Context
	stop      context.CancelCauseFunc
	loopEnded chan struct{}
	workers   sync.WaitGroup
	// replace, if set, builds the next store once this run is over.
	replace atomic.Pointer[func() error]
	// heavy lets one pruning or export run at a time: each builds a second index.
	heavy    chan struct{}
	bulkTurn chan struct{}
	listing  sync.Mutex
}

// Open opens a site's store. The site is inert until Start, but serves State.
func Open(dir *store.Dir, cfg Config, settings Settings) (*Site, error) {
	db, err := dir.Open(cfg.ID)
	if err != nil {
		return nil, adviseRefill(dir, err)
	}
	s := &Site{
		cfg: cfg, log: cfg.Log, timing: failuredetect.LAN(), started: time.Now(), dir: dir, store: db,
		tasks: make(chan task, maxRoundTasks), heavy: make(chan struct{}, 1), bulkTurn: make(chan struct{}, 1),
	}
	if cfg.WAN {
		s.timing = failuredetect.WAN()
	}
	s.ctx, s.stop = context.WithCancelCause(context.Background())
	s.round, s.state, s.metrics = newRound(), newState(db), newMetrics()
	s.Configure(settings)
	return s, nil
}

// Configure replaces the settings.
func (s *Site) Configure(settings Settings) { s.settings.Store(&settings) }

// ID returns the site's ID.
func (s *Site) ID() string { return s.cfg.ID }

// Start replays the store and joins the network. Raw serves the listener's
// clients that are not peers.
func (s *Site) Start(listener net.Listener, observer Observer, raw func(net.Conn)) error {
	s.observer = observer
	executed, err := s.replay()
	if errors.Is(err, replica.ErrDiverged) {
		return s.setAside(err)
	}
	if err != nil {
		return adviseRefill(s.dir, fmt.Errorf("%w: %w", store.ErrDamaged, err))
	}
	s.measureDisk()
	s.core.Start(time.Now(), executed)
	if err := s.finishRound(); err != nil {
		return err
	}
	s.gate.Store(s.core.Gate())
	s.loopEnded = make(chan struct{})
	go s.loop()
	if s.transport, err = transport.Start(s.transportConfig(listener, raw)); err != nil {
		return err
	}
	s.workers.Go(s.watchDisk)
	s.workers.Go(s.retain)
	s.workers.Go(s.salvage)
	return nil
}

// replay returns how many strong operations are known to have run here.
func (s *Site) replay() (executed uint64, err error) {
	base, err := s.store.Base()
	if err != nil {
		return 0, err
	}
	last, err := s.store.Last()
	if err != nil {
		return 0, err
	}
	executed, lost := s.store.Executed(max(last, base.Position))
	if lost != nil {
		text := fmt.Sprintf("%v: the disk is damaged, or this is a copy of a running site; alerts that no peer had are lost", lost)
		s.remember("tail", text, 7*24*time.Hour)
		s.log.Error(text)
	}
	previous, newLife := s.store.Previous()
	s.core, err = replica.New(replica.Config{
		Site: s.cfg.ID, Peers: slices.Collect(maps.Keys(s.cfg.Peers)), Timing: s.timing, Random: random,
		Previous: previous, NewLife: newLife, Suspect: previous != 0 && (s.store.Copied() || lost != nil),
	}, base.State)
	if err != nil {
		return 0, err
	}
	s.base, s.view = base.Position, s.core.View()
	s.loadClaims(s.core.Table())
	for r, err := range s.store.AllHeaders() {
		if err != nil {
			return 0, err
		}
		if r.Position <= base.Position {
			s.applyRecord(r, s.core.SiteOf(r.Log))
			continue
		}
		if err := s.core.Replay(r.Position, r.Event); err != nil {
			return 0, err
		}
		s.applyEffects(s.core.Flush().Effects, r.Received)
	}
	s.core.Resume(base.Position)
	s.position = s.core.Position()
	if lost != nil {
		// The doubt must outlast this run, until the peers have vouched for the disk.
		return 0, s.store.Unmark()
	}
	return executed, nil
}

func adviseRefill(dir *store.Dir, err error) error {
	if errors.Is(err, store.ErrDamaged) {
		return fmt.Errorf("%w; run 'alertnode refill --data %s' to set it aside and refill from the other sites, or restore a backup", err, dir.Path())
	}
	return err
}

func random() uint64 {
	var word [8]byte
	_, _ = rand.Read(word[:])
	return binary.LittleEndian.Uint64(word[:])
}

// Done is closed when the site has stopped, and Err then says why.
func (s *Site) Done() <-chan struct{} { return s.ctx.Done() }

// Err is nil while the site runs.
func (s *Site) Err() error { return context.Cause(s.ctx) }

var errStopping = errors.New("the site is stopping")

// Leave asks the others to vote this site out, so that its stop stalls nobody.
// It waits for that no longer than they would take to notice by themselves.
func (s *Site) Leave() {
	ctx, cancel := context.WithTimeout(s.ctx, min(s.timing.Silence(), 5*time.Second))
	defer cancel()
	if s.inLoop(ctx, s.core.Leave) == nil {
		_ = s.until(ctx, s.core.Left)
	}
}

// Close stops the site and closes its store.
func (s *Site) Close() error {
	s.stop(errStopping)
	if s.transport != nil {
		s.transport.Close()
	}
	if s.loopEnded != nil {
		select {
		case <-s.loopEnded:
		case <-s.store.Failed():
		}
	}
	s.workers.Wait()
	var err error
	if replace := s.replace.Load(); replace != nil {
		err = (*replace)()
	}
	return errors.Join(err, s.store.Close())
}

// setAside ends this run, and has the next begin empty and salvage this store.
func (s *Site) setAside(cause error) error {
	s.log.WithError(cause).Error("setting the store aside: this site refills from its peers, and issues again the alerts that they lack")
	s.replace.Store(new(func() error {
		_, err := s.dir.SetAside(func(next *store.Store) error { return keepLocal(s.store, next) })
		return err
	}))
	return fmt.Errorf("%w: %w", ErrReopen, cause)
}
