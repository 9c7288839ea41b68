package desk

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"

	"alertnet/internal/host"
	"alertnet/internal/model"
	"alertnet/internal/ownership"
	"alertnet/internal/refusal"
	"alertnet/strongops"
)

// maxRefusals bounds how often TransferAll starts again because something changed hands meanwhile.
const maxRefusals = 3

// TransferAll hands over all that the caller owns, in as many operations as that takes.
// The outcome is the last one's. If it stops part way, asking again hands over the rest.
func (d *Desk) TransferAll(ctx context.Context, c model.Claim, patience host.Patience) (model.Outcome, error) {
	if len(c.Objects) > 0 || c.Token != 0 {
		return model.Outcome{}, refusal.New(refusal.ErrInvalid, "all: give no objects and no token with it")
	}
	to, err := d.successor(c)
	if err = cmp.Or(refusal.CheckName("by", c.By), err); err != nil {
		return model.Outcome{}, err
	}
	// What was taken at another site a moment ago must be among it.
	if read, err := d.Call(ctx, strongops.Request{Verb: strongops.Read}, "", patience); err != nil || read.Result != model.Done {
		return model.Outcome{}, cmp.Or(err, refusal.New(refusal.ErrUnavailable, "no majority answered within %s, so nothing was handed over", patience.Timeout))
	}
	request := strongops.Request{Caller: strongops.Owner{By: c.By, Site: d.host.ID}, Person: c.Person, To: to}
	outcome, handed := model.Outcome{Result: model.Done}, 0
	var own holdings
	for range maxRefusals {
		if own, err = d.holdings(ctx, request); err != nil {
			break
		}
		outcome = model.Outcome{Result: model.Done}
		for _, c.Objects = range own.batches() {
			if outcome, err = d.Claim(ctx, strongops.Transfer, c, patience); err != nil || outcome.Result != model.Granted {
				break
			}
			handed += len(c.Objects)
		}
		if err != nil || outcome.Result != model.Refused {
			break
		}
	}
	switch outcome.Handed = handed; {
	case err != nil && handed > 0:
		err = fmt.Errorf("only %d were handed over, so ask again for the rest: %w", handed, err)
	case outcome.Result == model.Pending || outcome.Result == model.Refused:
		outcome.Warning = fmt.Sprintf("only %d are known to be handed over: ask again for the rest", handed)
	case own.displaced > 0:
		outcome.Warning = fmt.Sprintf("you keep your part in merged incidents that someone else leads (%d): release it", own.displaced)
	}
	return outcome, err
}

// holdings are what one owner can pass on.
type holdings struct {
	incidents, others []string
	// displaced counts the incidents that another owner leads. A transfer would take the lead from them.
	displaced int
}

func (h holdings) batches() [][]string {
	return slices.AppendSeq(slices.Collect(slices.Chunk(h.incidents, maxIncidentObjects)), slices.Chunk(h.others, maxObjects))
}

// holdings leaves out what the receiver has already.
func (d *Desk) holdings(ctx context.Context, request strongops.Request) (own holdings, err error) {
	table, err := host.Ask(ctx, d.host.Loop, func() iter.Seq[strongops.Selection] { return ownership.Of(d.host.Engine.State).Selections() })
	if err = cmp.Or(err, d.board.CatchUp(ctx)); err != nil {
		return own, err
	}
	passes := func(held strongops.Selection) bool { return request.IsCaller(held.Owner) && held.Owner != request.To }
	add := func(object string) {
		if ownership.StandsForIncident(object) {
			own.incidents = append(own.incidents, object)
		} else {
			own.others = append(own.others, object)
		}
	}
	for held := range table {
		if _, ofAlert := ownership.AlertOf(held.Object); !ofAlert && passes(held) {
			add(held.Object)
		}
	}
	d.board.RLock()
	defer d.board.RUnlock()
	for _, held := range d.board.Claims.Unplaced() {
		if passes(held) {
			add(held.Object)
		}
	}
	for id, held := range d.board.Claims.Incidents() {
		switch {
		case !slices.ContainsFunc(held, passes):
		case request.IsCaller(held[0].Owner) || held[0].Owner == request.To:
			add(ownership.IncidentObject(id))
		default:
			own.displaced++
		}
	}
	slices.Sort(own.incidents)
	return own, nil
}
