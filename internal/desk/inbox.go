package desk

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"alertnet/internal/board"
	"alertnet/internal/event"
	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/internal/register"
	"alertnet/strongops"
)

const (
	// handOverLife is how long a hand-over waits to be acknowledged.
	handOverLife = 90 * 24 * time.Hour
	// maxHandOvers bounds those listed at once. Older ones follow as these are acknowledged.
	maxHandOvers = 200
)

// An Inbox tells people what was handed to them. It reads that from the operations, which every
// site runs, so no hand-over can lack its notice. Only the acknowledgements are records.
type Inbox struct {
	host     *host.Host
	board    *board.Board
	register *register.Register
}

// NewInbox returns the inbox of a site.
func NewInbox(h *host.Host, b *board.Board, r *register.Register) *Inbox { return &Inbox{h, b, r} }

// List returns, newest first, what was handed to someone who still has it and has not acknowledged it.
// Person says that they are on the staff, and so the same owner at every site.
func (in *Inbox) List(ctx context.Context, by string, person bool) ([]model.HandOver, error) {
	if err := cmp.Or(refusal.CheckName("by", by), in.board.CatchUp(ctx)); err != nil {
		return nil, err
	}
	me := in.caller(by, person)
	list := in.unacknowledged(me)
	if len(list) == 0 {
		return list, nil
	}
	// The board knows who has an incident, and only the table who has anything else.
	return host.Ask(ctx, in.host.Loop, func() []model.HandOver {
		table := ownership.Of(in.host.Engine.State)
		for i := range list {
			list[i].Objects = slices.DeleteFunc(list[i].Objects, func(object string) bool {
				held, _ := table.Lookup(object)
				_, ofAlert := ownership.AlertOf(object)
				return !ofAlert && !me.IsCaller(held.Owner)
			})
		}
		return slices.DeleteFunc(list, func(h model.HandOver) bool { return len(h.Objects) == 0 })
	})
}

func (in *Inbox) caller(by string, person bool) strongops.Request {
	return strongops.Request{Caller: strongops.Owner{By: by, Site: in.host.ID}, Person: person}
}

func (in *Inbox) unacknowledged(me strongops.Request) []model.HandOver {
	in.board.RLock()
	defer in.board.RUnlock()
	list, settled, since := []model.HandOver{}, map[string]bool{}, in.host.Now().Add(-handOverLife).UnixMilli()
	for _, op := range slices.Backward(in.board.Operations.Latest) {
		if op.Operation == nil {
			continue
		}
		released, handed := op.Outcome == strongops.Released && me.IsCaller(op.Caller), handsTo(op, me)
		if !released && !handed {
			continue
		}
		var objects []string
		for _, object := range op.Objects {
			if object, kept := in.present(object, me); kept && !settled[object] {
				settled[object], objects = true, append(objects, object)
			}
		}
		if _, acknowledged := in.register.Get(model.KindHandOver, op.ID.String()); released || acknowledged || len(objects) == 0 || op.Time < since {
			continue
		}
		list = append(list, model.HandOver{
			Op: op.ID.String(), By: op.Caller.By, Site: op.Caller.Site, Time: time.UnixMilli(op.Time).UTC(), Reason: op.Reason, Objects: objects,
		})
		if len(list) == maxHandOvers {
			break
		}
	}
	return list
}

func handsTo(op *board.Operation, me strongops.Request) bool {
	return op.Verb == strongops.Transfer && op.Outcome == strongops.Granted && me.IsCaller(op.To) && !me.IsCaller(op.Caller)
}

// present names an incident as it is after any merge, and reports false if it is no longer theirs. It needs the read lock.
func (in *Inbox) present(object string, me strongops.Request) (string, bool) {
	member, ofAlert := ownership.AlertOf(object)
	if !ofAlert {
		return object, true
	}
	theirs := func(held strongops.Selection) bool { return me.IsCaller(held.Owner) }
	id, found := in.board.Index.Resolve(member)
	if !found {
		held, _ := in.board.Claims.Lookup(object)
		return object, theirs(held)
	}
	return ownership.IncidentObject(id), slices.ContainsFunc(in.board.Claims.On(id), theirs)
}

// Acknowledge records, for every site, that the receiver of a hand-over has seen it.
func (in *Inbox) Acknowledge(ctx context.Context, id, by string, person bool) error {
	if err := cmp.Or(refusal.CheckName("by", by), in.board.CatchUp(ctx)); err != nil {
		return err
	}
	op := in.find(id)
	if op == nil || !handsTo(op, in.caller(by, person)) {
		return refusal.New(refusal.ErrNotFound, "op: site %s knows of no hand-over %.80q to %s", in.host.ID, id, by)
	}
	key := op.ID.String()
	if _, acknowledged := in.register.Get(model.KindHandOver, key); acknowledged {
		return nil
	}
	return in.register.Put(ctx, register.Record{
		Act: register.Act{
			Kind: model.KindHandOver, By: by, Result: "acknowledged", Summary: fmt.Sprintf("%s acknowledged the hand-over from %s", by, op.Caller.By),
			Objects: slices.DeleteFunc(slices.Clone(op.Objects), func(object string) bool { return !ownership.IsIncident(object) }),
		},
		Key: key, Value: []byte{1}, Keep: in.host.Now().Add(handOverLife + 24*time.Hour),
	}, nil)
}

func (in *Inbox) find(text string) *board.Operation {
	id, _ := event.ParseID(text)
	in.board.RLock()
	defer in.board.RUnlock()
	op, _ := in.board.Operations.Find(id)
	return op
}
