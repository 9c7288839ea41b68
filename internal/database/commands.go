package database

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"alertnet/internal/atomicfile"
	"alertnet/internal/database/capture"
	"alertnet/internal/database/fill"
	"alertnet/internal/database/order"
	"alertnet/internal/database/server"
	"alertnet/internal/model"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
)

// explain words the server's error as psql does, with its hint.
func explain(err error) error {
	if pg, is := errors.AsType[*pgconn.PgError](err); is {
		text := strings.Replace(err.Error(), pg.Error(), pg.Message, 1)
		return errors.New(strings.TrimSuffix(text+". "+strings.TrimSpace(pg.Detail+" "+pg.Hint), ". "))
	}
	return err
}

func conflict(format string, args ...any) error {
	return refusal.New(refusal.ErrConflict, format, args...)
}

// journal records what has been done, even if the caller has gone meanwhile.
func (s *Service) journal(by, result, what string) {
	act := register.Act{Kind: model.KindDatabase, By: by, Result: result, Summary: cmp.Or(by, "someone") + " " + what}
	if err := s.parts.Register.Journal(s.parts.Host.Context(), act); err != nil {
		s.parts.Host.Log.WithError(err).Warn("the journal lacks this: " + act.Summary)
	}
}

// alone runs a command with the keeper stopped, and a connection to the server. The command may name a copy for the keeper to make.
func (s *Service) alone(ctx context.Context, command func(context.Context, *pgx.Conn) (*model.DatabaseRequest, error)) (err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(s.ctx, cancel)()
	select {
	case s.turn <- struct{}{}:
		defer func() { <-s.turn }()
	default:
		return conflict("another command is at work on this site's database")
	}
	conn, _, err := s.connect(ctx)
	if err != nil {
		return refusal.New(refusal.ErrUnavailable, "%v", err)
	}
	defer server.Close(conn)
	s.stopKeeper()
	overwrite, err := command(ctx, conn)
	s.startKeeper(overwrite)
	return err
}

// Init makes this site's database the network's, and returns once the copy is ready.
func (s *Service) Init(ctx context.Context, asked model.DatabaseRequest) error {
	if s.founded() {
		return errFounded
	}
	err := s.alone(ctx, func(ctx context.Context, conn *pgx.Conn) (*model.DatabaseRequest, error) {
		return nil, s.found(ctx, conn, asked.By)
	})
	for err == nil && s.state.get().state == model.CopyWaiting && sleep(ctx, 5*time.Millisecond) {
	}
	return err
}

var errFounded = conflict("the network has a database already: a site whose own is empty fills by itself, and `alertnode database copy` overwrites one that is not")

func (s *Service) found(ctx context.Context, conn *pgx.Conn, by string) error {
	if s.founded() {
		return errFounded
	}
	appendOnly := s.parts.Config.AppendOnly
	if id, err := identityOf(ctx, conn); err != nil {
		return err
	} else if id != "" && id != founding {
		return conflict("this site's database is a copy of another network's (%s): run `alertnode database detach` first", id)
	}
	if _, err := server.Dumper(ctx, server.Major(conn)); err != nil {
		return conflict("%v", err)
	}
	if err := server.Copyable(ctx, conn); err != nil {
		return conflict("nothing was changed: %v", err)
	}
	for _, table := range appendOnly {
		if _, err := conn.Exec(ctx, "SELECT parse_ident($1)", table); err != nil {
			return conflict("database.append_only: %v", explain(err))
		}
	}
	if status, err := s.parts.Host.Status(ctx); err != nil {
		return err
	} else if !status.Primary {
		return refusal.New(refusal.ErrUnavailable, "init needs a majority of the sites: %s", status.Reason)
	}
	// From here on a write that bypasses alertnode is refused, so the copies all start from the same rows.
	if err := s.install(ctx, conn, founding, order.Seat{AppendOnly: appendOnly}); err != nil {
		return conflict("nothing was changed: %v", err)
	}
	if err := os.Remove(s.detachedFile()); err != nil && !errors.Is(err, os.ErrNotExist) {
		return err
	}
	err := s.log.Found(ctx, appendOnly)
	switch {
	case err == nil:
		s.journal(by, "founded", "made site "+s.parts.Host.ID+"'s database the network's")
		return nil
	case errors.Is(err, order.ErrFounded):
		return errors.Join(errFounded, capture.Remove(ctx, conn))
	}
	s.journal(by, model.Pending, "asked to make site "+s.parts.Host.ID+"'s database the network's, and no majority agreed in time")
	return refusal.New(refusal.ErrUnavailable, "init may still take effect (%v). Until then the database takes no writes: run init again, or `alertnode database detach`", err)
}

