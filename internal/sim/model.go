package sim

import (
	"maps"
	"slices"

	"alertnet/internal/event"
	"alertnet/strongops"
)

// A verdict is one place in the one true order.
type verdict struct {
	call   *call
	result strongops.Result
	// holdings is who owns what afterwards, by the judge's own reckoning.
	holdings map[string]strongops.Selection
}

func (j *judge) holdings(count uint64) map[string]strongops.Selection {
	if count == 0 {
		return nil
	}
	return j.order[count-1].holdings
}

// decide adds the first execution of a place to the order. Its place must fit
// true time, and its result a plain sequential table: that is linearizability.
func (j *judge) decide(c *call, order uint64, result strongops.Result, view event.View) {
	insist(c.order == 0 && !c.void, "P5", "call %s was executed twice, or after it was called void", c.id)
	insist(order > c.after, "P5", "call %s took place %d, which had passed before it began", c.id, order)
	holdings := map[string]strongops.Selection{}
	maps.Copy(holdings, j.holdings(order-1))
	outcome := apply(holdings, c.request, order, view)
	insist(outcome == result.Outcome, "P5", "call %s (%+v) ended as %s, not %s", c.id, c.request, result.Outcome, outcome)
	c.order = order
	j.order = append(j.order, verdict{c, result, holdings})
	j.met[string(outcome)]++
}

// written follows a field update that a site has delivered. The origin is the
// first to deliver it, and must then hold the object under the update's token.
func (j *judge) written(w *witness, field strongops.Field, first bool) {
	if held := j.holdings(w.executed)[field.Object]; first && (held.Owner != field.Writer || held.Token != field.Token) {
		violate("P5", "site %s wrote %+v without the right: the selection is %+v", w.site, field, held)
	}
	at := slices.Index(objects[:], field.Object)
	w.fieldTokens[at] = max(w.fieldTokens[at], field.Token)
}

// apply is the specification of the table.
func apply(holdings map[string]strongops.Selection, request strongops.Request, token uint64, view event.View) strongops.Outcome {
	if request.Verb == strongops.Read {
		return strongops.Done
	}
	if request.Token != 0 && (request.Verb == strongops.Deselect || request.Verb == strongops.Transfer) {
		request.Objects = slices.DeleteFunc(slices.Clone(request.Objects), func(object string) bool {
			return holdings[object].Token != request.Token
		})
		if len(request.Objects) == 0 {
			return strongops.Refused
		}
	}
	for _, object := range request.Objects {
		holder, held := holdings[object]
		free := !held || view.Seats.Idle(holder.Owner.Site)
		if holder.Owner != request.Caller && request.Verb != strongops.TakeOver && (request.Verb != strongops.Select || !free) {
			return strongops.Refused
		}
	}
	owner, outcome := request.Caller, strongops.Granted
	if request.Verb == strongops.Transfer {
		owner = request.To
	}
	for _, object := range request.Objects {
		holdings[object] = strongops.Selection{Object: object, Owner: owner, Token: token}
		if request.Verb == strongops.Deselect {
			delete(holdings, object)
			outcome = strongops.Released
		}
	}
	return outcome
}
