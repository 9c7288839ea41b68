package database

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"alertnet/internal/database/capture"
	"alertnet/internal/database/fill"
	"alertnet/internal/database/order"
	"alertnet/internal/database/server"
	"alertnet/internal/model"
)

const (
	firstRetry, longestRetry = 100 * time.Millisecond, 3 * time.Second
	// longestRefill keeps a fill that always fails near its end from taking up the link.
	longestRefill = 5 * time.Minute
	// pulse is how often the server is asked whether it is there, and frozen how long it may take to say so.
	pulse, frozen = time.Second, 10 * time.Second

	overwriteHint = "`alertnode database copy` overwrites it with a neighbour's copy"
	detachedCause = "it was detached; " + overwriteHint
)

// A wait is why there is no copy yet, where nothing is wrong.
type wait string

func (w wait) Error() string { return string(w) }

// startKeeper keeps the copy in service until stopKeeper. It first overwrites it, if that was asked for.
func (s *Service) startKeeper(overwrite *model.DatabaseRequest) {
	ctx, cancel := context.WithCancel(s.ctx)
	var keeping sync.WaitGroup
	s.stopKeeper = func() {
		cancel()
		keeping.Wait()
	}
	keeping.Go(func() {
		if overwrite != nil {
			s.overwrite(ctx, *overwrite)
		}
		refill := time.Second
		for pause := firstRetry; ; pause = min(2*pause, longestRetry) {
			began := time.Now()
			err := s.keep(ctx)
			filling := s.state.get().state == model.CopyCopying
			if ctx.Err() != nil {
				return
			} else if _, waits := errors.AsType[wait](err); waits {
				s.state.set(model.CopyWaiting, err.Error())
			} else {
				s.state.set(model.CopyStopped, err.Error())
			}
			if time.Since(began) > frozen {
				pause = firstRetry
			}
			if filling {
				sleep(ctx, refill)
				refill = min(2*refill, longestRefill)
			} else {
				sleep(ctx, pause)
			}
		}
	})
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// detachedFile exists from detach until a copy that was asked for is whole.
func (s *Service) detachedFile() string { return filepath.Join(s.parts.DataDir, "database-detached") }

func (s *Service) detached() bool {
	_, err := os.Stat(s.detachedFile())
	return err == nil
}

// keep brings the copy into service, and returns why it left it.
func (s *Service) keep(ctx context.Context) error {
	detached := s.detached()
	if s.log.Hold(!detached); detached {
		return wait(detachedCause)
	}
	seat, err := s.join(ctx)
	if err != nil {
		return err
	}
	conn, url, err := s.connect(ctx)
	if err != nil {
		return err
	}
	defer server.Close(conn)
	if err := s.recognise(ctx, conn, url, seat); err != nil {
		return err
	}
	installing, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	if err := s.install(installing, conn, idOf(seat), seat); err != nil {
		return err
	}
	ctx, stop := context.WithCancelCause(ctx)
	var watching sync.WaitGroup
	defer watching.Wait()
	defer stop(nil)
	watching.Go(func() { stop(s.watch(ctx, conn, idOf(seat))) })
	err = s.log.Run(ctx, order.Copy{URL: url, Key: s.key, Yield: s.proxy.Yield, Snapshot: s.verifier.snapshot})
	if ctx.Err() != nil {
		return context.Cause(ctx)
	} else if errors.Is(err, order.ErrBehind) || errors.Is(err, order.ErrDiverged) {
		s.state.update(func(c *condition) { c.serving = false })
		return fmt.Errorf("%w; %s", err, overwriteHint)
	}
	s.state.update(func(c *condition) { c.serving = true }) // It is a sound copy, if an old one.
	return explain(err)
}

// recognise returns nil once the server's database is a copy of the network's. It fills one that is empty.
func (s *Service) recognise(ctx context.Context, conn *pgx.Conn, url string, seat order.Seat) error {
	asking, cancel := context.WithTimeout(ctx, frozen)
	defer cancel()
	if err := claim(asking, conn, s.parts.Host.ID); err != nil {
		return err
	}
	id, err := identityOf(asking, conn)
	if err != nil || id == idOf(seat) {
		return err
	}
	s.state.update(func(c *condition) { c.serving = false })
	if id == founding && seat.Slot == 0 { // The first slot is the founder's.
		return nil
	} else if id == founding {
		if err := capture.Remove(asking, conn); err != nil { // Another site's init came first.
			return err
		}
	} else if id != "" {
		return fmt.Errorf("this site's database is a copy of another network's (%s): `alertnode database detach` makes it a plain one, and %s", id, overwriteHint)
	}
	if occupant, err := server.Occupant(asking, conn); err != nil {
		return err
	} else if occupant != "" {
		return fmt.Errorf("this site's database is not a copy, and is not empty either, since it holds %s: %s", occupant, overwriteHint)
	}
	return s.fill(ctx, seat, fill.Target{URL: url}, "")
}

// join waits until the network has a database, and this site its part in it.
func (s *Service) join(ctx context.Context) (seat order.Seat, err error) {
	for !s.founded() {
		// The server is tried meanwhile, so that a mistake in the configuration shows before init.
		cause := "no `alertnode database init` has reached it yet"
		if conn, _, err := s.connect(ctx); err != nil {
			cause += ", and " + err.Error()
		} else {
			server.Close(conn)
		}
		if ctx.Err() != nil {
			return seat, ctx.Err()
		}
		s.state.set(model.CopyWaiting, cause)
		select {
		case <-s.log.Founded():
		case <-ctx.Done():
		case <-time.After(longestRetry):
		}
	}
	if s.log.Seat().Slot < 0 && s.state.get().state == model.CopyWaiting {
		s.state.set(model.CopyWaiting, "it needs a majority of the sites, once, to join")
	}
	return s.log.Join(ctx)
}

func (s *Service) founded() bool { return s.log.Seat().ID != 0 }

// watch calls the copy ready once it runs. It returns when the server stops answering, or has another database.
func (s *Service) watch(ctx context.Context, conn *pgx.Conn, id string) error {
	// A copy that stops at once, for the same reason as before, is not shown as ready in between.
	if s.state.get().state == model.CopyStopped {
		sleep(ctx, firstRetry)
	}
	for !s.log.Progress().Running && sleep(ctx, 5*time.Millisecond) {
	}
	if ctx.Err() == nil {
		s.state.set(model.CopyReady, "")
	}
	for sleep(ctx, pulse) {
		asking, cancel := context.WithTimeout(ctx, frozen)
		now, err := identityOf(asking, conn)
		late := asking.Err() != nil
		if cancel(); err != nil && late {
			return fmt.Errorf("PostgreSQL has not answered for %s", frozen)
		} else if err != nil {
			return fmt.Errorf("the connection to PostgreSQL was lost: %w", err)
		} else if now != id {
			return errors.New("the database was changed behind alertnode's back")
		}
	}
	return nil
}

// fill tries each neighbour in turn, or only the one that is named.
func (s *Service) fill(ctx context.Context, seat order.Seat, target fill.Target, from string) error {
	target.Database = idOf(seat)
	target.Finish = func(ctx context.Context, tx pgx.Tx) error { return s.install(ctx, tx, idOf(seat), seat) }
	neighbours := s.parts.Host.Neighbours()
	sources, failures := neighbours.List(), []string{}
	if from != "" {
		sources = []string{from}
	} else if len(sources) == 0 {
		return wait("no neighbour is linked, to fill it from")
	}
	early := true
	for _, peer := range sources {
		target.Ask = func(ctx context.Context, question []byte) ([]byte, error) {
			return neighbours.Ask(ctx, peer, fill.Topic, question)
		}
		target.Progress = func(bytes, total int64) {
			if s.state.get().state != model.CopyCopying {
				s.state.set(model.CopyCopying, "")
			}
			s.state.update(func(c *condition) {
				c.copying = &model.Progress{From: peer, Bytes: uint64(bytes), Total: uint64(total)}
			})
		}
		err := target.Fill(ctx)
		if err == nil {
			return nil
		}
		early = early && strings.Contains(err.Error(), notReady)
		failures = append(failures, "from site "+peer+": "+strings.Replace(explain(err).Error(), "site "+peer+": ", "", 1))
	}
	cause := "it could not be filled " + strings.Join(failures, "; nor ")
	if early {
		return wait(cause)
	}
	return errors.New(cause)
}
