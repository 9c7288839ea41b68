package query

import (
	"context"
	"fmt"
	"iter"
	"slices"

	"alertnet/internal/board"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/incident"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

// Operation looks up a strong call by the ID that it was given.
func (q *Reader) Operation(ctx context.Context, text string) (model.Outcome, error) {
	id, ok := event.ParseID(text)
	if !ok {
		return model.Outcome{}, refusal.New(refusal.ErrNotFound, "%.80q is not the ID of an operation", text)
	}
	// The engine is asked first: a call that is no longer pending there is then on its way to the board.
	var origin string
	pending, err := host.Ask(ctx, q.host.Loop, func() bool {
		origin = q.host.Engine.Core.SiteOf(id.Log)
		return q.host.Engine.Core.Pending(id)
	})
	if err == nil {
		err = q.board.CatchUp(ctx)
	}
	if err != nil {
		return model.Outcome{}, err
	}
	q.board.RLock()
	defer q.board.RUnlock()
	switch op, void := q.board.Operations.Find(id); {
	case op != nil:
		return op.Answer(id)
	case pending:
		return model.Outcome{Result: model.Pending, Op: text}, nil
	case void && origin == q.host.ID:
		// Another site may issue its void call again, so only its origin can say.
		return model.Outcome{Result: model.Void, Op: text}, nil
	}
	return model.Outcome{}, refusal.New(refusal.ErrNotFound, "site %s does not know operation %s: ask the site that took it, which keeps the last %d", q.host.ID, text, board.MaxOperations)
}

// Selections lists who owns what, as far as this site has executed.
func (q *Reader) Selections(ctx context.Context) ([]model.Selection, error) {
	q.listing.Lock()
	defer q.listing.Unlock()
	var view event.View
	table, err := host.Ask(ctx, q.host.Loop, func() iter.Seq[strongops.Selection] {
		view = q.host.Engine.Core.View()
		return ownership.Of(q.host.Engine.State).Selections()
	})
	if err != nil {
		return nil, err
	}
	selections := []model.Selection{}
	for held := range table {
		selections = append(selections, describeSelection(held, view))
	}
	if err := q.board.CatchUp(ctx); err != nil {
		return nil, err
	}
	q.board.RLock()
	defer q.board.RUnlock()
	return slices.DeleteFunc(selections, func(s model.Selection) bool { return q.board.Claims.Lapsed(s.Object) }), nil
}

func describeSelection(held strongops.Selection, view event.View) model.Selection {
	return model.Selection{Object: held.Object, By: held.Owner.By, Site: held.Owner.Site, Token: held.Token, Orphaned: view.Seats.Idle(held.Owner.Site)}
}

// Contested tells both owners of active incidents that have merged.
func (q *Reader) Contested() (warnings []string) {
	const limit = 10
	q.board.RLock()
	defer q.board.RUnlock()
	for id, held := range q.board.Claims.Incidents() {
		if held[0].Owner == held[len(held)-1].Owner {
			continue
		}
		owner, displaced := q.board.Owners(id)
		if state, _, _ := q.board.Index.Standing(id, q.host.Now()); state == incident.Active && (owner.Site == q.host.ID || displaced[0].Site == q.host.ID) {
			warnings = append(warnings, fmt.Sprintf("two owned incidents have merged into %s: %s at site %s leads, and %s at site %s should release it",
				id, owner.By, owner.Site, displaced[0].By, displaced[0].Site))
		}
	}
	slices.Sort(warnings)
	return warnings[:min(len(warnings), limit)]
}