func (s *Service) confirmed(asked model.DatabaseRequest, why string) error {
	if asked.Confirm != s.parts.Host.ID {
		return refusal.New(refusal.ErrInvalid, "confirm: give this site's ID, %s; %s", s.parts.Host.ID, why)
	}
	return nil
}

// Copy begins to overwrite this site's database. The status tells how that goes.
func (s *Service) Copy(ctx context.Context, asked model.DatabaseRequest) error {
	if err := s.confirmed(asked, "all that its database holds will be replaced"); err != nil {
		return err
	}
	switch linked := s.parts.Host.Neighbours().List(); {
	case !s.founded():
		return conflict("the network has no database to copy: run `alertnode database init` at the site that has the data")
	case len(linked) == 0:
		return refusal.New(refusal.ErrUnavailable, "no neighbour is linked, to copy from")
	case asked.From != "" && !slices.Contains(linked, asked.From):
		return refusal.New(refusal.ErrInvalid, "from: site %.80q is not linked to this one: want one of %s", asked.From, strings.Join(linked, ", "))
	}
	return s.alone(ctx, func(context.Context, *pgx.Conn) (*model.DatabaseRequest, error) {
		s.state.set(model.CopyCopying, "")
		s.state.update(func(c *condition) { c.copyFailure = "" })
		s.journal(asked.By, "copying", "asked to overwrite site "+s.parts.Host.ID+"'s database with a neighbour's copy")
		return &asked, nil
	})
}

// overwrite tries once: after a failure, the old copy goes back into service.
func (s *Service) overwrite(ctx context.Context, asked model.DatabaseRequest) {
	s.log.HoldAnew() // The new copy goes on from its source's position.
	seat, err := s.join(ctx)
	var url string
	if err == nil {
		url, err = s.parts.Config.url()
	}
	if err == nil {
		err = s.fill(ctx, seat, fill.Target{URL: url, Overwrite: true}, asked.From)
	}
	if err == nil && s.detached() {
		err = os.Remove(s.detachedFile())
	}
	if err != nil {
		s.state.update(func(c *condition) { c.copyFailure = err.Error() })
	}
}

// Detach leaves a plain database, which the site does not touch again unasked.
func (s *Service) Detach(ctx context.Context, asked model.DatabaseRequest) error {
	if err := s.confirmed(asked, "its database will no longer be replicated"); err != nil {
		return err
	}
	return s.alone(ctx, func(ctx context.Context, conn *pgx.Conn) (*model.DatabaseRequest, error) {
		was := s.detached()
		if err := atomicfile.Write(s.detachedFile(), []byte("While this file is here, the site leaves its database alone.\n"), 0o600); err != nil {
			return nil, err
		}
		s.state.set(model.CopyWaiting, detachedCause)
		_, err := conn.Exec(ctx, "SET lock_timeout = '10s'")
		if err == nil {
			err = capture.Remove(ctx, conn)
		}
		if err != nil {
			if !was {
				err = errors.Join(err, os.Remove(s.detachedFile()))
			}
			return nil, conflict("the database was not detached: %v", explain(err))
		}
		s.journal(asked.By, "detached", fmt.Sprintf("detached site %s's database", s.parts.Host.ID))
		return nil, nil
	})
}
