package order

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"alertnet/internal/database/change"
	"alertnet/internal/engine"
	"alertnet/internal/host"
	"alertnet/internal/refusal"
)

var errFrozen = errors.New("an append-only table is being changed")

// Frozen returns a function for the loop, which reports whether weak transactions must wait. One that is salvaged
// meanwhile would reach some copies before the change of its table, and the others too late.
func Frozen(h *host.Host) func() bool {
	return func() bool { return engine.MachineOf[*machine](h.Engine.State).frozen(h.Engine.Core.View().Number) }
}

// freeze returns once no site writes weak transactions, and this one holds all that they wrote.
//
// A site runs the freeze before it stores the barrier. The barrier then runs only when every member's row
// covers it, and a row counts only once its writer's own events are here. So no site needs to answer.
func (l *Log) freeze(ctx context.Context, r *record, view uint64) (err error) {
	for _, step := range []kind{kindFreeze, kindBarrier} {
		if err == nil {
			_, err = l.call(ctx, &record{kind: step, database: r.database, id: r.id}, true)
		}
	}
	if errors.Is(err, change.ErrUnknown) {
		// The transaction itself has not been sent.
		return change.ErrNoMajority
	}
	if err != nil {
		return err
	}
	now, err := l.everyoneIn(ctx)
	if err == nil && now != view {
		return change.ErrConflict
	}
	return err
}

// everyoneIn returns the view's number, or a refusal if any site that may append is out of reach.
func (l *Log) everyoneIn(ctx context.Context) (view uint64, err error) {
	refused, err := host.Ask(ctx, l.host.Loop, func() error {
		core := l.host.Engine.Core
		active, _, _ := core.Sets()
		missing := slices.DeleteFunc(slices.Clone(core.Sites()), func(site string) bool {
			return slices.Contains(active, site) || !slices.Contains(l.machine.sites, site)
		})
		if view = core.View().Number; len(missing) == 0 {
			return nil
		}
		return refusal.New(refusal.ErrUnavailable, "an append-only table can be changed only with every site in reach, and site %s may be adding rows to it: try again when it is back",
			strings.Join(missing, ", site "))
	})
	return view, cmp.Or(err, refused)
}

// thaw ends a freeze whose transaction did not run. If this site cannot say so, the next view ends it.
func (l *Log) thaw(r *record) {
	ctx := l.host.Context()
	// A freeze that is still on its way runs before this.
	go func() { _, _ = l.call(ctx, &record{kind: kindThaw, database: r.database, id: r.id}, false) }()
}
