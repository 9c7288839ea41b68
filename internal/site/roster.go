package site

import (
	"context"
	"errors"
	"time"

	"alertnet/internal/replica"
)

// ChangeSites adds a site to the network or removes one, and returns once a majority has agreed.
func (s *Site) ChangeSites(ctx context.Context, change replica.Change) error {
	if err := CheckID(change.Site); err != nil {
		return err
	}
	if change.Remove && change.Site == s.cfg.ID {
		return Refuse(ErrConflict, "a site cannot remove itself: ask another site")
	}
	// Once proposed, the change must be withdrawn even if the caller has gone.
	_, err := write(s.ctx, s, 0, func() (none struct{}, err error) {
		switch err := s.core.Propose(change); {
		case errors.Is(err, replica.ErrNoMajority):
			return none, Refuse(ErrUnavailable, "no majority: %s", s.whyNotPrimary())
		case err != nil:
			return none, Refuse(ErrConflict, "%v", err)
		}
		return none, nil
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second+2*s.timing.Silence())
	defer cancel()
	err = s.until(ctx, func() bool {
		_, seated := s.view.Seats.Seat(change.Site)
		return seated != change.Remove
	})
	if err != nil {
		_ = s.inLoop(s.ctx, s.core.Withdraw)
		return Refuse(ErrUnavailable, "no majority agreed in time; the change may still pass, so check 'alertnode status'")
	}
	return nil
}

// Refound makes a new network of the sites that are in reach.
func (s *Site) Refound(ctx context.Context) error {
	_, err := write(ctx, s, 0, func() (none struct{}, err error) {
		if err := s.core.Refound(); err != nil {
			return none, Refuse(ErrConflict, "%v", err)
		}
		return none, nil
	})
	return err
}
