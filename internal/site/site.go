// Package site puts one site together: the host that runs the engine, the
// applications on it, and the ways to act and to ask. It also has the commands
// that work on a stopped site's directory. A Site is safe for concurrent use.
package site

import (
	"context"
	"crypto/x509"
	"net"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"alertnet/cap"
	"alertnet/internal/alert"
	"alertnet/internal/alertlog"
	"alertnet/internal/board"
	"alertnet/internal/clocks"
	"alertnet/internal/database/order"
	"alertnet/internal/desk"
	"alertnet/internal/engine"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/places"
	"alertnet/internal/query"
	"alertnet/internal/register"
	"alertnet/internal/retention"
	"alertnet/internal/rota"
	"alertnet/internal/silence"
	"alertnet/internal/source"
	"alertnet/internal/staff"
	"alertnet/internal/store"
)

// Settings are what a reload can change.
type Settings struct {
	Hazards   *alert.Hazards
	Trust     []*x509.Certificate
	Retention time.Duration
	// Authority is the sender in whose name the site issues warnings, if any.
	Authority string
	Places    *places.Table
}

// A Site is one run over one store.
type Site struct {
	Host     *host.Host
	Alerts   *alertlog.Log
	Desk     *desk.Desk
	Inbox    *desk.Inbox
	Query    *query.Reader
	Reports  *query.Reporter
	Staff    *staff.Roster
	Register *register.Register
	Rota     *rota.Rota
	Silences *silence.Book
	// Clocks is the caller's to start.
	Clocks *clocks.Meter

	board  *board.Board
	keeper *retention.Keeper
	trust  atomic.Pointer[[]*x509.Certificate]
}

func machines() []engine.Machine {
	return []engine.Machine{&ownership.Machine{}, staff.NewMachine(), register.NewMachine(), order.NewMachine()}
}

// Open opens a site's store. The site is inert until Start, but serves State.
func Open(dir *store.Dir, cfg host.Config, settings Settings) (*Site, error) {
	h, err := host.Open(dir, cfg, host.Applications{
		Machines: machines, Understands: alertlog.Understands,
		CarryOn: func(e *engine.Engine, former *engine.State) error {
			staff.CarryOn(e, former)
			register.CarryOn(e, former)
			return ownership.CarryOn(e, former, cfg.Now())
		},
	})
	if err != nil {
		return nil, err
	}
	s := &Site{Host: h, Alerts: alertlog.New(h), Register: register.New(h), board: board.New(h)}
	s.Desk = desk.New(h, s.Alerts, s.board)
	s.Inbox = desk.NewInbox(h, s.board, s.Register)
	s.Staff = staff.New(h, s.Desk.Barrier)
	s.Rota = rota.New(s.Register, s.Staff, h.Now)
	s.Silences = silence.New(s.Register, h.Now)
	s.Query = query.New(h, s.board, func() []*x509.Certificate { return *s.trust.Load() })
	s.Query.Clocks = clocks.NewHistory(h, s.Register)
	s.Reports = query.NewReporter(s.Query)
	s.Clocks = clocks.NewMeter(h, s.Query.Clocks)
	s.keeper = retention.New(h, s.Alerts, s.board, s.Desk)
	s.Configure(settings)
	return s, nil
}

// Configure replaces the settings.
func (s *Site) Configure(settings Settings) {
	s.Alerts.SetHazards(settings.Hazards)
	s.Alerts.SetPlaces(settings.Places)
	s.Query.SetPlaces(settings.Places)
	s.Silences.SetHazards(settings.Hazards)
	s.Query.SetAuthority(settings.Authority)
	s.trust.Store(&settings.Trust)
	s.keeper.SetPeriod(settings.Retention)
}

// Start replays the store and joins the network. Raw serves the listener's
// clients that are not peers.
func (s *Site) Start(listener net.Listener, observer board.Observer, raw func(net.Conn)) error {
	if err := s.board.Observe(observer); err != nil {
		return s.Host.Unreadable(err)
	}
	if err := s.Host.Replay(); err != nil {
		return err
	}
	s.board.GoLive()
	if err := s.Host.Start(listener, raw); err != nil {
		return err
	}
	s.Host.Go(s.board.Keep)
	s.Host.Go(s.keeper.Run)
	s.Host.Go(func() { s.Alerts.Salvage(s.Staff.Knows, order.Frozen(s.Host)) })
	s.Host.Go(s.keepCredentialsOn)
	return nil
}

// keepCredentialsOn records outside the store that there are staff, or a site would be open to anyone while it refilled.
func (s *Site) keepCredentialsOn() {
	select {
	case <-s.Staff.Begun():
	case <-s.Host.Done():
	}
	if !s.Staff.On() {
		return
	}
	if err := TokenFile(s.Host.Dir.Path()).TurnOn(); err != nil {
		s.Host.Log.WithError(err).Error("the token file could not be made, so this site would ask for no credentials during a refill")
	}
}

// Close stops the site and closes its store.
func (s *Site) Close() error { return s.Host.Close() }

// Status describes the site. Its sources and receivers are the caller's to add.
func (s *Site) Status(ctx context.Context) (model.Status, error) {
	cursor := s.Query.Stream(ctx, "").Cursor()
	status, err := s.Host.Status(ctx)
	if err == nil {
		// The count must cover what the peers' lag, just read, says that this site holds.
		err = s.board.CatchUp(ctx)
	}
	s.Clocks.Describe(&status)
	status.Cursor, status.Warnings = cursor, append(status.Warnings, s.Query.Contested()...)
	s.board.RLock()
	defer s.board.RUnlock()
	status.Alerts = s.board.Index.Count()
	return status, err
}

// Collectors returns the site's counters and histograms.
func (s *Site) Collectors() []prometheus.Collector {
	return append(s.Host.Metrics.Collectors(), s.Alerts.Collector())
}

// Submit implements source.Sink.
func (s *Site) Submit(ctx context.Context, entry source.Entry) error {
	return s.Alerts.Submit(ctx, entry)
}

// Shaped implements source.Mapper.
func (s *Site) Shaped(a *cap.Alert) *cap.Alert { return s.Query.Places().Shaped(a) }

// State implements source.Sink.
func (s *Site) State(prefix string) (map[string][]byte, error) { return s.Host.Store.Local(prefix) }

// Holds implements source.Sink.
func (s *Site) Holds(sender, identifier string) bool {
	_ = s.board.CatchUp(s.Host.Context()) // It fails only when the site stops.
	s.board.RLock()
	defer s.board.RUnlock()
	return s.board.Index.Holds(sender, identifier)
}
