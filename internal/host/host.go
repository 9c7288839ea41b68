// Package host runs an engine on a real disk, real links and a real clock. It
// knows no CAP.
//
// One goroutine, the loop, owns the engine. Everyone else hands it short
// functions through Ask, Do and Call, so nothing here has a lock that the loop
// could wait long for. A Host is safe for concurrent use.
package host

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
	"sync/atomic"
	"time"

	"github.com/sirupsen/logrus"

	"alertnet/failuredetect"
	"alertnet/internal/checkpoint"
	"alertnet/internal/engine"
	"alertnet/internal/event"
	"alertnet/internal/exchange"
	"alertnet/internal/replica"
	"alertnet/internal/store"
	"alertnet/internal/version"
)

// Config describes a site.
type Config struct {
	ID string
	// Peers maps the other sites to their addresses, which may be empty.
	Peers map[string]string
	WAN   bool
	TLS   func() (*tls.Certificate, *x509.CertPool)
	Log   logrus.FieldLogger
	// Now is the site's wall clock.
	Now func() time.Time
	// Progress, if set, hears how a long replay is going, on the goroutine that called Replay.
	Progress func(text string)
	// Abandon, once closed, ends a long replay with ErrAbandoned. The next goes on from there.
	Abandon <-chan struct{}
}

// Applications are what runs on the engine.
type Applications struct {
	Machines    engine.Machines
	Understands func(*event.Event) error
	// CarryOn is called when a lone site founds its network again, before the loop
	// runs, to take over what the machines of its former store held.
	CarryOn func(e *engine.Engine, former *engine.State) error
}

// ErrReopen ends a host whose store or checkpoint is being replaced. Close it and open it again.
var ErrReopen = errors.New("the site is replacing its store")

// remake is ErrReopen for a damaged checkpoint, which must not read as trouble with the store.
type remake struct{ error }

func (r remake) Unwrap() []error { return []error{ErrReopen, r.error} }

// ErrAbandoned ends a replay at a site that has been told to stop.
var ErrAbandoned = errors.New("the site was stopped before it had read its store")

var errStopping = errors.New("the site is stopping")

// A Host is one run over one store.
type Host struct {
	Config
	*Loop
	Timing failuredetect.Timing
	Dir    *store.Dir
	Store  *store.Store
	// Checkpoint holds what is worked out from the store. Damage to it ends the run, and the next makes it again.
	Checkpoint *checkpoint.DB
	Disk       *Disk
	Warnings   *Warnings
	Metrics    *Metrics

	apps      Applications
	atClose   []func()
	recorders *recorders
	skips     *skips
	started   time.Time
	network   *network
	exchange  *exchange.Exchange
	// upgraded is the loop's answer to Upgraded, for other goroutines.
	upgraded atomic.Bool
	// replace, if set, builds the next store once this run is over.
	replace atomic.Pointer[func() error]
}

// Open opens a site's store and reads its base. Add watchers and followers, and then call Replay and Start.
func Open(dir *store.Dir, cfg Config, apps Applications) (*Host, error) {
	db, err := dir.Open(cfg.ID)
	if err != nil {
		return nil, adviseRefill(dir, err)
	}
	h := &Host{Config: cfg, Timing: failuredetect.LAN(), Dir: dir, Store: db, Warnings: &Warnings{}, Metrics: newMetrics(), apps: apps, started: cfg.Now()}
	if cfg.WAN {
		h.Timing = failuredetect.WAN()
	}
	h.Disk = &Disk{site: cfg.ID, store: db, warnings: h.Warnings, log: cfg.Log}
	removePartialBases(dir)
	past, err := h.recall()
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	ctx, stop := context.WithCancelCause(context.Background())
	h.Checkpoint, err = checkpoint.Open(dir.Path(), db, cfg.Log, func(err error) {
		stop(remake{err})
		cfg.Log.WithError(err).Warn("the site starts again, and makes its checkpoint anew from the store")
	})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	e, err := engine.Open(engine.Config{
		Config: replica.Config{
			Site: cfg.ID, Peers: slices.Collect(maps.Keys(cfg.Peers)), Timing: h.Timing, Random: random,
			Level: event.NewestLevel, Version: version.String(), Past: past,
		},
		Machines: apps.Machines, Understands: apps.Understands, Remember: h.remember,
		Replayed: func(position uint64) error {
			h.recorders.saveIfDue()
			h.skips.showProgress(position)
			select {
			case <-cfg.Abandon:
				return ErrAbandoned
			default:
				return h.Checkpoint.Err()
			}
		},
	}, timedStore{db, h.Metrics.sync})
	if err != nil {
		h.Checkpoint.Close()
		return nil, errors.Join(h.Unreadable(err), db.Close())
	}
	h.Loop = newLoop(e, cfg.Now)
	h.ctx, h.stop = ctx, stop
	h.network, h.exchange = newNetwork(h), exchange.New()
	h.recorders, h.skips = &recorders{host: h, due: make(chan struct{}, 1)}, &skips{host: h}
	h.AfterRound(func() {
		h.upgraded.Store(e.Core.Level() >= 2)
		h.skips.base.Store(e.Base)
	})
	e.Watch((&chronicle{Host: h, endedLives: map[string]uint64{}}).watch)
	return h, nil
}

