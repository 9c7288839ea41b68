// Package database keeps a site's copy of the replicated PostgreSQL database. It brings the copy
// into service, starts it again when it stops, and does what an admin asks of it.
//
// Clients' sessions are package proxy's, their transactions are ordered by package order, and packages
// capture and apply are the two ends at the server. Nothing here runs in the site's loop, or under
// a lock that its status needs. A Service is safe for concurrent use.
package database

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/fill"
	"alertnet/internal/database/order"
	"alertnet/internal/database/proxy"
	"alertnet/internal/database/server"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/register"
)

// Parts are what a Service is made of.
type Parts struct {
	Config   Config
	Host     *host.Host
	Register *register.Register
	// Listener is taken over. TLS is nil only on loopback.
	Listener net.Listener
	TLS      *tls.Config
	DataDir  string
}

// A Service is one site's copy, for one run of the site.
type Service struct {
	parts Parts
	// key lets this site's proxy, and no client, take a transaction's changes.
	key      string
	log      *order.Log
	proxy    *proxy.Proxy
	source   *fill.Source
	state    *standing
	verifier *verifier

	ctx     context.Context
	end     context.CancelFunc
	workers sync.WaitGroup
	// turn is held by whoever stops or starts the keeper, and guards stopKeeper.
	turn       chan struct{}
	stopKeeper func()
}

// New must come before the site replays its store.
func New(parts Parts) (*Service, error) {
	s := &Service{parts: parts, key: rand.Text(), log: order.New(parts.Host), state: newStanding(), turn: make(chan struct{}, 1), stopKeeper: func() {}}
	var err error
	if s.proxy, err = proxy.New(proxy.Config{Server: parts.Config.Postgres, TLS: parts.TLS, Log: parts.Host.Log}, network{s.log, s}); err != nil {
		_ = parts.Listener.Close()
		return nil, fmt.Errorf("database.postgres: %w", err)
	}
	s.ctx, s.end = context.WithCancel(parts.Host.Context())
	s.source = fill.NewSource(s.ctx, s.urlOfCopy)
	parts.Host.Neighbours().Handle(fill.Topic, s.source.Answer)
	s.verifier = newVerifier(s.log, s.urlOfCopy)
	parts.Host.Neighbours().Handle(verifyTopic, s.verifier.answer)
	return s, nil
}

// Start comes once the site has started. It does not wait for the server.
func (s *Service) Start() {
	s.turn <- struct{}{}
	s.startKeeper(nil)
	<-s.turn
	s.workers.Go(func() { _ = s.proxy.Serve(s.parts.Listener) }) // It ends only with Close.
	s.workers.Go(s.announce)
}

// Close ends clients' sessions. It does not wait for the server.
func (s *Service) Close() {
	s.end()
	_ = s.parts.Listener.Close()
	s.proxy.Close()
	s.turn <- struct{}{}
	s.stopKeeper()
	<-s.turn
	s.source.Wait()
	s.workers.Wait()
}

// Status leaves Others empty.
func (s *Service) Status() model.Database {
	now := s.state.get()
	status := model.Database{
		State: now.state, Cause: now.cause, Listen: s.parts.Listener.Addr().String(),
		Copying: now.copying, CopyFailure: now.copyFailure,
	}
	if seat := s.log.Seat(); seat.ID != 0 {
		status.ID, status.AppendOnly = idOf(seat), seat.AppendOnly
	}
	if progress := s.log.Progress(); now.serving {
		if status.Lag = progress.Waiting; now.state == model.CopyReady && progress.Blocker != "" {
			status.Cause = "it is held up by " + progress.Blocker
		}
	}
	return status
}

// manyHeld is how many transactions a stopped copy may lack before the site says what keeping them costs.
const manyHeld = 10_000

// Warnings are for the site's status.
func (s *Service) Warnings() (warnings []string) {
	now := s.Status()
	if now.State == model.CopyStopped {
		warnings = append(warnings, "this site's copy of the database has stopped: "+now.Cause)
	} else if now.State == model.CopyReady && now.Cause != "" {
		warnings = append(warnings, "this site's copy of the database is behind: "+now.Cause)
	}
	if text := holdWarning(now.State, s.log.Progress()); text != "" && !s.detached() {
		warnings = append(warnings, text)
	}
	if now.ID != "" && len(s.parts.Config.AppendOnly) > 0 && !slices.Equal(slices.Sorted(slices.Values(now.AppendOnly)), slices.Sorted(slices.Values(s.parts.Config.AppendOnly))) {
		warnings = append(warnings, "database.append_only is not in force here, since init fixed it as ["+strings.Join(now.AppendOnly, ", ")+"]")
	}
	return warnings
}

// holdWarning says what a copy that stands still costs, and when it is given up.
func holdWarning(state string, p order.Progress) string {
	const day = 24 * time.Hour
	switch {
	case p.Stalled >= order.MaxHold:
		return fmt.Sprintf("this site's copy of the database has stood still for over %d days, so the site no longer keeps history for it: "+
			"once the retention has pruned what it lacks, it must be copied anew with `alertnode database copy`", order.MaxHold/day)
	case p.Stalled >= day || state == model.CopyStopped && p.Waiting >= manyHeld:
		return fmt.Sprintf("this site keeps all its history since its copy of the database stopped, whatever the retention, for %.0f more hours: "+
			"mend the copy, or give it up with `alertnode database detach` or by removing the `database` section", math.Ceil((order.MaxHold - p.Stalled).Hours()))
	}
	return ""
}

func (s *Service) connect(ctx context.Context) (conn *pgx.Conn, url string, err error) {
	if url, err = s.parts.Config.url(); err == nil {
		conn, err = server.Connect(ctx, url)
	}
	return conn, url, err
}

// notReady begins the answer of a site that has no copy to give.
const notReady = "its copy is "

// urlOfCopy is for a neighbour that wants to read this site's copy.
func (s *Service) urlOfCopy(id string) (string, error) {
	switch now := s.state.get(); {
	case now.state != model.CopyReady:
		return "", errors.New(notReady + now.state)
	case idOf(s.log.Seat()) != id:
		return "", fmt.Errorf("it has another database than %.40s", id)
	}
	return s.parts.Config.url()
}

// network is what the proxy sees.
type network struct {
	*order.Log
	service *Service
}

func (n network) Key() string { return n.service.key }

func (n network) Ready() error {
	if now := n.service.state.get(); !now.serving {
		return fmt.Errorf("this site's copy of the database is %s", now)
	}
	return nil
}

func (n network) Begin(ctx context.Context, strict bool) (uint64, error) {
	if err := n.Ready(); err != nil {
		return 0, err
	}
	return n.Log.Begin(ctx, strict)
}
