package host

import (
	"context"
	"errors"
	"time"

	"alertnet/internal/refusal"
	"alertnet/internal/replica"
)

// ChangeSites adds a site to the network or removes one, and returns once a majority has agreed.
func (h *Host) ChangeSites(ctx context.Context, change replica.Change) error {
	if err := refusal.CheckSiteID(change.Site); err != nil {
		return err
	}
	if change.Remove && change.Site == h.ID {
		return refusal.New(refusal.ErrConflict, "a site cannot remove itself: ask another site")
	}
	// Once proposed, the change must be withdrawn even if the caller has gone.
	_, err := Do(h.ctx, h.Loop, 0, func() (none struct{}, err error) {
		switch err := h.Engine.Core.Propose(change); {
		case errors.Is(err, replica.ErrNoMajority):
			return none, h.noMajority()
		case err != nil:
			return none, refusal.New(refusal.ErrConflict, "%v", err)
		}
		return none, nil
	})
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 10*time.Second+2*h.Timing.Silence())
	defer cancel()
	err = h.Until(ctx, func() bool {
		_, seated := h.Engine.Core.View().Seats.Seat(change.Site)
		return seated != change.Remove
	})
	if err != nil {
		_ = h.Run(h.ctx, h.Engine.Core.Withdraw)
		return refusal.New(refusal.ErrUnavailable, "no majority agreed in time; the change may still pass, so check 'alertnode status'")
	}
	return nil
}

// Refound makes a new network of the sites that are in reach.
func (h *Host) Refound(ctx context.Context) error {
	_, err := Do(ctx, h.Loop, 0, func() (none struct{}, err error) {
		if err := h.Engine.Refound(); err != nil {
			return none, refusal.New(refusal.ErrConflict, "%v", err)
		}
		return none, nil
	})
	return err
}