// Replay takes in the store, and returns once the followers have too.
func (h *Host) Replay() error {
	if lost := h.Engine.LostTail(); lost != nil {
		text := fmt.Sprintf("%v: the disk is damaged, or this is a copy of a running site; alerts that no peer had are lost", lost)
		h.Warnings.Raise("tail", text, 7*24*time.Hour)
		h.Log.Error(text)
	}
	return h.Unreadable(h.skips.replay())
}

// Unreadable says what to do about a store that does not add up.
func (h *Host) Unreadable(err error) error {
	switch {
	case h.Checkpoint.Err() != nil:
		return remake{h.Checkpoint.Err()}
	case err == nil, errors.Is(err, replica.ErrTooOld), errors.Is(err, ErrAbandoned):
		return err
	case errors.Is(err, replica.ErrDiverged):
		return h.setAside(err)
	}
	return adviseRefill(h.Dir, fmt.Errorf("%w: %w", store.ErrDamaged, err))
}

func adviseRefill(dir *store.Dir, err error) error {
	if errors.Is(err, store.ErrDamaged) {
		return fmt.Errorf("%w; run 'alertnode refill --data %s' to set it aside and refill from the other sites, or restore a backup", err, dir.Path())
	}
	return err
}

// Machines returns what makes a new set of the applications' machines.
func (h *Host) Machines() engine.Machines { return h.apps.Machines }

// Find returns the record of an event, without its body. It fails with store.ErrNotFound if that is unknown or pruned.
func (h *Host) Find(ctx context.Context, id event.ID) (store.Record, error) {
	among, err := Ask(ctx, h.Loop, func() replica.Stretch {
		among, _ := h.Engine.Core.Whereabouts(id)
		return among
	})
	if err != nil {
		return store.Record{}, err
	}
	for r, err := range h.Store.Headers(among.From, among.To) {
		if err != nil || r.ID == id {
			return r, err
		}
	}
	return store.Record{}, store.ErrNotFound
}

// Start joins the network. Raw serves the listener's clients that are not peers.
func (h *Host) Start(listener net.Listener, raw func(net.Conn)) error {
	h.Disk.measure()
	h.Engine.Start(h.Now())
	if err := h.carryOnAlone(); err != nil {
		return err
	}
	if _, err := h.Engine.Finish(); err != nil {
		return err
	}
	h.run(replica.TickInterval(h.Timing), func(err error) error {
		if errors.Is(err, replica.ErrDiverged) {
			return h.setAside(err)
		}
		return err
	})
	h.Go(func() { h.stop(h.Disk.watch(h.ctx)) })
	h.Go(h.recorders.run)
	h.Go(h.skips.run)
	return h.network.start(listener, raw)
}

func random() uint64 {
	var word [8]byte
	_, _ = rand.Read(word[:])
	return binary.LittleEndian.Uint64(word[:])
}

// Leave asks the others to vote this site out, so that its stop stalls nobody.
// It waits for that no longer than they would take to notice by themselves.
func (h *Host) Leave() {
	ctx, cancel := context.WithTimeout(h.ctx, min(h.Timing.Silence(), 5*time.Second))
	defer cancel()
	if h.Run(ctx, h.Engine.Core.Leave) == nil {
		_ = h.Until(ctx, h.Engine.Core.Left)
	}
}

// AtClose adds a function that Close runs once the loop and the workers have ended, while the checkpoint is still open.
func (h *Host) AtClose(save func()) { h.atClose = append(h.atClose, save) }

// Close stops the site and closes its store.
func (h *Host) Close() error {
	h.stop(errStopping)
	h.network.close()
	if h.ended != nil {
		select {
		case <-h.ended:
		case <-h.Store.Failed():
		}
	}
	h.workers.Wait()
	for _, save := range h.atClose {
		save()
	}
	h.saveAtClose()
	h.Checkpoint.Close()
	var err error
	if replace := h.replace.Load(); replace != nil {
		err = (*replace)()
	}
	return errors.Join(err, h.Store.Close())
}

// setAside ends this run, and has the next begin empty and salvage this store.
func (h *Host) setAside(cause error) error {
	h.Log.WithError(cause).Error("setting the store aside: this site refills from its peers, and issues again the alerts that they lack")
	h.replace.Store(new(func() error {
		_, err := h.Dir.SetAside(func(next *store.Store) error { return KeepLocal(h.Store, next) })
		return err
	}))
	return fmt.Errorf("%w: %w", ErrReopen, cause)
}
