package host

import (
	"cmp"
	"context"
	"strings"
	"time"

	"alertnet/internal/event"
	"alertnet/internal/refusal"
)

// levelPatience covers the moment after the last site's upgrade, when the level rises by itself.
const levelPatience = 5 * time.Second

// AwaitLevel refuses a feature that the network's level does not allow. Needs is such as "staff need".
func (h *Host) AwaitLevel(ctx context.Context, level event.Level, needs string) error {
	core := h.Engine.Core
	rising, cancel := context.WithTimeout(ctx, levelPatience)
	defer cancel()
	_ = h.Until(rising, func() bool {
		attainable, _ := core.Attainable()
		return core.Level() >= level || attainable < level
	})
	refused, err := Ask(ctx, h.Loop, func() error {
		switch _, heldBy := core.Attainable(); {
		case core.Level() >= level:
			return nil
		case len(heldBy) == 0:
			return refusal.New(refusal.ErrUnavailable, "the network is about to reach level %d, which %s: try again", level, needs)
		default:
			return refusal.New(refusal.ErrConflict, "%s every site at level %d: upgrade and start site %s", needs, level, strings.Join(heldBy, ", site "))
		}
	})
	return cmp.Or(err, refused)
}

// Upgraded reports whether every site reads what the first release cannot. The level
// never falls, so an answer that is a moment old errs on the safe side.
func (h *Host) Upgraded() bool { return h.upgraded.Load() }
